"""Summarising a label file for `inspect`, without placing it on any recording."""

from collections import Counter
from pathlib import Path
from typing import Any

from har_al.readers import Coding, Reading
from har_al.readers.labels.entries import Entries, TimeOrigin
from har_al.readers.labels.files import read_entries
from har_al.readers.times.dates import Stamps

_TIMES = {
    TimeOrigin.ELAPSED: "seconds from the recording's first sample",
    TimeOrigin.BARE: "plain numbers, taken to be seconds from the recording's first sample",
    TimeOrigin.DAILY: "times of day without dates",
    TimeOrigin.DATED: "dates and times",
}
_BY_DAY = "times of day, on numbered or named days"


def label_file_facts(path: Path, reading: Reading, coding: Coding) -> dict[str, Any]:
    """Describe a label file: its format, columns and times, its rows of each class, and whom it names."""
    sheets = read_entries(path, reading, coding)
    codes = [code for one in sheets for code in one.file.table[one.file.columns.label].drop_nulls()]
    names = (one.file.table[at] for one in sheets if (at := one.file.columns.recording) is not None)
    first, last = sheets[0], sheets[-1]
    return {
        "name": path.name,
        "format": first.file.format or ("diary" if first.end is None else "table of intervals"),
        "rows": len(codes),
        "labels": dict(Counter(coding.class_of(code) or code for code in codes)),
        "times": _BY_DAY
        if first.file.columns.day is not None and first.start.scale is TimeOrigin.DAILY
        else _TIMES[first.start.scale],
        "first": _shown(first, first.start.seconds[0]),
        "last": _shown(last, (last.end or last.start).seconds[-1]),
        "names": list(dict.fromkeys(name for column in names for name in column.drop_nulls())),
        "columns": _columns(first),
        "guesses": list(dict.fromkeys(guess for one in sheets for guess in one.file.table.guesses)),
    }


def _columns(entries: Entries) -> dict[str, str]:
    """The header of the column that gives each of a label's parts."""
    columns = entries.file.columns._asdict()
    return {part: entries.file.table.names[at] for part, at in columns.items() if at is not None}


def _shown(entries: Entries, seconds: float) -> str:
    if not entries.start.scale.is_clock:
        return f"{seconds:g} s"
    return f"{Stamps.of(seconds).clock(0):{'%F %T' if entries.start.scale is TimeOrigin.DATED else '%T'}}"
