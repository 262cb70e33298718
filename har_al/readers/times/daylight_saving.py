"""Handling clocks that change to or from daylight saving time during a recording."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from har_al.readers.tables.table import Table
from har_al.readers.times.dates import DAY, Stamps, wall_seconds

HOUR = 3600
_SLACK = 2.0
"""The tolerance, in seconds, on a clock change falling on the full hour and being one hour long."""
_CHANGING_MONTHS = (3, 4, 9, 10, 11)


def without_clock_changes(table: Table, stamps: Stamps) -> tuple[Stamps, NDArray[np.float64] | None]:
    """Remove changes of the clock from the times. Also returns how far the clock is ahead at each row, or None.

    Without a zone, a change is a step of just an hour, on a full hour from midnight to four. A step forward counts only
    in March, April and September to November.
    """
    if not stamps.dated or stamps.offsets is not None:
        return stamps, stamps.offsets
    steps = np.diff(stamps.seconds)
    changes = {}
    for row in np.flatnonzero(np.abs(steps) > HOUR - _SLACK):
        before, shift = stamps.seconds[row], np.copysign(HOUR, steps[row])
        on_the_hour = -before % HOUR <= _SLACK and (before + _SLACK) % DAY < 5 * HOUR
        in_season = shift < 0 or datetime.fromtimestamp(max(0, before), UTC).month in _CHANGING_MONTHS
        if on_the_hour and in_season and 0 <= steps[row] - shift <= _SLACK:
            changes[row + 1] = shift
    if not changes:
        return stamps, None
    table.warn(
        np.array(list(changes)), "the clock is changed by an hour, as for summer time, so time runs on unbroken."
    )
    ahead = np.zeros(len(stamps.seconds))
    ahead[list(changes)] = list(changes.values())
    ahead = ahead.cumsum()
    return stamps._replace(seconds=stamps.seconds - ahead), ahead


def clock_changes(times: NDArray[np.float64], ahead: NDArray[np.float64]) -> tuple[tuple[float, float], ...]:
    """Return the time of each clock change, and its size in seconds.

    >>> clock_changes(np.array([0.0, 1, 2]), np.array([7200.0, 7200, 3600]))
    ((2.0, -3600.0),)
    """
    rows = np.flatnonzero(ahead[1:] != ahead[:-1]) + 1
    return tuple((float(times[row]), float(ahead[row] - ahead[row - 1])) for row in rows)


def in_zone(stamps: Stamps, zone: str) -> Stamps:
    """Give timestamps the UTC offsets of `zone`. Offsets are looked up by quarter of an hour, when zones change."""
    quarters, which = np.unique(np.nan_to_num(stamps.seconds).clip(0, 2**33) // 900, return_inverse=True)
    local = (datetime.fromtimestamp(900 * quarter, ZoneInfo(zone)) for quarter in quarters)
    offsets = np.array([wall_seconds(moment) - moment.timestamp() for moment in local])
    return stamps._replace(offsets=offsets[which])


def named_zone(text: str) -> tzinfo | None:
    """The time zone that a cell names, or gives the offset of. None for any other text.

    >>> named_zone("UTC-4:30").utcoffset(None).total_seconds(), named_zone("Europe/Oslo").key, named_zone("home")
    (-16200.0, 'Europe/Oslo', None)
    """
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+]?)(0?\d|1[0-4])(?::?([0-5]\d))?", text):
        return timezone(timedelta(minutes=int(f"{offset[1]}{60 * int(offset[2]) + int(offset[3] or 0)}")))
    try:
        return ZoneInfo(text)
    except (LookupError, ValueError, OSError):
        return None
