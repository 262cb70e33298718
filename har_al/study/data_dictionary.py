"""The columns of a summary's tables: their names, and the data dictionary that explains them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import polars as pl

_LONGEST = 32  # Bytes of an activity's name in a column's, which SPSS limits to 64.


class Column(NamedTuple):
    name: str
    unit: str
    meaning: str


def column_words(names: Iterable[str]) -> dict[str, str]:
    """Turn each name into a form that R and SPSS accept in a column's name. No two differ only in their case.

    >>> column_words(["Stairs (up)", "stairs-up", "går", "?"])
    {'Stairs (up)': 'Stairs_up', 'stairs-up': 'stairs_up_2', 'går': 'går', '?': 'class'}
    """
    words: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name))
        word = stem = plain.encode()[:_LONGEST].decode(errors="ignore").strip("_") or "class"
        taken, number = {other.casefold() for other in words.values()}, 1
        while word.casefold() in taken:
            number += 1
            word = f"{stem}_{number}"
        words[name] = word
    return words


def typed(rows: Iterable[Sequence[Any]], columns: Sequence[Column]) -> pl.DataFrame:
    """Build a table whose types follow from the columns' units. A short row is padded with empty cells."""
    kinds = {"": pl.String, "count": pl.Int64, "1 or 0": pl.Int64}
    schema = {column.name: kinds.get(column.unit, pl.Float64) for column in columns}
    return pl.DataFrame([[*row, *[None] * (len(columns) - len(row))] for row in rows], schema, orient="row")


def dictionary(tables: dict[str, Sequence[Column]]) -> pl.DataFrame:
    """The data dictionary, with a row for each column of each file."""
    rows = [(file, *column) for file, columns in tables.items() for column in columns]
    return pl.DataFrame(rows, ["file", "column", "unit", "meaning"], orient="row")


PERSON = Column("person", "", "The first folder or file under the data's folder, or the name in a subject column.")
RECORDING = Column("recording", "", "The file's path from the data's folder, without its extension.")
START = Column("start", "s", "From the recording's first sample.")
END = Column("end", "s", "From the recording's first sample.")

BOUTS = [
    RECORDING,
    START,
    END,
    Column("label", "", "The class, or not_worn. A gap in the recording ends a bout, and has no row."),
    PERSON,
    Column("answered_seconds", "s", "How much of the bout a person labelled, or an imported file."),
    Column("time", "", "The start on the clock. Empty for a recording without one."),
]
