"""Samples as they were logged, which is what every format is read into before they are put on a grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.signals import Intervals


@dataclass(frozen=True, eq=False)
class Stream:
    """One recording's samples, shaped (time, channel), in g and rad/s, each at the time that it was taken.

    Attributes:
        times: Rising seconds from the file's first row, even if that row was left out as part of a gap.
        rate: The rate that the device was set to, if that is known, and otherwise `measured_rate`.
        rows, last_row: How many rows were read, and the time of the last, even if some were left out.
        origin: The first row's time on the file's own scale, in seconds. With a `clock`, they count from 1970.
        clock, clock_changes: As a `Recording` has them.
        planned: When the device was set to start and to stop, on the scale of `times`.
        keys: What sets it apart from other recordings in its file.
        person: Whose it is, if the file says.
        bouts: The `start`, `end` and `label` of each run of labelled rows.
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
    bouts: pl.DataFrame = field(default_factory=lambda: Intervals.from_rows().table.drop("recording"))


@dataclass
class Units:
    """What was concluded about a file's sensors.

    Attributes:
        found: For each sensor, the unit that the file has it in.
        gravity: For each accelerometer, whether its values include gravity.
        gyro_guesses: What each gyroscope without a stated unit seems to use; `None` if it moved too little to tell.
        lively: Whether an accelerometer shows brisk movement.
    """

    found: dict[str, str] = field(default_factory=dict)
    gravity: dict[str, bool] = field(default_factory=dict)
    gyro_guesses: set[str | None] = field(default_factory=set)
    lively: bool = False


def needs_degrees(gyro_guesses: Iterable[str | None]) -> bool:
    """Someone sitting still turns so little that degrees pass for radians. Beside degrees, those are degrees too."""
    return set(gyro_guesses) == {"deg/s", None}


class Raw(NamedTuple):
    """What one file holds: its format in words, its columns, and what was guessed in reading it."""

    format: str
    columns: tuple[str, ...]
    streams: tuple[Stream, ...]
    units: Units
    guesses: tuple[str, ...] = ()


def nominal_rate(measured: float, *settings: float) -> float:
    """The setting that a device's clock, a few percent off, would turn into the `measured` rate; else that rate.

    >>> nominal_rate(98.8, 50.0, 100.0), nominal_rate(80.0, 100.0)
    (100.0, 80.0)
    """
    return next((rate for rate in settings if abs(measured - rate) < 0.05 * rate), measured)
