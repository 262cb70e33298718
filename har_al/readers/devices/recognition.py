"""Finding the format that fits a file, and applying its description to a table."""

import pkgutil
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, lru_cache
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers import devices
from har_al.readers.devices.description import FileFormat, TableFormat
from har_al.readers.settings import Reading
from har_al.readers.tables import archives, workbooks
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table, no_header
from har_al.readers.times.dates import Stamps, written_times

EXAMPLE = "time,acc_x,acc_y,acc_z"
ANY_TABLE = TableFormat("table")
_AXES = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
_FIRST_ROWS = 2000


@cache
def _formats() -> tuple[TableFormat | FileFormat, ...]:
    modules = (import_module(f"{devices.__name__}.{one.name}") for one in pkgutil.iter_modules(devices.__path__))
    return tuple(one for module in modules for one in getattr(module, "FORMATS", ()))


@cache
def table_formats() -> tuple[TableFormat, ...]:
    """Return all table formats in the order to try them: those recognised by text before those recognised by values."""
    found = (one for one in _formats() if isinstance(one, TableFormat))
    return tuple(sorted(found, key=lambda one: (one.last_resort, one.check is not None)))


@cache
def file_formats() -> tuple[FileFormat, ...]:
    return tuple(one for one in _formats() if isinstance(one, FileFormat))


def file_format(path: Path) -> FileFormat | None:
    """Return the format of a file that needs a decoder, by its first bytes or else its extension. None for a table."""
    if workbooks.is_sheet(path):
        return None
    head, suffix = archives.head(path), archives.suffix(path)
    signed = (one for one in file_formats() if re.match(one.signature, head, re.DOTALL))
    named = (one for one in file_formats() if one.suffix == suffix and not one.shared_suffix)
    return next(signed, None) or next(named, None)


def renamed_header(names: Sequence[str], reading: Reading, known: TableFormat | None = None) -> list[str]:
    """Rename a header's columns by the user's `Reading.columns`, or else by the `known` or detected format."""
    known = known or next((one for one in _matching("", tuple(names)) if one.rename), ANY_TABLE)
    own = {str(old).strip().casefold(): new for old, new in (reading.columns or {}).items()}
    return [own.get(name.casefold(), known.new_name(name)) for name in names]


def recognise(table: Table, reading: Reading) -> tuple[TableFormat, Table, Reading]:
    """Detect a table's format. Return it, the table with standard column names, and the updated settings."""
    known = next(
        (one for one in _matching(table.title, tuple(table.names)) if _passes_check(one, table, reading)), ANY_TABLE
    )
    facts = known.facts_in(table.title)
    if "rate" in facts and (rate := float(facts["rate"].replace(",", "."))):
        known, reading = replace(known, rates=[rate]), replace(reading, rate=reading.rate or rate)
    if known.prepare:
        table, reading = known.prepare(table, reading)
    if not any(table.names):
        return known, _with_assumed_names(table, reading, only_acceleration=bool(facts)), reading
    names = renamed_header(table.names, reading, known)
    kept = [at for at, name in enumerate(names) if name or not table.names[at]]
    cells = table.cells if len(kept) == len(names) else table.cells[:, kept]
    return known, replace(table, names=[names[at] for at in kept], cells=cells), reading


@lru_cache(maxsize=256)  # The files of a folder mostly have one header.
def _matching(title: str, names: tuple[str, ...]) -> tuple[TableFormat, ...]:
    return tuple(one for one in table_formats() if one.matches(title, names))


def _passes_check(known: TableFormat, table: Table, reading: Reading) -> bool:
    try:
        return known.check is None or known.check(first_rows(table), reading)
    except InputError:  # If no other format fits either, reading the table will report the fault.
        return False


def stated_start(known: TableFormat, table: Table, reading: Reading) -> Stamps | None:
    """Return the time of the first row as given in the title lines, or None if they don't give it."""
    facts = known.facts_in(table.title)
    if not facts.keys() >= {"date", "time"}:
        return None
    cell = pl.DataFrame([[f"{facts['date']} {facts['time']}"]])
    line = table.title.partition(facts["date"])[0].count("\n") + 1
    return written_times(Table(table.path, ["Start Date"], cell, np.array([line]), title=table.title), 0, reading)


def first_rows(table: Table) -> Table:
    return table.take(slice(_FIRST_ROWS))


def unnamed_sensors(table: Table, reading: Reading) -> NDArray[np.float64] | None:
    """Return a headerless table's sensor values if it has three or six such columns after any times, else None."""
    columns = range(_starts_with_times(table), len(table.names))
    if len(columns) not in (3, 6) or not all(holds_numbers(table[at]) for at in columns):
        return None
    values = np.nan_to_num(np.stack([numbers(table, at, reading) for at in columns], axis=1))
    last = values[:, 3:]
    is_housekeeping = last.size and (last >= 0).all() and last.min(axis=0).any()  # Light, temperature and battery.
    return None if is_housekeeping else values


def _with_assumed_names(table: Table, reading: Reading, only_acceleration: bool) -> Table:
    """Name the columns of a table without a header: time if it has any, then acceleration, then rotation."""
    top = first_rows(table)
    if not only_acceleration and unnamed_sensors(top, reading) is None:
        raise InputError(no_header(table.path, EXAMPLE))
    timed = _starts_with_times(top)
    names = ["time"] * timed + list(_AXES[: 3 if only_acceleration else len(table.names) - timed])
    require(len(names) <= len(table.names), no_header(table.path, EXAMPLE))
    table.guesses.append(f"The columns have no names, and are taken to be {', '.join(names)}.")
    return replace(table, names=names, cells=table.cells[:, : len(names)])


def _starts_with_times(top: Table) -> bool:
    """Whether the first column holds written times, or numbers that nearly always rise or fall, as no sensor's do."""
    if not holds_numbers(top[0]):
        return True
    steps = np.diff(top[0].str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).to_numpy())
    return bool(steps.any() and max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 and len(top.names) > 3)
