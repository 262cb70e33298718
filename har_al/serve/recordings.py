"""Load stretches of a stored session as a `Recording`, as the readers would from the app's export, and calibrate it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from har_al.datasets.arrays import GRAVITY
from har_al.errors import InputError, InputWarning, require
from har_al.readers.gps import from_speeds, tidied
from har_al.readers.sensor_merging import joined
from har_al.readers.streams import SampleStream, nominal_rate
from har_al.serve import readings
from har_al.serve.database import Database
from har_al.serve.protocol import XYZ
from har_al.serve.readings import PhoneSession, Span
from har_al.signals import Recording, Segment
from har_al.signals.calibration import CELL, Calibration, corrected, fit_calibration, is_still
from har_al.signals.gps_and_steps import Logged, Steps, Track
from har_al.signals.resample import resample, sampling_rate
from har_al.signals.wear import Epochs

CHANNELS = tuple(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in XYZ)
"""The channels that a model on this server may read."""

RATES = 5.0, 2000.0
_FEWEST_SAMPLES = 4
Orientation = tuple[str | float, ...]
"""A row of the table `orientations`: a still epoch's mean. One is kept for each small cell, to bound the table."""

_fitted: dict[tuple[Path, str], tuple[object, Calibration]] = {}


class MissingSensorError(InputError):
    """The phone does not send what the model needs. The message tells the wearer what to change."""


def load(
    db: Database, session: PhoneSession, spans: Sequence[Span], channels: Sequence[str], rate: float
) -> Recording | None:
    """Load a session's `spans` as a recording, or None if they have too few samples. Its `origin` is in Unix time."""
    if notice := missing_sensors(db, session.id, channels):
        raise MissingSensorError(notice)
    lead, *others = _needed_sensors(db, session.id, channels)
    streams = [stream for sensor in (lead, *others) if (stream := _stream(db, session, sensor, spans, rate))]
    if len(streams) <= len(others):
        return None
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            segments = joined(streams[0], streams[1:], Path())
    except InputError:  # The sensors have no time in common.
        return None
    if "gravity" in others:
        segments = tuple(map(_with_gravity, segments))
    names = CHANNELS[: segments[0].samples.shape[1]]
    recording = Recording(str(session.id), db.folder.name, streams[0].rate, names, segments, origin=streams[0].origin)
    return resample(recording.select(channels), rate)


def _needed_sensors(db: Database, session: int, channels: Sequence[str]) -> list[str]:
    acceleration = readings.sensors_of(db, session, ["totalacceleration"]) or ["accelerometer", "gravity"]
    return acceleration + ["gyroscope"] * any(name.startswith("gyro") for name in channels)


def missing_sensors(db: Database, session: int, channels: Sequence[str]) -> str | None:
    """What the wearer should turn on, if a session lacks a sensor for these channels."""
    needed = _needed_sensors(db, session, channels)
    absent = sorted(set(needed).difference(readings.sensors_of(db, session, needed)))
    listed = " and ".join(sensor.title() for sensor in absent)
    return f"Turn on {listed} in Sensor Logger, and start recording anew." if absent else None


def _stream(
    db: Database, session: PhoneSession, sensor: str, spans: Sequence[Span], wanted_rate: float
) -> SampleStream | None:
    samples = readings.samples(db, session, sensor, spans)
    if len(samples) < _FEWEST_SAMPLES:
        return None
    times = (samples["time"] - samples["time"][0]) / 1e9
    rate = sampling_rate(times)
    if not RATES[0] <= rate <= RATES[1]:
        raise MissingSensorError(f"{sensor.title()} sends {rate:.3g} samples a second. Set Sensor Logger to 50 Hz.")
    turning = sensor == "gyroscope"
    values = samples["values"] / np.float32(1 if turning else GRAVITY)
    names = CHANNELS[3:] if turning else CHANNELS[:3]
    origin = samples["time"][0] / 1e9
    return SampleStream(names, times, values, nominal_rate(rate, wanted_rate), rate, len(times), times[-1], origin)


def _with_gravity(segment: Segment) -> Segment:
    own, gravity, rest = np.split(segment.samples, [3, 6], axis=1)
    return Segment(segment.start, np.hstack([own + gravity, rest]))


def with_track_and_steps(db: Database, session: PhoneSession, recording: Recording) -> Recording:
    """Attach the session's GPS fixes and step counts to a recording, for the time that it covers."""
    span = [(recording.origin, recording.origin + recording.duration)]
    fixes, counts = (readings.samples(db, session, sensor, span) for sensor in ("location", "pedometer"))
    track = Track(fixes["time"] / 1e9 - recording.origin, *fixes["values"].T)
    track = from_speeds(track.time, track.speed, track.accuracy) if db.person["speeds_only"] else tidied(track)
    counts = counts[~np.isnan(counts["values"][:, 0])]
    steps = Steps(counts["time"] / 1e9 - recording.origin, np.maximum.accumulate(counts["values"][:, 0]))
    return replace(recording, companions=Logged(track if len(track.time) else None, steps if len(counts) else None))


def check_channels(channels: Sequence[str], owner: object) -> None:
    require(
        set(CHANNELS[:3]) <= set(channels) <= set(CHANNELS),
        f"{owner} reads {', '.join(channels)}, but a phone gives acc_x, acc_y and acc_z, and perhaps gyro_x, gyro_y "
        "and gyro_z. Use a model of one such sensor.",
    )


def orientations(recording: Recording, session: PhoneSession) -> list[Orientation]:
    """Find the orientations in which the phone lay still, in an uncalibrated stretch of a session."""
    epochs = Epochs.of(recording)
    means = epochs.mean[is_still(epochs)] * (-1 if session.device_flipped else 1)
    return [(session.device, str(np.rint(mean / CELL).astype(int).tolist()), *mean.tolist()) for mean in means]


def calibrated(db: Database, session: PhoneSession, recording: Recording) -> Recording:
    """Calibrate a stretch of a session, as far as its phone's stored orientations allow."""
    key, rows = (db.folder, session.device), "FROM orientations WHERE device = ?"
    turned = session.device_flipped
    stamp = turned, *db.rows(f"SELECT count(*), total(x + y + z) {rows}", session.device)[0]
    if key not in _fitted or _fitted[key][0] != stamp:
        means = np.array(db.rows(f"SELECT x, y, z {rows}", session.device), dtype=float).reshape(-1, 3)
        _fitted[key] = stamp, fit_calibration("acc", -means if turned else means)
    return corrected(recording, [_fitted[key][1]])
