"""Streams of samples at their original times. Every format is read into streams before it is resampled."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.times.dates import Stamps
from har_al.signals.resample import MAX_GAP, sampling_rate


@dataclass(frozen=True, eq=False)
class SampleStream:
    """One recording's samples, shaped (time, channel), in g and rad/s, each at the time that it was taken.

    Attributes:
        times: Rising seconds from the file's first row, even if that row was left out as part of a gap.
        rate: The rate that the device was set to, if that is known, and otherwise `measured_rate`.
        rows, last_row: How many rows were read, and the time of the last, even if some were left out.
        origin: The first row's time on the file's own scale, in seconds. With a `clock`, they count from 1970.
        clock, clock_changes, idle: The start time, clock changes and idle sleep, as in `Recording`.
        planned: When the device was set to start and to stop, on the scale of `times`.
        keys: The person and recording values that distinguish it from other streams in its file.
        person: The wearer, if the file names one.
        bouts: The start, end and label of each run of labelled rows.
    """

    channels: tuple[str, ...]
    times: NDArray[np.float64]
    values: NDArray[np.float32]
    rate: float
    measured_rate: float
    rows: int
    last_row: float
    origin: float = 0.0
    clock: datetime | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()
    planned: tuple[float | None, float | None] = (None, None)
    keys: tuple[str, ...] = ()
    person: str | None = None
    bouts: tuple[tuple[float, float, str], ...] = ()
    idle: tuple[tuple[float, float], ...] = ()


@dataclass
class Units:
    """The units and conventions that were found for a file's sensors.

    Attributes:
        found: For each sensor, the unit that the file has it in.
        gravity: For each accelerometer, whether its values include gravity.
        gyro_guesses: The guessed unit of each gyroscope that states none; `None` if it moved too little to tell.
        brisk: Whether an accelerometer shows brisk movement.
        apple_signs: Whether acceleration has an iPhone's sign, the opposite of Android's. None if nothing says.
    """

    found: dict[str, str] = field(default_factory=dict)
    gravity: dict[str, bool] = field(default_factory=dict)
    gyro_guesses: set[str | None] = field(default_factory=set)
    brisk: bool = False
    apple_signs: bool | None = None


def needs_degrees(gyro_guesses: Iterable[str | None]) -> bool:
    """Whether some files' gyroscopes are in deg/s and the rest moved too little to tell, so should be deg/s too."""
    return set(gyro_guesses) == {"deg/s", None}


class FileStreams(NamedTuple):
    """The sample streams read from one file, with its format's name, its header, its units and any guesses.

    Attributes:
        repeats_when_idle: Whether the last sample is repeated while the device is in idle sleep.
        noted_clock: The time of the first sample, where only another file of the export gives it.
        gravity_apart: Whether its format keeps gravity apart from the acceleration.
    """

    format: str
    columns: tuple[str, ...]
    streams: tuple[SampleStream, ...]
    units: Units
    guesses: tuple[str, ...] = ()
    repeats_when_idle: bool = False
    noted_clock: datetime | None = None
    gravity_apart: bool = False


def nominal_rate(measured: float, *settings: float) -> float:
    """Return the rate setting within 5% of the `measured` rate, since clocks drift, or else the measured rate.

    >>> nominal_rate(98.8, 50.0, 100.0), nominal_rate(80.0, 100.0)
    (100.0, 80.0)
    """
    return next((float(rate) for rate in settings if abs(measured - rate) < 0.05 * rate), measured)


def decoded_stream(
    path: Path, origin: float, times: NDArray[np.float64], values: NDArray[np.float32], rate_setting: float
) -> SampleStream:
    """Build a SampleStream from a device's decoded acceleration and any rotation, at `times` after `origin`."""
    times, values = _in_order(path, times, values)
    origin += float(times[0])
    times -= times[0]
    measured = sampling_rate(times)
    return SampleStream(
        channels=tuple(f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz")[: values.shape[1]],
        times=times,
        values=values,
        rate=nominal_rate(measured, rate_setting),
        measured_rate=measured,
        rows=len(times),
        last_row=float(times[-1]),
        origin=origin,
        clock=Stamps.of(origin).clock(0),
    )


def _in_order(
    path: Path, times: NDArray[np.float64], values: NDArray[np.float32]
) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
    """Drop the samples whose time is out of order or years away. Of the two sides of a jump, the smaller is dropped."""
    require(len(times) > 1, f"{path} holds only one sample. Record for longer.")
    if (times[1:] > times[:-1]).all() and times[-1] - times[0] <= MAX_GAP:
        return times, values
    after_all_before = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    before_all_after = np.append(times[:-1] < np.minimum.accumulate(times[::-1])[-2::-1], True)
    kept = max(after_all_before, before_all_after, key=np.count_nonzero)
    kept &= np.abs(times - np.median(times[kept])) <= MAX_GAP
    require(kept.sum() > 1, f"{path}: its samples have no order in time. Download it from the device again.")
    message = f"{path}: {np.count_nonzero(~kept):,} samples were left out, as their times are out of order."
    warnings.warn(message, InputWarning, stacklevel=2)
    return times[kept], values[kept]
