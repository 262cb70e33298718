"""What the tables that describe a study's people share: the column of names, and times as people type them."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from har_al.errors import InputWarning, first_few, require
from har_al.readers.column_names import split_unit
from har_al.readers.labels.diary_times import with_clock_times
from har_al.readers.languages import in_english
from har_al.readers.settings import Reading
from har_al.readers.tables.files import read_table
from har_al.readers.tables.table import Table, as_written
from har_al.readers.times.dates import DAY, Stamps, written_times
from har_al.readers.times.daylight_saving import in_zone

Value = TypeVar("Value")

_PERSON = r"(person|participant|subject)(_?id)?|p?id"


def column_named(table: Table, name: str, others: str = "") -> int | None:
    """The position of the column of this name in snake case, or else of the only one that matches `others`."""
    plain = [split_unit(header)[0] for header in table.names]
    found = [at for at, one in enumerate(plain) if one == name] or [
        at for at, one in enumerate(plain) if others and re.fullmatch(others, one)
    ]
    found = found or [at for at, one in enumerate(plain) if re.fullmatch(f"{name}|{others or name}", in_english(one))]
    rivals = " and ".join(f"'{table.names[at]}'" for at in found)
    require(len(found) < 2, f"{table.path} has the columns {rivals}. Call only the one to use '{name}'.")
    return found[0] if found else None


def _names_people(headers: Sequence[str]) -> int:
    return any(re.fullmatch(_PERSON, in_english(split_unit(header)[0])) for header in headers)


def read_person_table(path: Path, example: str, reading: Reading) -> tuple[Table, int, list[str]]:
    """Read a table with a column of people. Returns it, that column's position, and each row's person."""
    require(path.is_file() or path.parent.is_file(), f"There is no file {path}.")
    table = read_table(path, lambda row: _names_people(reading.renamed(row)), example, reading)
    table = replace(table, names=reading.renamed(table.names))
    column = column_named(table, "person", _PERSON)
    assert column is not None
    table.refuse(table[column].is_null(), column, "names no person.")
    return table, column, as_written(table[column]).to_list()


def typed_times(table: Table, column: int, reading: Reading) -> Stamps:
    """Parse times as seconds on the clock: since 1970 if they are `dated`, and else since midnight."""
    if not table[column].count():
        return Stamps(np.full(len(table), np.nan))
    stamps = written_times(with_clock_times(table, [column], True, None, ()), column, reading)
    if stamps.offsets is not None:
        offsets = in_zone(stamps, reading.time_zone).offsets if reading.time_zone else stamps.offsets
        return Stamps(stamps.seconds + offsets, dated=True)  # type: ignore[operator]
    return stamps if stamps.dated else Stamps(stamps.seconds % DAY)


def for_people(rows: Mapping[str, Value], people: Collection[str], path: Path) -> dict[str, Value]:
    """Key a table's rows by the recordings' people, whose names may differ in case or in zeros at the start.

    It warns of rows for anyone else, and raises an error if all are.
    """
    alike = defaultdict(list)
    for person in people:
        alike[_loosely(person)].append(person)
    found: dict[str, Value] = {}
    strangers = []
    for name, value in rows.items():
        matches = [name] if name in people else alike[_loosely(name)]
        if len(matches) == 1:
            require(matches[0] not in found, f"{path} spells '{matches[0]}' in two ways. Use one.")
            found[matches[0]] = value
        else:
            strangers.append(f"'{name}'")
    known = first_few([f"'{person}'" for person in people])
    require(found or not rows, f"{path} is about {first_few(strangers)}, but the recordings are of {known}.")
    if strangers:
        warnings.warn(
            f"{path} names {first_few(strangers)}, of whom there is no recording.", InputWarning, stacklevel=3
        )
    return found


def _loosely(name: str) -> str:
    return name.casefold().lstrip("0")
