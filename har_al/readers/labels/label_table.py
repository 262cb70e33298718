"""The table that every kind of label file is first turned into."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al.errors import InputError, InputWarning, require
from har_al.readers.tables.table import Table


class NoLabelsError(InputError):
    """A valid label file has no labels for these recordings. Among other files, that is only a warning."""


class LabelColumns(NamedTuple):
    """The positions of a label table's columns. A diary has neither `end` nor `duration`.

    Attributes:
        recording: The column that names a recording or, if there is no such column, a person.
        person: The column of people, where another names their recordings.
        day: The column of day numbers or weekdays, where there are no dates.
        zone: The column of the time zone that each row's times are in.
    """

    label: int
    start: int
    end: int | None = None
    duration: int | None = None
    date: int | None = None
    end_date: int | None = None
    recording: int | None = None
    person: int | None = None
    day: int | None = None
    zone: int | None = None


class LabelTable(NamedTuple):
    """A label file's rows.

    Attributes:
        document: Whether a program wrote it, so that its numbers have decimal points.
        copied: Whether its times are copied from the recording's own time column.
        end_shares_date: Whether each end was given its start's date, so that an earlier one is past midnight.
        format: The name of the file's format in `inspect`, if it is not a plain table.
    """

    table: Table
    columns: LabelColumns
    document: bool = False
    copied: bool = False
    end_shares_date: bool = False
    format: str = ""


class Region(NamedTuple):
    """One label in an ELAN or Label Studio file. `place` is its line or number, and `recording` may be unknown."""

    place: int
    recording: str | None
    start: str | None
    end: str | None
    label: str


def table_of_regions(path: Path, regions: Sequence[Region], unit: str, row_word: str = "line") -> LabelTable:
    """Build a LabelTable from regions. Times are in `unit` from the first sample or, with no unit, are `copied`."""
    labels = [unicodedata.normalize("NFC", region.label).strip() or None for region in regions]
    rows = [(label, one.start, one.end, one.recording) for label, one in zip(labels, regions, strict=True)]
    cells = pl.DataFrame(rows, dict.fromkeys("0123", pl.String), orient="row")
    names = ["label", *(f"{edge} ({unit})" if unit else edge for edge in ("start", "end")), "recording"]
    table = Table(path, names, cells, np.array([region.place for region in regions], dtype=np.int64), row_word=row_word)
    return LabelTable(
        table, LabelColumns(0, 1, 2, recording=3 if table[3].count() else None), document=True, copied=not unit
    )


def choose_tier(path: Path, names: Sequence[str], wanted: str | None, noun: str) -> str:
    """Choose among a file's label tracks: the `wanted` one, the only one, or the one called "activity" or "label"."""
    if wanted is None:
        fitting = [name for name in names if len(names) == 1 or re.fullmatch(r"activit(y|ies)|labels?", name, re.I)]
    else:
        fitting = [wanted] if wanted in names else [name for name in names if name.casefold() == wanted.casefold()]
    problem = f"has labels in more than one {noun}" if wanted is None else f"has no labels in a {noun} '{wanted}'"
    mend = f"Set --coding.tier to one of: {', '.join(map(repr, names))}."
    require(len(fitting) == 1, f"{path} {problem}. {mend}")
    if wanted is None and len(names) > 1:
        warnings.warn(f"{path} {problem}, and only '{fitting[0]}' was read. {mend}", InputWarning, stacklevel=2)
    return fitting[0]
