"""Tables of labels: intervals with a start and an end, or a diary with a start alone."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from har_al.errors import require
from har_al.readers.column_names import Role, split_unit
from har_al.readers.labels.diary_days import holds_dates, share_of_days
from har_al.readers.labels.diary_times import with_ranges_split
from har_al.readers.labels.events import is_boris
from har_al.readers.labels.headers import find_columns
from har_al.readers.labels.label_table import LabelColumns, LabelTable, choose_tier
from har_al.readers.settings import Reading
from har_al.readers.table_layout import parse_columns
from har_al.readers.tables.files import read_table
from har_al.readers.tables.table import Table, WrongKindError, as_written

EXAMPLE = "recording,start,end,label"


class RecordingError(WrongKindError):
    """A table that was given as labels holds a sensor's samples instead."""


def read_label_table(path: Path, reading: Reading, tier: str | None = None) -> LabelTable:
    """Read a CSV file or a sheet of labels. The apostrophe that `write_csv` puts before =, +, - or @ is removed."""
    table = read_table(path, lambda names: len(find_columns(names, tier, reading)), EXAMPLE, reading)
    if holds_samples(table.names):
        raise RecordingError(f"{path} is a recording, not a file of labels. Its own `label` column needs no --labels.")
    found = _by_content(table, find_columns(table.names, tier, reading))
    if missing := [name for name in ("start", "label") if name not in found]:
        mend = "Name the labels' column with --coding.tier, or give it" if missing == ["label"] else "Give it"
        raise WrongKindError(
            f"{path} has no column for {' or '.join(missing)}. {mend} a header like {EXAMPLE}, or say what its own "
            f"names mean, as in: --reading.columns '{{NAME: {missing[0]}}}'"
        )
    if tier is not None and not is_boris(table):
        choose_tier(path, table.names, tier, "column")
        others = find_columns(table.names, None, reading)
        is_taken = any(at == found["label"] for key, at in others.items() if key not in ("label", "day"))
        require(not is_taken, f"{path}: --coding.tier names a column of times or recordings.")
    columns = LabelColumns(**found)
    texts = {at: as_written(table[at]) for at in (columns.label, columns.recording, columns.person) if at is not None}
    cells = pl.DataFrame([texts.get(at, table[at]) for at in range(len(table.names))])
    table = replace(table, names=_with_units(table.names, reading), cells=cells)
    return with_ranges_split(LabelTable(table, columns))


def holds_samples(names: Sequence[str]) -> bool:
    return any(column.role is Role.AXIS for column in parse_columns(tuple(names)))


def _with_units(names: Sequence[str], reading: Reading) -> list[str]:
    """Add to each name the unit that `Reading.columns` gives it, as in `{Hossz: duration (min)}`."""
    units = (split_unit(new)[1] for new in reading.renamed(names))
    return [
        f"{name} ({unit})" if unit and not split_unit(name)[1] else name
        for name, unit in zip(names, units, strict=True)
    ]


def _by_content(table: Table, found: dict[str, int]) -> dict[str, int]:
    """Settle the columns whose names leave their meaning open: "day" may hold dates, and "date" days or times."""
    found = dict(found)
    days = [found.pop(key) for key in ("date", "day") if key in found]
    if dated := [at for at in days if holds_dates(table, at) and share_of_days(table, at) <= 0.5]:
        has_times = "start" not in found and table[dated[0]].str.contains(":").any()
        found["start" if has_times else "date"] = dated[0]
    elif counted := [at for at in days if share_of_days(table, at)]:
        found["day"] = counted[0]
    elif "start" not in found and days and table[days[0]].str.contains(":").any():
        found["start"] = days[0]
    if (
        "end" not in found
        and "end_date" in found
        and table[found["end_date"]].str.contains(r":\d*[1-9]|[1-9]0?:").any()
    ):
        found["end"] = found.pop("end_date")
    if "recording" not in found and "person" in found:
        found["recording"] = found.pop("person")
    return found
