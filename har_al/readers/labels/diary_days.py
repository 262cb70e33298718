"""Days as people write them in diaries without dates: 2, Day 2, Thursday."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from har_al.readers.languages import is_month, weekday_number
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import DAY

_NUMBERED = re.compile(r"(?i)(?:[^\W\d]+\.?[ _-]?)?(\d{1,3})(?:[.,]0*(?:e\+?0+)?|st|nd|rd|th)?(?: \(?[^\W\d]+\)?)?")


def holds_dates(table: Table, column: int | None) -> bool:
    """Whether `column` is given and holds dates, rather than values like `2` or `Monday`."""
    return column is not None and bool(table[column].str.contains(r"\d\D+\d|\d{5}").any())


def share_of_days(table: Table, column: int) -> float:
    """The share of a column's filled cells that are numbers of days, or weekdays."""
    cells = table[column].drop_nulls().to_list()
    return sum(_number(cell) is not None or weekday_number(cell) is not None for cell in cells) / max(1, len(cells))


def first_day_number(table: Table, column: int) -> int:
    """The number of the first recorded day: 0 if anyone in the table has such a day, and else 1."""
    return int(0 not in map(_number, table[column].drop_nulls().unique()))


def midnights(table: Table, column: int, first: date, last: date, first_number: int) -> NDArray[np.float64]:
    """Return the start of each row's day in seconds since 1970, for a wearer recorded from `first` to `last`."""
    cells = [cell or "" for cell in table[column]]
    is_date = np.array([_is_date_without_year(cell) for cell in cells])
    table.refuse(is_date, column, "is a date without a year. Add the year.")
    numbers, weekdays = [_number(cell) for cell in cells], [weekday_number(cell) for cell in cells]
    is_numbered = numbers.count(None) <= weekdays.count(None)
    problem = "is not a day like the others. Write its number, its weekday or its date."
    table.refuse(np.array([one is None for one in (numbers if is_numbered else weekdays)]), column, problem)
    if is_numbered:
        days = _numbered_days(table, [number or 0 for number in numbers], first, last, first_number)
    else:
        days = _named_days([weekday or 0 for weekday in weekdays], first, last)
        if days[0] + 7 + (days[-1] - days[0]) <= (last - first).days:
            table.warn(np.array([0]), f"'{cells[0]}' is taken to be the first one recorded. If it isn't, add dates.")
    table.guesses.append(
        f"In column '{table.names[column]}', '{cells[0]}' is taken to be {first + timedelta(int(days[0]))}, as the "
        f"recordings begin on {first}. If it isn't, add the dates."
    )
    return DAY * (days + float((first - date(1970, 1, 1)).days))


def _number(cell: str) -> int | None:
    return int(match[1]) if (match := _NUMBERED.fullmatch(cell)) else None


def _is_date_without_year(cell: str) -> bool:
    words = re.findall(r"[^\W\d]+", cell)
    return _number(cell) is not None and any(map(is_month, words))


def _numbered_days(
    table: Table, numbers: Sequence[int], first: date, last: date, first_number: int
) -> NDArray[np.int64]:
    """Count days from `first`, which is day `first_number`. Days of the month count if only they fit."""
    length = (last - first).days + 1
    counted = np.array(numbers) - first_number
    of_month = {(first + timedelta(at)).day: at for at in reversed(range(length))}
    if not of_month.keys() >= set(numbers):
        return counted
    dated = np.array([of_month[number] for number in numbers])
    if counted.max() >= length and numbers[0] > 1:
        return dated
    if (dated != counted).any() and numbers[0] > 1:
        message = "its days are counted from the first one recorded, but could be days of the month. Add the dates."
        table.warn(np.array([0]), message)
    return counted


def _named_days(weekdays: Sequence[int], first: date, last: date) -> NDArray[np.int64]:
    """Count days from `first`. Weekdays follow on in the order of the rows, in the week that fits the most rows.

    >>> _named_days([3, 4, 4, 3], date(2024, 3, 15), date(2024, 3, 21))
    array([-1,  0,  0,  6])
    """
    once = (np.array(weekdays) - first.weekday()) % 7
    if (last - first).days < 7 and len(set(weekdays)) == 1 + np.count_nonzero(np.diff(weekdays)):
        return once  # No weekday comes twice, so the order of the rows doesn't matter.
    days = once[0] + np.append(0, np.diff(weekdays) % 7).cumsum()
    return max((days, days - 7), key=lambda one: np.count_nonzero((one >= 0) & (one <= (last - first).days)))
