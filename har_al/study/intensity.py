"""Classify a file's minutes by intensity, with the same minute boundaries and CSV layout as Axivity's OMGUI."""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.files import check_table, write_csv
from har_al.progress import log
from har_al.readers.file_groups import without_extension
from har_al.readers.plausibility import doubts_about, warn_of_doubts
from har_al.readers.recordings import read_raw
from har_al.readers.settings import Reading
from har_al.readers.streams import SampleStream
from har_al.readers.times.local_time import shifted
from har_al.signals import Recording, Segment, Wear
from har_al.signals.channels import Triad
from har_al.signals.intensity import (
    LEVELS,
    MINUTE,
    accelerometer,
    clock_times,
    cut_points,
    levels,
    minute_means,
    placement_of,
)
from har_al.signals.resample import after_gaps

SNAP = 15.0
"""If the device began or ended within this many seconds of its scheduled time, the scheduled time is used."""

_CHUNK = 2**20
_PLACEMENTS = {name: name for name in ("wrist", "thigh", "ankle", "chest", "back")}
_PLACEMENTS |= {"hip": "hip", "waist": "hip", "activpal": "thigh", "watch": "wrist"}


def intensity(
    file: str | Path,
    model: str = "wrist",
    out: str | Path | None = None,
    *,
    sensor: str | None = None,
    reading: Reading = Reading(),
) -> pl.DataFrame:
    """Classify each whole minute of a recording by its intensity.

    The table has each minute's `start` in seconds, clock `time`, `mean` in g and `level`; null where that isn't known.

    Args:
        file: A device's file, or a table of samples.
        model: The cut points.
        out: Where to write the minutes in OMGUI's layout.
        sensor: The accelerometer to use, by prefix, if there are several. By default the thigh's, or else the first.
        reading: What to assume where a file leaves something open.
    """
    cut_points(model)
    path = Path(file).expanduser()
    if out is not None:
        out = Path(out).expanduser()
        check_table(out, "--out", "minutes by intensity", r"Time,Sedentary \(mins\)")
    reading = reading.within(without_extension(path).name) if path.name else reading
    stream, triad, kind = _read(path, sensor, reading)
    _check_placement(model, f"{triad.name} {path.stem} {kind}")
    last = max([stream.last_row + 1 / stream.rate, *(end for _, end in stream.idle)])
    edges = zip((0.0, last), stream.planned, strict=True)
    start, end = (actual if planned is None or abs(planned - actual) > SNAP else planned for actual, planned in edges)
    try:
        means = minute_means(_on_grid(stream, triad, start), stream.rate, end - start, stream.idle)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    if not len(means):
        warnings.warn(f"{path} lasts {end - start:.0f} s, so it has no whole minute.", InputWarning, stacklevel=2)

    starts = start + MINUTE * np.arange(len(means), dtype=np.float64)
    timeline = shifted(Recording("", "", stream.rate, (), (), stream.clock, stream.clock_changes), reading.clock_offset)
    names = pl.Series([*LEVELS, None]).gather(levels(means, model))
    minutes = pl.DataFrame(
        {"start": starts.round(3), "time": clock_times(timeline, starts), "mean": means, "level": names}
    )
    if unworn := _unworn_minutes(stream, starts):
        message = (
            f"{path}: the sensor seems not to have been worn for {unworn:,} of the {len(starts):,} minutes. They "
            "count as sedentary, as in OMGUI. `har-al summary` leaves such time out."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    if out is not None:
        write_csv(out, _as_omgui(minutes, dated=stream.clock is not None))
    return minutes.fill_nan(None)


def _read(path: Path, sensor: str | None, reading: Reading) -> tuple[SampleStream, Triad, str]:
    """Return the file's samples, its accelerometer, and the name of its format."""
    problem = f"'{path}' is a folder" if path.is_dir() else f"There is no file '{path}'"
    require(path.is_file(), f"{problem}. Name one recording, such as a .cwa or a CSV file.")
    raw = read_raw(path, reading, [sensor] if sensor else None)
    require(len(raw.streams) == 1, f"{path} holds {len(raw.streams)} recordings. Give each a file of its own.")
    (stream,) = raw.streams
    if not (triad := accelerometer(stream.channels)):
        raise InputError(
            f"{path}: intensity needs a three-axis accelerometer, and there is only {', '.join(stream.channels)}."
        )
    require(
        raw.units.gravity.get(triad.name, True),
        f"{path}: {triad.name} has gravity removed, and the cut points are for acceleration with it. Export that.",
    )
    samples = (Segment(0.0, stream.values),)
    warn_of_doubts(doubts_about(Recording("", "", stream.rate, stream.channels, samples), path, chosen=True))
    for guess in raw.guesses:
        log.info("%s", guess)
    if triad.device:
        log.info("Intensity is that of %s. To choose another accelerometer, set --sensor.", triad.name)
    return stream, triad, raw.format


def _check_placement(model: str, names: str) -> None:
    """Warn if the names of the sensor, its file or its format show another placement than the cut points' own."""
    words = re.findall(r"[a-z]+", names.casefold())
    found = [_PLACEMENTS[word] for word in words if word in _PLACEMENTS]
    if found and found[0] != _PLACEMENTS[made_for := placement_of(model)]:
        message = (
            f"The cut points '{model}' were made for the {made_for}, but this sensor seems to have been on the "
            f"{found[0]}. The levels of intensity are not valid there."
        )
        warnings.warn(message, InputWarning, stacklevel=3)


def _unworn_minutes(stream: SampleStream, starts: NDArray[np.float64]) -> int:
    """Count the minutes whose middle lies in a stretch that the default wear rule finds."""
    cuts, channels = after_gaps(stream.times), tuple(stream.channels)
    pieces = zip(np.split(stream.times, cuts), np.split(stream.values, cuts), strict=True)
    segments = tuple(Segment(float(times[0]), values) for times, values in pieces)
    rate = sum(len(one.samples) - 1 for one in segments) / max(1e-9, np.delete(np.diff(stream.times), cuts - 1).sum())
    recording = Recording("", "", rate or stream.rate, channels, segments, idle=tuple(stream.idle))
    return int(np.sum(np.ravel(Wear().unworn(recording)).searchsorted(starts + MINUTE / 2) % 2))


def _on_grid(stream: SampleStream, triad: Triad, start: float) -> Iterator[Segment]:
    """Resample the acceleration to the nominal rate from `start`, skipping gaps, and yield it in pieces."""
    rate, cuts = stream.rate, after_gaps(stream.times)
    for times, values in zip(np.split(stream.times, cuts), np.split(stream.values, cuts), strict=True):
        first, last = max(0, math.ceil((times[0] - start) * rate - 0.25)), math.floor((times[-1] - start) * rate + 0.25)
        for at in range(first, last + 1, _CHUNK):
            moments = start + np.arange(at, min(at + _CHUNK, last + 1)) / rate
            near = slice(max(0, times.searchsorted(moments[0]) - 2), times.searchsorted(moments[-1]) + 2)
            positions = np.interp(moments, times[near], np.arange(len(times[near])))
            yield Segment(at / rate, _cubic(values[near, triad.axes], positions))


def _cubic(samples: NDArray[np.float32], positions: NDArray[np.float64]) -> NDArray[np.float32]:
    """Interpolate by cubic convolution, with the slope at a sample the whole difference of its neighbours, not half.

    The usual half gives a smoother curve, and puts a vigorous minute up to 0.006 g from OMGUI's.
    """
    whole = positions.astype(np.intp)
    past = (positions - whole).astype(np.float32)[:, None]
    before, left, right, after = (samples.take(whole + step, axis=0, mode="clip") for step in (-1, 0, 1, 2))
    rise, rest = right - left, 1 - past
    return left + past * (rise + rest * (rest * (right - before - rise) - past * (after - left - rise)))


def _as_omgui(minutes: pl.DataFrame, dated: bool) -> pl.DataFrame:
    """Convert the minutes to OMGUI's CSV layout, in which a minute without data counts as sedentary."""
    level = pl.col("level").fill_null(LEVELS[0])
    time = pl.col("time").dt.to_string("%F %T") if dated else pl.col("start")
    return minutes.select(Time=time, **{f"{name.title()} (mins)": (level == name).cast(pl.Int8) for name in LEVELS})
