"""GPS tracks, from GPX or from a table."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.readers.column_names import split_unit
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import Table
from har_al.readers.tables.text import read_text
from har_al.readers.tables.xml_json import declared_encoding, parse_xml
from har_al.readers.times.alignment import Timebase, time_columns
from har_al.readers.times.dates import Stamps
from har_al.signals.gps_and_steps import EARTH_RADIUS, Track

EXAMPLE = "time,latitude,longitude,speed,accuracy"
METRES_PER_HDOP = 5.0

_NAMES = {
    "latitude": r"lat(itude)?(_deg(rees)?)?",
    "longitude": r"(lng|lon|long|longitude)(_deg(rees)?)?",
    "speed": r"(ground_)?(speed|velocity)(_(m|mps|km|kmh|kph|kmph|mph|kn|kts?|knots))?",
    "accuracy": r"((horizontal|horiz|h)_?)?accuracy(_m|_met(er|re)s)?|h_?acc",
    "hdop": r"hdop",
}
_SPEED_UNITS = {
    r"km\W?_?p?h|kph": 1 / 3.6,
    r"mph|mi/h": 0.44704,
    r"\b(kn|kts?|knots)\b": 0.514444,
    r"(?<![cmk])m\W?p?s": 1.0,
}


def track_columns(names: Sequence[str]) -> dict[str, int]:
    """Find the GPS columns in a header. Empty unless it has both coordinates, or accuracy and speed with a unit.

    >>> track_columns(["Time (s)", "GPS Lon", "GPS Lat", "speedAccuracy", "Horizontal Accuracy (m)"])
    {'latitude': 2, 'longitude': 1, 'accuracy': 4}
    """
    plain = [re.sub(r"^(gps|location|position|loc)_", "", split_unit(name)[0]) for name in names]
    matches = {key: [at for at, name in enumerate(plain) if re.fullmatch(_NAMES[key], name)] for key in _NAMES}
    found = {key: at[0] for key, at in matches.items() if at}
    if found.keys() == {"speed", "accuracy"} and _stated_scale(names[found["speed"]]):
        return found
    return found if found.keys() >= {"latitude", "longitude"} else {}


def table_track(table: Table, timebase: Timebase, reading: Reading) -> Track:
    """Read a GPS track from a table in which `track_columns` finds the columns."""
    at = track_columns(table.names)
    value = {key: numbers(table, at[key], reading) if key in at else np.full(len(table), np.nan) for key in _NAMES}
    for key, limit in (("latitude", 90), ("longitude", 360)):
        if key in at:
            table.refuse(np.abs(value[key]) > limit, at[key], f"is no {key} in degrees. Correct it, or empty the cell.")
    time = timebase.column(table, time_columns(table.names), reading)
    table.warn(np.isnan(time) & ~np.isnan(value["latitude"]), "no time, so left out.")
    accuracy = value["accuracy"] if "accuracy" in at else METRES_PER_HDOP * value["hdop"]
    if "latitude" not in at:
        return from_speeds(time, value["speed"] * _stated_scale(table.names[at["speed"]]), accuracy)
    track = tidied(Track(time, value["latitude"], value["longitude"], value["speed"], accuracy))
    return track._replace(speed=track.speed * _speed_scale(table, at["speed"], track)) if "speed" in at else track


def read_gpx(path: Path, timebase: Timebase) -> Track:
    """Read the points of all tracks in a GPX file. Routes and waypoints are only plans, and are left out."""
    try:
        import gpxpy
    except ImportError:
        raise InputError(f"Reading {path} needs har-al's `gps` extra. Install that, or gpxpy.") from None
    content = read_text(path, declared_encoding(path)).content
    parse_xml(path, content)  # gpxpy sets no limits of its own.
    try:
        points = list(gpxpy.parse(re.sub(r"^\s*<\?xml.*?\?>", "", content.decode())).walk(only_points=True))
    except (gpxpy.gpx.GPXException, ValueError) as error:
        raise InputError(f"{path} is not valid GPX ({error}). Export it again.") from error
    timed = [point for point in points if point.time]
    require(timed, f"{path} has no track points with times. Export the recorded track, not a route.")
    if untimed := len(points) - len(timed):
        warnings.warn(f"{path}: {untimed} of its points have no time, so were left out.", InputWarning, stacklevel=2)
    moments = [point.time if point.time.tzinfo else point.time.replace(tzinfo=UTC) for point in timed]
    seconds, offsets = np.array([(moment.timestamp(), moment.utcoffset().total_seconds()) for moment in moments]).T
    rows = [(point.latitude, point.longitude, *_speed_and_accuracy(point)) for point in timed]
    time = timebase.seconds(Stamps(seconds, dated=True, offsets=offsets), path)
    track = Track(time.round(6), *np.array(rows, dtype=np.float64).T)
    require((np.abs(track.latitude) <= 90).all(), f"{path} has a latitude beyond 90 degrees. Export it again.")
    return tidied(track)


def _speed_and_accuracy(point: Any) -> tuple[float | None, float | None]:
    """A GPX point's speed and accuracy. GPX 1.1 has no element for either, so apps put them in its extensions."""
    extra = {
        node.tag.rpartition("}")[2].lower(): float(node.text)
        for extension in point.extensions
        for node in extension.iter()
        if re.fullmatch(r"\s*-?\d+(\.\d*)?\s*", node.text or "")
    }
    diluted = point.horizontal_dilution and METRES_PER_HDOP * point.horizontal_dilution
    return extra.get("speed", point.speed), extra.get("accuracy", extra.get("hacc", diluted))


def tidied(track: Track) -> Track:
    """Sort GPS fixes, keep the most accurate at each time, and drop unknowns: (0, 0) positions and negative values."""
    placed = ~np.isnan(track[:3]).any(axis=0) & ((track.latitude != 0) | (track.longitude != 0))
    track = track.take(placed & ~(track.accuracy < 0))
    track = track.take(np.lexsort([track.accuracy, track.time]))
    track = track.take(np.diff(track.time, prepend=-np.inf) > 0)
    return track._replace(
        speed=np.where(track.speed >= 0, track.speed, np.nan),
        accuracy=np.where(track.accuracy > 0, track.accuracy, np.nan),
    )


def from_speeds(time: NDArray[np.float64], speed: NDArray[np.float64], accuracy: NDArray[np.float64]) -> Track:
    """Build a track for fixes without positions, by moving along the equator at their speeds in m/s.

    >>> from_speeds(np.array([0.0, 10, 20]), np.array([2.0, 4, -1]), np.full(3, 5.0)).leg_speeds.round(3)
    array([3.])
    """
    track = tidied(Track(time, np.zeros_like(time), np.ones_like(time), speed, accuracy).take(speed >= 0))
    metres = np.diff(track.time) * (track.speed[1:] + track.speed[:-1]) / 2
    return track._replace(longitude=track.longitude + np.degrees(np.append(0, metres.cumsum()) / EARTH_RADIUS))


def _stated_scale(header: str) -> float:
    """The factor from the unit in a header to m/s; 0 if it names none."""
    words = header.lower().replace("_", " ")
    return next((scale for pattern, scale in _SPEED_UNITS.items() if re.search(pattern, words)), 0.0)


def _speed_scale(table: Table, column: int, track: Track) -> float:
    """The factor that converts speeds to m/s. If the header has no unit, the positions show whether it is km/h."""
    header = table.names[column]
    if scale := _stated_scale(header):
        return scale
    mend = "Put the unit in the header: m/s, km/h, mph or knots."
    require(not split_unit(header)[1], f"{table.path}, column '{header}': this is no unit of speed. {mend}")
    moving = (track.leg_speeds > 0.5) & (track.speed[1:] > 0)
    ratio = np.median(track.speed[1:][moving] / track.leg_speeds[moving]) if moving.sum() >= 5 else 1
    if ratio < 1.7:
        return 1.0
    taken = "are taken to be in km/h" if 3 < ratio < 4.3 else "were left out"
    message = f"{table.path}: speeds are {ratio:.1f} times what the positions give in m/s, so {taken}. {mend}"
    warnings.warn(message, InputWarning, stacklevel=2)
    return 1 / 3.6 if "km/h" in taken else np.nan
