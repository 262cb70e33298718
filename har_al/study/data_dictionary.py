"""The data dictionary that explains a summary's tables, and the columns that several of them share."""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from har_al.measures import Column


def typed(rows: Iterable[Sequence[Any]], columns: Sequence[Column]) -> pl.DataFrame:
    """Build a table whose types follow from the columns' units. A short row is padded with empty cells."""
    kinds = {"": pl.String, "count": pl.Int64, "1 or 0": pl.Int64}
    schema = {column.name: kinds.get(column.unit, pl.Float64) for column in columns}
    return pl.DataFrame([[*row, *[None] * (len(columns) - len(row))] for row in rows], schema, orient="row")


def dictionary(tables: dict[str, Sequence[Column]]) -> pl.DataFrame:
    """The data dictionary, with a row for each column of each file."""
    rows = [(file, column.name, column.unit, column.meaning) for file, columns in tables.items() for column in columns]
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

EPOCHS = [
    RECORDING,
    START,
    END,
    Column("label", "", "The class, or not_worn, that fills most of the epoch. A gap in the recording has no rows."),
    Column("enmo_mg", "mg", "The mean ENMO of its worn time."),
    Column("steps", "count", "Steps while on foot, in its worn time."),
    Column("asleep", "1 or 0", "Whether most of it is sleep within a sleep period. Empty where that is unknown."),
    Column("in_sleep_period", "1 or 0", "Whether most of it lies in a sleep period."),
    Column("worn_seconds", "s", "How much of it was recorded and worn."),
    PERSON,
    Column("day", "", "The day of days.csv in which it begins. Empty outside the person's dates."),
    Column("time", "", "The start on the clock. Empty for a recording without one."),
]
