"""Converting the times of a GPS or step file to seconds from its recording's first sample."""

import warnings
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.column_names import Role, parse_column
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import (
    DAY,
    EXCEL_1970,
    SECONDS,
    UNIX_TIMES,
    UNIX_UNITS,
    Stamps,
    wall_seconds,
    written_times,
)
from har_al.readers.times.daylight_saving import without_clock_changes


class Timebase(NamedTuple):
    """A recording's start, used to convert other files' times: its `clock`, or its `origin` in plain seconds.

    Times without a zone, on either side, are in `zone` if that is given.
    """

    origin: float = 0.0
    clock: datetime | None = None
    duration: float = np.inf
    zone: str | None = None

    def seconds(self, stamps: Stamps, path: Path) -> NDArray[np.float64]:
        """Convert `stamps` to seconds from the first sample, and warn of whatever had to be assumed."""
        if not stamps.dated:
            return stamps.seconds - self.origin
        if self.clock is None:
            _warn(f"{path} has dates and its recording has none, so they are taken to start at the same moment.")
            return stamps.seconds - np.nanmin(stamps.seconds)
        zoned = stamps.offsets is not None
        if zoned == bool(self.clock.tzinfo):
            return stamps.seconds - self.clock.replace(tzinfo=self.clock.tzinfo or UTC).timestamp()
        if self.zone:
            zone: tzinfo = ZoneInfo(self.zone)
        else:
            _warn(
                f"Only one of {path} and its recording has a time zone, so both are taken to be in that zone. "
                "If they are not, set --reading.time_zone to that of the other."
            )
            east = 0 if stamps.offsets is None else stamps.offsets[np.nanargmin(stamps.seconds)]
            zone = self.clock.tzinfo or timezone(timedelta(seconds=float(east)))
        began = self.clock.replace(tzinfo=zone) if zoned else self.clock.astimezone(zone).replace(tzinfo=UTC)
        return stamps.seconds - began.timestamp()

    def column(self, table: Table, columns: Sequence[int], reading: Reading) -> NDArray[np.float64]:
        """Read a time column as seconds from the first sample, NaN where empty.

        Of several columns, prefer one with dates if the recording has a clock, and one without if it doesn't.
        """
        filled = [at for at in columns if table[at].count()]
        dates = [at for at in filled if parse_column(table.names[at]).name == "date" and _is_day(table, at)]
        times = [at for at in filled if at not in dates]
        require(times, f"{table.path} has no times of day or seconds. Give it a column named 'time'.")
        each = [self._stamps(table, at, dates[0] if dates else None, reading) for at in times]
        stamps = min(each, key=lambda stamps: stamps.dated != bool(self.clock))
        return self.seconds(stamps, table.path).round(6)

    def lengths(self, table: Table, start: int, end: int, reading: Reading) -> NDArray[np.float64]:
        """Return each row's seconds from its time in column `start` to its time in column `end`."""
        return self._stamps(table, end, None, reading).seconds - self._stamps(table, start, None, reading).seconds

    def _stamps(self, table: Table, at: int, date: int | None, reading: Reading) -> Stamps:
        if not holds_numbers(table[at]):
            stamps, _ = without_clock_changes(table, written_times(table, at, reading, date))
            if stamps.dated or self.clock is None:
                return stamps
            began = wall_seconds(self.clock) % DAY
            days = round(float(np.nanmin(stamps.seconds) - began) / DAY)
            return Stamps(stamps.seconds - days * DAY - began + self.origin)
        values, unit = numbers(table, at, reading), parse_column(table.names[at]).unit
        for tick in (SECONDS[one] for one in UNIX_UNITS if one == unit or unit not in UNIX_UNITS):
            if UNIX_TIMES[0] < np.nanmedian(values) * tick < UNIX_TIMES[1]:
                return Stamps(values * tick, dated=True, offsets=np.zeros(len(values)))
        since_1970 = (values - EXCEL_1970) * DAY  # A spreadsheet may save a date as its count of days.
        if self.clock and abs(np.nanmin(since_1970) - wall_seconds(self.clock)) < 30 * DAY:
            return Stamps(since_1970.round(3), dated=True)
        scale = SECONDS.get(unit) or SECONDS.get(reading.time_unit or "")
        require(
            scale or np.nanmax(values) - self.origin < 100 * self.duration,
            f"{table.path}, column '{table.names[at]}': as seconds, these times reach far beyond the recording. "
            "Put their unit in the header, as in 'time (ms)'.",
        )
        return Stamps(values * (scale or 1))


def time_columns(names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if parse_column(name).role is Role.TIME]


def _is_day(table: Table, at: int) -> bool:
    """Whether a column has dates alone. A spreadsheet adds midnight to them."""
    cells = table[at].drop_nulls()
    return bool((~cells.str.contains(":") | cells.str.ends_with(" 00:00:00")).all())


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
