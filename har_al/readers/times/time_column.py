"""When each row of a recording was measured."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError
from har_al.readers.column_names import Column, Role
from har_al.readers.devices.text_exports import Source, stated_start
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import DAY, EXCEL_1970, Stamps, written_times
from har_al.readers.times.daylight_saving import in_zone

SECONDS = {"d": float(DAY), "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
UNIX_TIMES = (9e8, 4.2e9)
"""Seconds between these, 1998 and 2103, are taken to count from 1970."""
UNIX_UNITS = ("s", "ms", "us", "ns")

_DAY_OF_1970 = {"Excel": EXCEL_1970, "MATLAB": 719_529}
_USUAL_NAMES = ("time", "timestamp", "datetime", "date_time")
_ENOUGH = 100_000


def row_times(table: Table, columns: Sequence[Column], reading: Reading, source: Source) -> Stamps:
    """The times in the best of the time columns, or else those that `reading.rate` gives."""
    timed = [at for at, column in enumerate(columns) if column.role is Role.TIME and table.cells[:, at].count()]
    dates = [at for at in timed if columns[at].name == "date" and _holds_only_dates(table, at)]
    candidates = [at for at in timed if at not in dates]
    if not candidates:
        return _counted(table, reading, source)
    at = min(candidates, key=lambda at: columns[at].name not in _USUAL_NAMES)
    if table.cells.dtypes[at].is_numeric() or holds_numbers(table.some(at)):
        stamps = _numbered(table, at, reading.time_unit or columns[at].unit, reading, source)
    else:
        stamps = written_times(table, at, reading, dates[0] if dates else None)
    return in_zone(stamps, reading.time_zone) if reading.time_zone and stamps.offsets is not None else stamps


def _holds_only_dates(table: Table, column: int) -> bool:
    return not table.some(column).str.replace(r"[ T]00:00:00[.0]*$", "").str.contains(":").any()


def _counted(table: Table, reading: Reading, source: Source) -> Stamps:
    if reading.rate is None:
        raise InputError(
            f"{table.path} has no times. Give its samples a second with --reading.rate, or name their column 'time'."
        )
    start = stated_start(source, table, reading) or Stamps(np.zeros(1))
    return start._replace(seconds=start.seconds[0] + np.arange(len(table)) / reading.rate)


def _numbered(table: Table, column: int, unit: str, reading: Reading, source: Source) -> Stamps:
    """Plain numbers, which have a date if they are Unix times or a spreadsheet's days."""
    values = numbers(table, column, reading)
    scale = SECONDS.get(unit) or _guess_scale(table, column, values, reading, source)
    seconds = values if scale == 1 else values * scale
    middle = _middle(seconds)
    if scale == DAY and (calendar := _calendar(middle / DAY)):
        table.guesses.append(f"Times are taken to be {calendar}'s count of days.")
        return Stamps((values - _DAY_OF_1970[calendar]) * DAY, dated=True)
    if not UNIX_TIMES[0] < middle < UNIX_TIMES[1]:
        return Stamps(seconds)
    if source.device_clock:
        return Stamps(seconds, dated=True)
    offset = _offset_in_header(table.names)
    if offset is None and reading.time_zone is None:
        table.guesses.append("Times are Unix times, so the clock is in UTC. For local time, set --reading.time_zone.")
    return Stamps(seconds, dated=True, offsets=np.broadcast_to(offset or 0.0, len(seconds)))


def _middle(values: NDArray[np.float64]) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known[:: len(known) // 1000 + 1])) if len(known) else 0.0


def _calendar(day: float) -> str | None:
    return next(
        (name for name, zero in _DAY_OF_1970.items() if UNIX_TIMES[0] < (day - zero) * DAY < UNIX_TIMES[1]), None
    )


def _offset_in_header(names: Sequence[str]) -> float | None:
    """The zone in the name of a column of local times.

    >>> _offset_in_header(["epoch (ms)", "timestamp (-0430)"])
    -16200.0
    """
    zone = re.search(r"(?i)time\w* \(([-+]?)([01]\d):?([0-5]\d)\)", ",".join(names))
    return float(f"{zone[1]}{3600 * int(zone[2]) + 60 * int(zone[3])}") if zone else None


def _guess_scale(table: Table, column: int, values: NDArray[np.float64], reading: Reading, source: Source) -> float:
    """Seconds for each unit of `values`: the one that makes them dates, or gives a rate that wearables have."""
    if (np.diff(values[:_ENOUGH]) >= 0).all():
        values = values[:_ENOUGH]
    values = values[~np.isnan(values)]
    distinct = np.unique(values)
    if len(distinct) < 2:
        return 1.0
    tick = float(np.median(np.diff(distinct)))
    step, middle = tick * len(distinct) / len(values), float(np.median(distinct))
    dated = [unit for unit in UNIX_UNITS if UNIX_TIMES[0] < middle * SECONDS[unit] < UNIX_TIMES[1]]
    fitting = [unit for unit in dated if step * SECONDS[unit] <= 2]
    if not fitting and not (tick == 1 and step > 0.25):  # Steps of one could as well be a count of samples.
        fitting = [unit for unit in UNIX_UNITS if (4e-4 if unit == "s" else 1.2e-3) < step * SECONDS[unit] < 0.8]
    if not fitting and step * DAY < 2 and (source.device_clock or _calendar(middle)):
        fitting = ["d"]
    if fitting:
        if fitting[0] != "s" and not dated and not _calendar(middle):
            table.guesses.append(f"Times are taken to be in {fitting[0]}. If not, set --reading.time_unit.")
        return SECONDS[fitting[0]]
    if tick == 1 and reading.rate:
        return 1 / reading.rate
    if tick == 1 and source.device_clock:
        raise InputError(f"{table.path} numbers its samples but has no times. Give their rate with --reading.rate.")
    raise InputError(
        f"{table.path}, column '{table.names[column]}': steps of {tick:g} don't show the unit of time. "
        "Set --reading.time_unit, or --reading.rate if the column counts samples."
    )
