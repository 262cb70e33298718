"""Tables of labels: intervals with a start and an end, or a diary with a start alone."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from har_al.errors import require
from har_al.readers.column_names import Role, split_unit
from har_al.readers.labels.diary_times import with_ranges_split
from har_al.readers.labels.events import is_boris
from har_al.readers.labels.label_table import LabelColumns, LabelTable, choose_tier
from har_al.readers.settings import Reading
from har_al.readers.table_layout import parse_columns
from har_al.readers.tables.files import read_table
from har_al.readers.tables.table import WrongKindError, as_written

EXAMPLE = "recording,start,end,label"

_WHEN = r"(_?(time|timestamp|date_?time|at|sample))?"
_NAMES = {
    "label": ("label", r"(activity|class|annotation|behaviou?r)(_?(name|label))?", r"code|activity_(code|id|type)"),
    "start": (
        "start",
        rf"(start(ed)?|begin|from|onset){_WHEN}",
        r"times?|timestamp|date_?time|clock|time_(of_day|range|slot)|period|when",
    ),
    "end": ("end", rf"(end(ed)?|stop|finish|to|until|offset){_WHEN}"),
    "duration": ("duration",),
    "date": (r"start_?date", "date", "day"),
    "end_date": (r"(end|stop)_?date",),
    "recording": (r"recording(_?name|_id)?", r"file(_?name|_id)?", r"(person|subject|participant|user)(_?id)?"),
}
"""For each label column, patterns for its name in order of preference."""


class RecordingError(WrongKindError):
    """A table that was given as labels holds a sensor's samples instead."""


def read_label_table(path: Path, reading: Reading, tier: str | None = None) -> LabelTable:
    """Read a CSV file or a sheet of labels. The apostrophe that `write_csv` puts before =, +, - or @ is removed."""
    table = read_table(path, lambda names: len(find_columns(names, tier)), EXAMPLE, reading)
    if holds_samples(table.names):
        raise RecordingError(f"{path} is a recording, not a file of labels. Its own `label` column needs no --labels.")
    found = find_columns(table.names, tier)
    if "start" not in found and "date" in found and table[found["date"]].str.contains(":").any():
        found["start"] = found.pop("date")
    if missing := [name for name in ("start", "label") if name not in found]:
        mend = "Name the labels' column with --coding.tier, or give it" if missing == ["label"] else "Give it"
        raise WrongKindError(f"{path} has no column for {' or '.join(missing)}. {mend} a header like: {EXAMPLE}")
    if tier is not None and not is_boris(table):
        choose_tier(path, table.names, tier, "column")
    require(len(set(found.values())) == len(found), f"{path}: --coding.tier names a column of times or recordings.")
    columns = LabelColumns(**found)
    texts = {at: as_written(table[at]) for at in (columns.label, columns.recording) if at is not None}
    cells = pl.DataFrame([texts.get(at, table[at]) for at in range(len(table.names))])
    return with_ranges_split(LabelTable(replace(table, cells=cells), columns))


def holds_samples(names: Sequence[str]) -> bool:
    return any(column.role is Role.AXIS for column in parse_columns(tuple(names)))


def find_columns(names: Sequence[str], tier: str | None = None) -> dict[str, int]:
    """The position of each of the `LabelColumns` that a header has.

    >>> find_columns(["Date", "Time", "Code", "Activity", "Notes"])
    {'label': 3, 'start': 1, 'date': 0}
    """
    plain, found = [split_unit(name)[0] for name in names], {}
    for key, patterns in _NAMES.items():
        fitting = [at for pattern in patterns for at, name in enumerate(plain) if re.fullmatch(pattern, name)]
        if key == "label" and tier is not None:
            fitting = [at for at, name in enumerate(names) if name.casefold() == tier.casefold()] or fitting
        if fitting:
            found[key] = fitting[0]
    return found
