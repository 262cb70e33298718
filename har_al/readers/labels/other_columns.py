"""The columns of a label file whose names don't say what they are: one may name people, and the rest are reported."""

import re
import warnings
from dataclasses import replace

import numpy as np
import polars as pl

from har_al.errors import InputWarning, first_few, require
from har_al.readers.labels.headers import plain_names
from har_al.readers.labels.label_table import LabelTable
from har_al.readers.labels.recording_names import RecordingNames
from har_al.readers.languages import in_english, weekday_number
from har_al.readers.settings import Reading
from har_al.readers.tables.table import Table, as_written

_OF_A_ROW = r"(activity|label|class|event|entry|row|line|bout|episode|annotat(or|ion)|rater|coder|observer)"
_LIKE_A_PERSON = rf"(?!{_OF_A_ROW}_)(\w*_)?(id|person|name|nom|nombre|nome|naam|navn|who|initials|serial|device)(_\w+)?"
_WHO_LABELLED = r"(\w+_)?(annotator|rater|coder|observer|labell?er|author|by)(_\w+)?"
_LIKE_A_DAY = r"(\w+_)?(day|date|week|month|year|night|visit|session|wave)(_\w+)?"
_HARMLESS = r"(\w+_)?(notes|description|confidence|source|status)|time|duration|"


def with_people_found(labels: LabelTable, by_name: RecordingNames, reading: Reading) -> LabelTable:
    """Find a column of people under a name such as `ID`, by whether its cells name any who were recorded.

    Raises:
        InputError: If such a column seems to name several people, none of whom was recorded.
    """
    table, columns = labels.table, labels.columns
    if columns.person is not None:
        return labels
    names = _other_names(labels, reading)
    alike = [at for at, name in names.items() if re.fullmatch(_LIKE_A_PERSON, name)]
    others = [at for at, name in names.items() if not re.fullmatch(_WHO_LABELLED, name)]
    if by_name.of_files([table.path], table.path.parent)[table.path]:  # Only a column of IDs overrules the file's name.
        alike, others = [at for at in alike if not _counts_rows(table[at])], []
    known = [at for at in (*alike, *others) if _names_people(table[at], by_name, numbers_count=at in alike)]
    unknown = [at for at in alike if not _counts_rows(table[at]) and columns.recording is None]
    if not known and by_name.recordings:
        for at in unknown:
            cells = [f"'{cell}'" for cell in table[at].drop_nulls().unique(maintain_order=True)]
            require(
                len(cells) < 2 or names[at] == "name",  # That may as well be the name of a code.
                f"{table.path}: column '{table.names[at]}' seems to say whose labels these are ({first_few(cells)}), "
                f"but the recordings have names like '{by_name.recordings[0].name}'. Use those names, or if it means "
                f"something else, set --reading.columns '{{{table.names[at]}: notes}}'.",
            )
        return labels
    if not (found := known or unknown):
        return labels
    at = found[0]
    if columns.recording is not None and _names_people(table[columns.recording], by_name, numbers_count=True):
        return labels
    table.guesses.append(f"Column '{table.names[at]}' is taken to say whose labels these are.")
    table = replace(table, cells=table.cells.with_columns(as_written(table[at])))
    columns = columns._replace(recording=at) if columns.recording is None else columns._replace(person=at)
    return labels._replace(table=table, columns=columns)


def unused_columns(labels: LabelTable) -> list[int]:
    """The positions of the filled columns that are not read."""
    return [at for at in range(len(labels.table.names)) if at not in labels.columns and labels.table[at].count()]


def report_unused_columns(labels: LabelTable, reading: Reading) -> None:
    """Name the columns that are not read: in a warning if one may be a person or a day, and else among the guesses."""
    table, columns = labels.table, labels.columns
    if labels.format:  # A program's own columns are known.
        return
    has_days = columns.date is not None or columns.day is not None or table[columns.start].str.len_chars().gt(13).any()
    for at, name in _other_names(labels, reading).items():
        if re.fullmatch(_LIKE_A_PERSON, name) and columns.recording is None:
            _warn(table, at, "person")
        elif (re.fullmatch(_LIKE_A_DAY, name) or _shows_days(table[at])) and not has_days:
            _warn(table, at, "day")
        elif re.fullmatch("week|month", name) and columns.day is not None:
            _warn(table, at, "date")
    if unused := [f"'{table.names[at]}'" if table.names[at] else f"number {at + 1}" for at in unused_columns(labels)]:
        table.guesses.append(
            f"Columns that are not used: {', '.join(unused)}. To use one, say what it is with --reading.columns."
        )


def _other_names(labels: LabelTable, reading: Reading) -> dict[int, str]:
    """The English names of the unused columns, without notes and what the user has set aside."""
    names = [in_english(name) for name in plain_names(labels.table.names, reading)]
    return {
        at: names[at]
        for at in unused_columns(labels)
        if not (labels.table.names[at] and re.fullmatch(_HARMLESS, names[at]))
    }


def _names_people(cells: pl.Series, by_name: RecordingNames, numbers_count: bool) -> bool:
    """Whether any of the cells names a recorded person."""
    distinct = as_written(cells.drop_nulls().unique()).to_list()
    return any(by_name.exactly(cell) for cell in distinct if numbers_count or not cell.isdecimal())


def _counts_rows(cells: pl.Series) -> bool:
    numbers = cells.cast(pl.Int64, strict=False).to_numpy()
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def _shows_days(cells: pl.Series) -> bool:
    filled = cells.drop_nulls()
    is_date = filled.str.contains(r"^\d{1,4}[./-]\d\d?[./-]\d{2,4}\b").all()
    return is_date or all(weekday_number(cell) is not None for cell in filled.unique().head(20))


def _warn(table: Table, column: int, meaning: str) -> None:
    name, first = table.names[column], table[column].drop_nulls()[0]
    mend = f"Call it `{meaning}` if it does, or else `notes`; --reading.columns can do that."
    message = f"{table.path}: column '{name}' (as in '{first}') may give the {meaning}, but is not used. {mend}"
    warnings.warn(message, InputWarning, stacklevel=2)
