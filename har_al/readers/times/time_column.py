"""Choosing a recording's column of times, and reading it in seconds."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning
from har_al.readers.column_names import ParsedColumn, Role
from har_al.readers.devices.description import TableFormat
from har_al.readers.devices.recognition import stated_start
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, is_missing, numbers, quantiles
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import (
    DAY,
    EXCEL_1970,
    MINUTES_AND_SECONDS,
    SECONDS,
    UNIX_TIMES,
    UNIX_UNITS,
    Stamps,
    written_times,
)
from har_al.readers.times.daylight_saving import HOUR, in_zone, named_zone

_DAY_OF_1970 = {"Excel": EXCEL_1970, "MATLAB": 719_529}
_USUAL_NAMES = ("time", "timestamp", "datetime", "date_time")
_ENOUGH = 100_000
_IN_UTC = "Times are Unix times, so the clock is in UTC. For local time, set --reading.time_zone."
_RATE_IN_TITLE = (
    r"(?i)(?:(?:sampl\w*|update|output)[ _]?(?:rate|freq\w*)|\bfs|abtastrate)\W+(?:hz\W+)?"
    r"(\d+(?:[.,]\d+)?)(?![.,]?\d| ?k)"
)


def row_times(table: Table, columns: Sequence[ParsedColumn], reading: Reading, known: TableFormat) -> Stamps:
    """Return each row's time from the best time column, or from `reading.rate` if there is none."""
    timed = [at for at, column in enumerate(columns) if column.role is Role.TIME and _is_filled(table, at)]
    dates = [at for at in timed if columns[at].name.endswith("date") and _holds_only_dates(table, at)]
    candidates = [at for at in timed if at not in dates and not _is_zone(columns[at].name)]
    if not candidates and not reading.rate and _is_time_index(table):
        table.guesses.append("The first column has no name, and is taken to be the time.")
        candidates = [0]
    if not candidates:
        return _counted(table, reading, known)
    at, *others = sorted(candidates, key=lambda at: columns[at].name not in _USUAL_NAMES)

    def read(rows: Table, column: int, unit: str | None = None) -> Stamps:
        if rows.cells.dtypes[column].is_numeric() or holds_numbers(rows.some(column)):
            return _numbered(rows, column, unit or columns[column].unit, reading, known)
        if 2 * (some := rows.some(column)).str.contains(MINUTES_AND_SECONDS).sum() > len(some):
            return _cut_by_a_spreadsheet(rows, column)
        return written_times(rows, column, reading, dates[0] if dates else None)

    stamps = read(table, at, reading.time_unit)
    for other in others:
        if not stamps.dated:
            with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
                stamps = _with_clock_of(read(replace(table, guesses=[]), other), stamps)
    if stamps.offsets is None:
        return stamps
    if reading.time_zone:
        return in_zone(stamps, reading.time_zone)
    return _in_own_zone(table, columns, stamps)


def _is_zone(name: str) -> bool:
    return re.fullmatch(r"time_?zone|tz", name) is not None


def _in_own_zone(table: Table, columns: Sequence[ParsedColumn], stamps: Stamps) -> Stamps:
    """Show Unix times on the clock of the zone that a column names, if it names one for the whole recording."""
    cells = next((table.some(at).unique() for at, column in enumerate(columns) if _is_zone(column.name)), pl.Series())
    if len(cells) != 1 or not isinstance(named_zone(cells[0]), ZoneInfo):
        return stamps
    table.guesses[:] = [guess for guess in table.guesses if guess != _IN_UTC]
    return in_zone(stamps, cells[0])


def _is_filled(table: Table, column: int) -> bool:
    cells = table.cells.to_series(column)
    return bool(cells.count()) and (cells.dtype != pl.String or not is_missing(table.some(column)).all())


def _is_time_index(table: Table) -> bool:
    """Whether the first column has no name and holds times rather than row numbers, as a data frame's index may."""
    if not re.fullmatch(r"(Unnamed: 0\w*)?", table.names[0]):
        return False
    return bool(table.some(0).str.contains(r"\d:\d\d|[.,]\d*[1-9]|^\d{10}").any())


def _with_clock_of(other: Stamps, stamps: Stamps) -> Stamps:
    """Move elapsed `stamps` onto the clock of `other`, if that column has dates and advances at the same pace."""
    lags = other.seconds - stamps.seconds
    rows = np.flatnonzero(~np.isnan(lags))
    if not other.dated or len(rows) < 2:
        return stamps
    span = abs(stamps.seconds[rows[-1]] - stamps.seconds[rows[0]])
    if abs(lags[rows[-1]] - lags[rows[0]]) > min(1 + span / 20, span / 2):
        return stamps
    return other._replace(seconds=stamps.seconds + lags[rows[0]])


def _cut_by_a_spreadsheet(table: Table, column: int) -> Stamps:
    """Read times like 20:00.5, from which a spreadsheet dropped the date and hour, and warn of the loss."""
    cells = table[column]
    parts = cells.str.replace(",", ".", literal=True).str.splitn(":", 2).struct.unnest().cast(pl.Float64, strict=False)
    seconds = np.where(cells.str.contains(MINUTES_AND_SECONDS).fill_null(False), parts.to_numpy() @ [60.0, 1.0], np.nan)
    table.tolerate(np.isnan(seconds) & cells.is_not_null().to_numpy(), column, "is not a time like the others.")
    filled = ~np.isnan(seconds)
    seconds[filled] += HOUR * (np.diff(seconds[filled], prepend=0) < -60).cumsum()
    warnings.warn(
        f"{table.path}: its times have only minutes and seconds, as when a spreadsheet has saved it and dropped the "
        "date and the hour. So it has no clock, and a gap of an hour can't be seen. Use the original file if you can.",
        InputWarning,
        stacklevel=2,
    )
    return Stamps(seconds)


def _holds_only_dates(table: Table, column: int) -> bool:
    return not table.some(column).str.replace(r"[ T]00:00:00[.0]*$", "").str.contains(":").any()


def _counted(table: Table, reading: Reading, known: TableFormat) -> Stamps:
    if reading.rate is None and (stated := re.search(_RATE_IN_TITLE, table.title)):
        table.guesses.append(f"The rate is taken to be {stated[1]} Hz, as in the title. If not, set --reading.rate.")
        reading = replace(reading, rate=float(stated[1].replace(",", ".")) or None)
    if reading.rate is None:
        raise InputError(
            f"{table.path} has no times. Give its samples a second with --reading.rate, or name their column 'time'."
        )
    start = stated_start(known, table, reading) or Stamps(np.zeros(1))
    return start._replace(seconds=start.seconds[0] + np.arange(len(table)) / reading.rate)


def _numbered(table: Table, column: int, unit: str, reading: Reading, known: TableFormat) -> Stamps:
    """Read a numeric time column. The result is dated for Unix times, day counts, or a start given in the title."""
    values = _unwrapped(table, column, numbers(table, column, reading, repair=True))
    scale = SECONDS.get(unit) or _guess_scale(table, column, values, reading, known)
    seconds = values if scale == 1 else values * scale
    middle = _middle(seconds)
    if scale == DAY and (calendar := _calendar(middle / DAY)):
        table.guesses.append(f"Times are taken to be {calendar}'s count of days.")
        return Stamps((values - _DAY_OF_1970[calendar]) * DAY, dated=True)
    if not UNIX_TIMES[0] < middle < UNIX_TIMES[1]:
        start = stated_start(known, table, reading) if np.isfinite(seconds).any() else None
        return (
            Stamps(seconds)
            if start is None
            else start._replace(seconds=seconds - np.nanmin(seconds) + start.seconds[0])
        )
    if known.local_clock:
        return Stamps(seconds, dated=True)
    offset = _offset_in_header(table.names)
    if offset is None and reading.time_zone is None:
        table.guesses.append(_IN_UTC)
    return Stamps(seconds, dated=True, offsets=np.broadcast_to(offset or 0.0, len(seconds)))


def _unwrapped(table: Table, column: int, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Undo the wrap-around of a counter that overflows at a power of two, such as 2¹⁶ or 2³²."""
    rows = np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[rows])
    if not len(steps) or steps.min() > -(2**14) or (values[rows] % 1).any():
        return values
    period = 2.0 ** np.round(np.log2(-steps.min()))
    wraps = steps < -period / 2
    across = steps[wraps] + period
    if not ((across >= 0) & (across <= min(period / 100, 100 * np.median(steps)))).all():
        return values
    table.guesses.append(
        f"Column '{table.names[column]}' starts again after {period:,.0f}, so time is taken to run on."
    )
    values = values.copy()
    values[rows[1:]] += period * wraps.cumsum()
    return values


def _middle(values: NDArray[np.float64]) -> float:
    filled = values[~np.isnan(values)]
    return quantiles(filled[:: len(filled) // 1000 + 1], 0.5)[0] if len(filled) else 0.0


def _calendar(day: float) -> str | None:
    return next(
        (name for name, zero in _DAY_OF_1970.items() if UNIX_TIMES[0] < (day - zero) * DAY < UNIX_TIMES[1]), None
    )


def _offset_in_header(names: Sequence[str]) -> float | None:
    """Return the UTC offset in seconds that a time column's name gives, or None.

    >>> _offset_in_header(["epoch (ms)", "timestamp (-0430)"])
    -16200.0
    """
    zone = re.search(r"(?i)time\w* \(([-+]?)([01]\d):?([0-5]\d)\)", ",".join(names))
    return float(f"{zone[1]}{3600 * int(zone[2]) + 60 * int(zone[3])}") if zone else None


def _guess_scale(table: Table, column: int, values: NDArray[np.float64], reading: Reading, known: TableFormat) -> float:
    """Guess the seconds in one unit of `values`: the unit that makes them dates, or gives a wearable's rate."""
    if (np.diff(values[:_ENOUGH]) >= 0).all():
        values = values[:_ENOUGH]
    values = values[~np.isnan(values)]
    distinct = np.unique(values)
    if len(distinct) < 2:
        return 1.0
    (tick,), (middle,) = quantiles(np.diff(distinct), 0.5), quantiles(distinct, 0.5)
    step = tick * len(distinct) / len(values)
    dated = [unit for unit in UNIX_UNITS if UNIX_TIMES[0] < middle * SECONDS[unit] < UNIX_TIMES[1]]
    fitting = [unit for unit in dated if step * SECONDS[unit] <= 2]
    if not fitting and not (tick == 1 and step > 0.25):  # Steps of one could as well be a count of samples.
        fitting = [unit for unit in UNIX_UNITS if (4e-4 if unit == "s" else 1.2e-3) < step * SECONDS[unit] < 0.8]
    if not fitting and step * DAY < 2 and (known.local_clock or _calendar(middle)):
        fitting = ["d"]
    if fitting:
        if fitting[0] != "s" and not dated and not _calendar(middle):
            table.guesses.append(f"Times are taken to be in {fitting[0]}. If not, set --reading.time_unit.")
        return SECONDS[fitting[0]]
    if tick == 1 and reading.rate:
        return 1 / reading.rate
    if tick == 1 and known.local_clock:
        raise InputError(f"{table.path} numbers its samples but has no times. Give their rate with --reading.rate.")
    raise InputError(
        f"{table.path}, column '{table.names[column]}': steps of {tick:g} don't show the unit of time. "
        "Set --reading.time_unit, or --reading.rate if the column counts samples."
    )
