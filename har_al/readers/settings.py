"""Settings for what a file doesn't say, such as its units."""

import math
from dataclasses import dataclass
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from har_al.errors import InputError, require

AccUnit = Literal["g", "m/s2", "mg"]
GyroUnit = Literal["rad/s", "deg/s"]
TimeUnit = Literal["d", "h", "min", "s", "ms", "us", "ns"]


@dataclass(frozen=True)
class Reading:
    """Settings for reading files that omit or misstate something. Anything left unset is inferred from the file.

    Args:
        rate: Samples a second, for a table whose rows have no time, or only a sample number.
        acc_unit: The unit of acceleration.
        gyro_unit: The unit of rotation.
        counts_per_g: For acceleration in a device's counts, how many make one g.
        counts_per_dps: For rotation in a device's counts, how many make one degree a second.
        time_unit: The unit of a recording's time column, where that holds plain numbers.
        time_zone: Where the clock should be for Unix times and times with a zone, such as Europe/Oslo.
        day_first: Whether 01/02/2024 is the first of February.
        decimal_comma: Whether 1,234 is a little over one.
        encoding: The code page of text that is not Unicode, such as cp1251 or gbk.
        mixed_gravity: Accept recordings with gravity removed beside recordings that have it.
        axes: For a device worn another way round, by recording or person: which of its axes become x, y and z, as in
            `{p2: '-x,-y,z'}`.
        columns: Other names for a table's columns, where its own are not understood, as in `{BESCHX: acc_x}`.
        android_signs: Turn the sign of acceleration in Sensor Logger's exports from an iPhone, to match Android's.
    """

    rate: float | None = None
    acc_unit: AccUnit | None = None
    gyro_unit: GyroUnit | None = None
    counts_per_g: float | None = None
    counts_per_dps: float | None = None
    time_unit: TimeUnit | None = None
    time_zone: str | None = None
    day_first: bool | None = None
    decimal_comma: bool | None = None
    encoding: str | None = None
    mixed_gravity: bool = False
    axes: dict[str, str] | None = None
    columns: dict[str, str] | None = None
    android_signs: bool = False

    def __post_init__(self) -> None:
        for name in ("rate", "counts_per_g", "counts_per_dps"):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"--reading.{name} must be above 0, not {value}.")
        for name, kind in {"acc_unit": AccUnit, "gyro_unit": GyroUnit, "time_unit": TimeUnit}.items():
            unit, units = getattr(self, name), get_args(kind)
            require(unit in (None, *units), f"--reading.{name} must be one of {', '.join(units)}, not '{unit}'.")
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--reading.encoding must be a name like cp1252, not '{self.encoding}'.") from None
        try:
            if self.time_zone is not None:
                ZoneInfo(self.time_zone)
        except (LookupError, ValueError, OSError):
            raise InputError(f"--reading.time_zone must be a name like Europe/Oslo, not '{self.time_zone}'.") from None
