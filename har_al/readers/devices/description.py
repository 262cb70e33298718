"""`TableFormat` and `FileFormat`, with which each device's module describes its file formats."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from har_al.readers.column_names import split_unit
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams
from har_al.readers.tables.table import Table

NO_HEADER = r"^,+\Z"
"""The `pattern` of a table whose columns have no names."""
_NOTHING = "(?!)"


def compact(name: str) -> str:
    """Return a column's name without its unit, capitals or separators, which people and spreadsheets often change.

    >>> compact("Free Acc_X (m/s^2)")
    'freeaccx'
    """
    return re.sub(r"[\W_]", "", re.sub(r"[(\[].*", "", unicodedata.normalize("NFKC", name)).lower())


@dataclass(frozen=True)
class TableFormat:
    """The conventions of a device's or app's table export. Anything not given here is inferred as for any table.

    All patterns are regular expressions that ignore letter case.

    Attributes:
        name: The format's name, as `inspect` shows it.
        pattern: A pattern to search for in the title lines and the comma-separated header.
        columns: Patterns that each match the `compact` name of one of its columns, in any order.
        check: A further test on the first rows, for a format that its title and header don't identify.
        last_resort: Try the format only if no other fits.
        rename: New names for columns, by a pattern for their `compact` name. An empty one leaves the column out.
        units: The unit of `acc` and `gyro`, where the header gives none.
        title_facts: Patterns for the title. Their groups capture the `rate`, and the `date` and `time` of the start.
        rates: The sampling rates that the device can be set to.
        epochs: A pattern for the title or header of a table of epoch summaries, which must be refused.
        zeros_are_gaps: Whether rows of zeros stand for time without samples.
        repeats_when_idle: Whether the last sample is repeated while the device is in idle sleep.
        gravity_apart: Whether gravity, where it has columns or a file of its own, is missing from the acceleration.
        local_clock: Whether times have no zone even if they look like Unix times, and may be a count of days.
        prepare: Rewrites the table, or fills in settings, where the attributes above are not enough.
        file_names: For files of an export whose names don't say what they hold: a pattern for the name without its
            extension, and the sensor and rest of the name that `file_groups.sensor_in_name` should return.
        notes: Adds metadata from another file of the export, such as the start time.
    """

    name: str
    pattern: str = ""
    columns: Sequence[str] = ()
    check: Callable[[Table, Reading], bool] | None = None
    last_resort: bool = False
    rename: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    title_facts: Sequence[str] = ()
    rates: Sequence[float] = ()
    epochs: str = _NOTHING
    zeros_are_gaps: bool = False
    repeats_when_idle: bool = False
    local_clock: bool = False
    prepare: Callable[[Table, Reading], tuple[Table, Reading]] | None = None
    file_names: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    notes: Callable[[FileStreams, Path, Reading], FileStreams] | None = None
    gravity_apart: bool = False

    def matches(self, title: str, names: Sequence[str]) -> bool:
        """Whether `pattern` and `columns` fit a table."""
        return re.search(self.pattern, f"{title}\n{','.join(names)}", re.IGNORECASE | re.MULTILINE) is not None and all(
            any(re.fullmatch(column, compact(name)) for name in names) for column in self.columns
        )

    def facts_in(self, title: str) -> dict[str, str]:
        found = (re.search(fact, title, re.IGNORECASE) for fact in self.title_facts)
        return {key: value for match in found if match for key, value in match.groupdict("").items()}

    def new_name(self, name: str) -> str:
        """Apply `rename` to a column's name. The unit in its brackets is kept, unless the new name has one."""
        matches = ((re.fullmatch(pattern, compact(name)), new) for pattern, new in self.rename.items())
        new = next((match.expand(new) for match, new in matches if match), None)
        if new is None:
            return name
        return f"{new} ({unit})" if new and "(" not in new and (unit := split_unit(name)[1]) else new


@dataclass(frozen=True)
class FileFormat:
    """A device's file format that is not a table, and so needs a decoder of its own.

    Attributes:
        name: The format's name, as `inspect` shows it.
        suffix: The extension by which its files are found in a folder.
        signature: A pattern that is found in the first bytes of such a file.
        read: Decodes a whole file.
        read_chunks: Decodes a long file a part at a time. Each part's `origin` places it in time.
        shared_suffix: Whether other kinds of file have the same extension, so that only the signature counts.
        local_clock: Whether the device's clock has no zone and ignores summer time.
    """

    name: str
    suffix: str
    signature: bytes
    read: Callable[[Path, Reading], FileStreams]
    read_chunks: Callable[[Path, Reading], Iterator[FileStreams]] | None = None
    shared_suffix: bool = False
    local_clock: bool = True
