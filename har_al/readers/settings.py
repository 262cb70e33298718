"""Settings for what a file doesn't say, such as its units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from har_al.errors import InputError, require

AccUnit = Literal["g", "m/s2", "mg"]
GyroUnit = Literal["rad/s", "deg/s"]
TimeUnit = Literal["d", "h", "min", "s", "ms", "us", "ns"]

_FOR_ALL_FILES = ("mixed_gravity", "axes", "overrides", "join_placements")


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
        time_zone: Where the wearer was, such as Europe/Oslo. Unix times and times with a zone are shown on its clock,
            and a device's clock is made to follow its summer time.
        day_first: Whether 01/02/2024 is the first of February.
        decimal_comma: Whether 1,234 is a little over one.
        encoding: The code page of text that is not Unicode, such as cp1251 or gbk.
        mixed_gravity: Accept recordings with gravity removed beside recordings that have it.
        axes: For a device worn another way round, by recording or person: which of its axes become x, y and z, as in
            `{p2: '-x,-y,z'}`.
        columns: Other names for the columns of a recording or a label file, where its own are not understood, as in
            `{BESCHX: acc_x, Kezdet: start}`.
        android_signs: Turn the sign of acceleration in Sensor Logger's exports from an iPhone, to match Android's.
        clock_offset: Seconds to add to a recording's clock, where it was behind.
        overrides: Other values of these settings for a person, a recording, a file or a place on the body, as in
            `{p2: {acc_unit: g}, p3/back: {clock_offset: 1.5}}`.
        join_placements: Make one recording of files that differ only in a place on the body, such as `thigh.csv` and
            `back.csv`.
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
    clock_offset: float = 0.0
    overrides: dict[str, dict[str, Any]] | None = None
    join_placements: bool = True

    def __post_init__(self) -> None:
        for name in ("rate", "counts_per_g", "counts_per_dps"):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"--reading.{name} must be above 0, not {value}.")
        for name, kind in {"acc_unit": AccUnit, "gyro_unit": GyroUnit, "time_unit": TimeUnit}.items():
            unit, units = getattr(self, name), get_args(kind)
            require(unit in (None, *units), f"--reading.{name} must be one of {', '.join(units)}, not '{unit}'.")
        require(
            abs(self.clock_offset) < 4e9, f"--reading.clock_offset is a number of seconds, not {self.clock_offset}."
        )
        try:
            "".encode(self.encoding or "utf-8")
        except LookupError:
            raise InputError(f"--reading.encoding must be a name like cp1252, not '{self.encoding}'.") from None
        try:
            if self.time_zone is not None:
                ZoneInfo(self.time_zone)
        except (LookupError, ValueError, OSError):
            raise InputError(f"--reading.time_zone must be a name like Europe/Oslo, not '{self.time_zone}'.") from None
        for name, changes in (self.overrides or {}).items():
            self._check_override(name, changes)

    def of(self, *names: str) -> Self:
        """The settings with the `overrides` for these names, and for the folders that they are in. The last wins.

        >>> Reading(overrides={"p2": {"rate": 25}}).of("p2/monday").rate
        25
        """
        overrides = {str(name).strip("/"): changes for name, changes in (self.overrides or {}).items()}
        paths = dict.fromkeys(path for name in names for path in with_folders(name))
        fitting = [overrides[path] for path in paths if path in overrides]
        return replace(self, **{key: value for one in fitting for key, value in one.items()}) if fitting else self

    def within(self, name: str) -> Self:
        """The settings for the file called `name`. What is in it then goes by its own name, without the file's."""
        if not self.overrides:
            return self
        ordered = sorted(self.overrides.items(), key=lambda item: len(str(item[0])))
        inner = {str(key).removeprefix(f"{name}/"): changes for key, changes in ordered}
        return replace(self.of(name), overrides=inner)

    def renamed(self, names: Sequence[str]) -> list[str]:
        """A header with the new names in `columns`. Letter case doesn't matter."""
        own = {str(old).strip().casefold(): new for old, new in (self.columns or {}).items()}
        return [own.get(name.casefold(), name) for name in names]

    def _check_override(self, name: str, changes: dict[str, Any]) -> None:
        place = f"--reading.overrides for '{name}'"
        allowed = [field.name for field in fields(self) if field.name not in _FOR_ALL_FILES]
        require(isinstance(changes, dict), f"{place} must hold settings, as in: {{{name}: {{acc_unit: g}}}}")
        for key, value in changes.items():
            require(key in allowed, f"{place} has '{key}', which is not one of {', '.join(allowed)}.")
            kind = next(field.type for field in fields(self) if field.name == key)
            fits = {bool: kind in (bool, bool | None), dict: key == "columns"}
            wrong = f"{place} has {value!r} for {key}. Write it as for --reading.{key}."
            require(value is None or all(isinstance(value, one) == wanted for one, wanted in fits.items()), wrong)
            try:
                Reading(**{key: value})
            except TypeError:
                raise InputError(wrong) from None
            except InputError as error:
                raise InputError(f"{place}: {error}") from None


def with_folders(name: str) -> list[str]:
    """List the folders that a name is in, from the top, and then the name.

    >>> with_folders("p1/monday/thigh")
    ['p1', 'p1/monday', 'p1/monday/thigh']
    """
    parts = name.split("/")
    return ["/".join(parts[: depth + 1]) for depth in range(len(parts))]
