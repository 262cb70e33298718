"""Step tables: the time of each step, a count for each interval, or a running total."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.column_names import split_unit
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import Table
from har_al.readers.times.alignment import Timebase, time_columns
from har_al.readers.times.dates import DAY
from har_al.signals.gps_and_steps import Steps

EXAMPLE = "time,steps"

_TOTAL = r"total|cumulative|cum|counter"
_NAMES = {
    "count": rf"((pedometer|num|n|number_?of|new|{_TOTAL})_)*steps?(_?(count|number|per_\w+|{_TOTAL}))*",
    "value": r"counts?|value",
    "start": r"(start|begin|from)(_?(time|date))?",
    "end": r"(end|stop|to)(_?(time|date))?",
    "step_time": r"step_times?(tamp)?",
}
_FASTEST = 4.2  # Steps a second.
_BACKLOG = 10  # Steps that a counter may hold back until it is sure of them.


def step_columns(names: Sequence[str], named_for_steps: bool) -> dict[str, int]:
    """Find a step table's columns in a header, or return none. If `named_for_steps`, `value` counts as steps.

    >>> step_columns(["Time", "Step count"], False), step_columns(["time", "value"], False)
    ({'count': 1, 'time': 0}, {})
    """
    plain = [split_unit(name)[0] for name in names]
    found = {key: at for key in _NAMES for at, name in enumerate(plain) if re.fullmatch(_NAMES[key], name)}
    if times := time_columns(names):
        found["time"] = times[0]
    if (value := found.pop("value", None)) is not None and named_for_steps:
        found.setdefault("count", value)
    return found if named_for_steps or found.keys() & {"count", "step_time"} else {}


def table_steps(table: Table, timebase: Timebase, reading: Reading) -> Steps:
    """Read the steps in a table. A count's interval runs from its time to `end`, or else for about the usual gap."""
    at = step_columns(table.names, named_for_steps=True)
    columns = [at[key] for key in ("start", "step_time") if key in at] or time_columns(table.names)
    time = timebase.column(table, columns, reading)
    require(
        "count" in at or len(time) < 10 or np.nanmedian(np.abs(np.diff(time))) < 2,
        f"{table.path} has no column of steps, and its times are too far apart to be steps. Name one like: {EXAMPLE}",
    )
    counts = _counts(table, at["count"], reading) if "count" in at else np.ones(len(table))
    table.refuse(counts < 0, at.get("count", 0), "is no number of steps. Correct it, or empty the cell.")
    table.warn(np.isnan(time) & ~np.isnan(counts), "no time, so left out.")
    whole = np.flatnonzero(~np.isnan(time + counts))
    rows = whole[np.unique(np.column_stack([time, counts])[whole], axis=0, return_index=True)[1]]
    table, time, counts = table.take(rows), time[rows], counts[rows]
    if (counts == 1).all():
        return Steps.at(time)

    gaps = np.diff(time)
    usual = np.median(gaps) if len(gaps) else 60.0
    ends = time + np.append(gaps, usual).clip(max=1.5 * usual)
    if "end" in at:
        ends = time + timebase.lengths(table, columns[0], at["end"], reading)
        table.refuse(~(ends >= time), at["end"], "is not after the row's start. Correct one of them.")
    elif _is_total(table, at["count"], counts, gaps):
        return Steps(time, np.append(0, _gains(counts, gaps).cumsum()))
    table.refuse(
        counts > _FASTEST * np.maximum(ends - time, usual) + _BACKLOG,
        at["count"],
        "is too many steps for its interval, yet the column is no running total. If it is, name it 'total steps'.",
    )
    totals = counts.cumsum()
    edges = np.maximum.accumulate(np.column_stack([time, ends]).ravel())
    return Steps(edges, np.column_stack([totals - counts, totals]).ravel())


def _counts(table: Table, column: int, reading: Reading) -> NDArray[np.float64]:
    """Read a column of step counts. 1,200 and 1.200 both mean twelve hundred, unless every cell ends in 000."""
    cells = table[column]
    if cells.str.contains(r"^(0|[1-9]\d{0,2}([.,]\d{3})*)$").all() and not cells.str.contains("[.,]000$").all():
        return cells.str.replace_all("[.,]", "").cast(pl.Float64).to_numpy()
    return numbers(table, column, reading)


def _is_total(table: Table, column: int, counts: NDArray[np.float64], gaps: NDArray[np.float64]) -> bool:
    """Whether counts are a running total, which falls only at a reset and soon exceeds what one interval can hold."""
    name = split_unit(table.names[column])[0]
    if re.search(r"per_|new_", name) or not len(gaps):
        return False
    changes, too_many = np.diff(counts), counts > _FASTEST * np.median(gaps) + _BACKLOG
    revised = too_many[1:] & (changes >= -_BACKLOG)
    falls, rises = np.sum((changes < 0) & ~revised), np.sum(changes > 0)
    if falls > 1 + gaps.sum() / DAY + rises / 20:  # Hourly sums may be headed "total" too.
        return False
    if re.search(_TOTAL, name) or too_many.any():
        return True
    if counts.any() and not falls:
        message = (
            f"{table.path}, column '{table.names[column]}' never falls, but is taken to count each interval's steps. "
            "Name it 'total steps' if it is a running total, or else 'new steps'."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return False


def _gains(totals: NDArray[np.float64], gaps: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the steps taken between consecutive running totals.

    A fall is a restart from 0, unless the new total is too high for that: then it is a revision, and adds no steps.
    """
    restarted = np.where(totals[1:] <= _FASTEST * gaps + _BACKLOG, totals[1:], 0)
    return np.where(np.diff(totals) >= 0, np.diff(totals), restarted)
