"""Read a study's calendar: a row for each person, with their dates, their parts of the day, and any other columns."""

import math
import re
import warnings
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al.errors import InputWarning, first_few, require
from har_al.readers.person_tables import column_named, for_people, read_person_table, typed_times
from har_al.readers.settings import Reading
from har_al.readers.tables.table import Table, as_written
from har_al.readers.times.dates import DAY, WEEKDAYS, written_dates

_EXAMPLE = "person,first_day,last_day,school_start,school_end,group"
_FIRST, _LAST = r"first_(day|date)|start(_day|_date)?", r"last_(day|date)|end(_day|_date)?"
_PART = re.compile(r"(?i)(.+?)[ _-]+(start|end|days)")
_RANGE = r"^\d\d?[:.]\d\d\s*[-\u2013]\s*\d\d?[:.]\d\d$"
_DATE = r"^\d{1,4}[./-]\d\d?[./-]\d{2,4}"
_NO_DATE = r"^(1899|190[04])-"  # What a spreadsheet gives a time of day.


class DayPart(NamedTuple):
    """A part of the day, from `start` to `end` in seconds from midnight, on these `weekdays`, with Monday as 0."""

    name: str
    start: float
    end: float
    weekdays: frozenset[int]


class PersonCalendar(NamedTuple):
    """One person's row. The two days count from 1970, and `others` has the cells of the columns to carry along."""

    first_day: float = -math.inf
    last_day: float = math.inf
    parts: tuple[DayPart, ...] = ()
    others: tuple[str | None, ...] = ()


class StudyCalendar(NamedTuple):
    """Each person's row, the names of the columns to carry along, and those of the parts of the day."""

    people: dict[str, PersonCalendar]
    others: tuple[str, ...] = ()
    parts: tuple[str, ...] = ()

    def of(self, people: Collection[str], path: Path) -> "StudyCalendar":
        """The rows of these people, by the names that their recordings have. It warns of anyone without a row."""
        rows = for_people(self.people, people, path)
        if absent := [f"'{person}'" for person in people if person not in rows]:
            message = f"{path} has no row for {first_few(absent)}, so all their days count."
            warnings.warn(message, InputWarning, stacklevel=3)
        return self._replace(people=rows)


def read_calendar(path: Path, reading: Reading) -> StudyCalendar:
    """Read a calendar. `NAME_start` and `NAME_end` give a part of the day, and `NAME_days` may limit it to weekdays."""
    table, person, people = read_person_table(path, _EXAMPLE, reading)
    table.refuse(~pl.Series(people, dtype=pl.String).is_first_distinct(), person, "has a row already. Give each one.")
    first, last = column_named(table, "first_day", _FIRST), column_named(table, "last_day", _LAST)
    first_days, last_days = (
        np.nan_to_num(written_dates(table, at, reading), nan=limit) if at is not None else np.full(len(table), limit)
        for at, limit in ((first, -math.inf), (last, math.inf))
    )
    table.refuse(last_days < first_days, last or 0, "is before the first day.")
    named: dict[str, dict[str, int]] = {}
    for at, name in enumerate(table.names):
        if (match := _PART.fullmatch(name)) and at not in (first, last):
            named.setdefault(match[1], {})[match[2].lower()] = at
    named = {name: columns for name, columns in named.items() if columns.keys() != {"days"}}
    parts = [list(_parts(table, name, columns, reading)) for name, columns in named.items()]
    used = {person, first, last, *(at for columns in named.values() for at in columns.values())}
    others = [at for at, name in enumerate(table.names) if at not in used and name]
    for at in others:
        _check_other(table, at, has_dates=first is not None and last is not None)
    cells = [as_written(table[at]).to_list() for at in others]
    rows = {
        name: PersonCalendar(
            float(first_days[row]),
            float(last_days[row]),
            tuple(filter(None, (own[row] for own in parts))),
            tuple(own[row] for own in cells),
        )
        for row, name in enumerate(people)
    }
    return StudyCalendar(rows, tuple(table.names[at] for at in others), tuple(named))


def _check_other(table: Table, column: int, has_dates: bool) -> None:
    """Refuse a column that was probably meant as a part of the day, and warn of one that may be a first or last day."""
    mend = f"Give it as two columns, {table.names[column]}_start and {table.names[column]}_end."
    table.refuse(table[column].str.contains(_RANGE).fill_null(False), column, f"is a part of the day. {mend}")
    if not has_dates:
        dates = np.flatnonzero(table[column].str.contains(_DATE).fill_null(False))[:1]
        table.warn(dates, f"'{table.names[column]}' is only copied. Dates limit the days as first_day and last_day.")


def _parts(table: Table, name: str, columns: dict[str, int], reading: Reading) -> Iterator[DayPart | None]:
    """Yield each row's part of the day, or None where it has none."""
    require(columns.keys() >= {"start", "end"}, f"{table.path} needs both {name}_start and {name}_end, or neither.")
    times = []
    for at in (columns["start"], columns["end"]):
        problem = "is not a time of day like 08:30. A person's dates go in the columns first_day and last_day."
        is_dated = table[at].str.contains(_DATE) & ~table[at].str.contains(_NO_DATE)
        table.refuse(is_dated.fill_null(False), at, problem)
        times.append(typed_times(table, at, reading).seconds % DAY)
    starts, ends = times
    table.refuse(np.isnan(starts) != np.isnan(ends), columns["end"], "and its start must both be filled, or neither.")
    problem = "is not from 0 to 16 hours after its start. Write both on a 24-hour clock, as in 08:30 and 15:00."
    table.refuse((starts == ends) | ((ends - starts) % DAY > 16 * 3600), columns["end"], problem)
    cells = table[columns["days"]].to_list() if "days" in columns else [None] * len(table)
    weekdays = [_weekdays(cell) for cell in cells]
    problem = "is not a list of days like mon-fri, or mon wed fri."
    table.refuse(np.array([not own for own in weekdays]), columns.get("days", 0), problem)
    for start, end, own in zip(starts, ends, weekdays, strict=True):
        yield None if np.isnan(start) else DayPart(name, start, start + (end - start) % DAY, own)


def _weekdays(cell: str | None) -> frozenset[int]:
    """Parse a list of days or ranges of days. No text means every day, and text that is not understood gives none.

    >>> sorted(_weekdays("Mon - Wed, friday")), sorted(_weekdays("sat-mon")), sorted(_weekdays("often"))
    ([0, 1, 2, 4], [0, 5, 6], [])
    """
    numbers, days = {name: at for at, day in enumerate(WEEKDAYS) for name in (day, day[:3])}, set[int]()
    for span in re.findall(r"[^\s,;/]+", re.sub(r"\s*[-\u2013]\s*", "-", (cell or "mon-sun").lower())):
        if len(ends := span.split("-")) > 2 or not numbers.keys() >= {*ends}:
            return frozenset()
        first, last = numbers[ends[0]], numbers[ends[-1]]
        days |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return frozenset(days)
