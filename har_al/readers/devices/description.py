"""How a device's module describes its files."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from har_al.readers.settings import Reading
from har_al.readers.streams import Raw
from har_al.readers.tables.table import Table

NO_HEADER = r"^,+\Z"
"""The `pattern` of a table whose columns have no names."""
_NOTHING = "(?!)"


@dataclass(frozen=True)
class TableFormat:
    """What a device's or app's table leaves unsaid. Everything else is worked out as for any table.

    All patterns are regular expressions that ignore letter case.

    Attributes:
        name: What `inspect` calls the format.
        pattern: Recognises the format. It is searched for in the title lines and the header, written with commas.
        check: A further test on the first rows, for a format that its title and header don't identify.
        last_resort: Try the format only if no other fits.
        rename: New names for the columns that match a pattern in full. An empty name leaves the column out.
        units: The unit of `acc` and `gyro`, where the header gives none.
        title_facts: Patterns for the title. Their groups capture the `rate`, and the `date` and `time` of the start.
        rates: The sampling rates that the device can be set to.
        epochs: Found in the title or header if the table has a row for each epoch and so must be refused.
        zeros_are_gaps: Whether rows of zeros stand for time without samples.
        repeats_when_idle: Whether the last sample is repeated while the device is in idle sleep.
        local_clock: Whether times have no zone even if they look like Unix times, and may be a count of days.
        prepare: Rewrites the table, or fills in settings, where the attributes above are not enough.
        file_names: For files of an export whose names don't say what they hold: a pattern for the name without its
            extension, and the sensor and rest of the name that `file_groups.sensor_in_name` should return.
        notes: Reads what another file of the export says about this one, such as when it began.
    """

    name: str
    pattern: str = _NOTHING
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
    notes: Callable[[Raw, Path, Reading], Raw] | None = None

    def matches(self, top: str) -> bool:
        """Whether `pattern` is found in the text at the top of a file."""
        return re.search(self.pattern, top, re.IGNORECASE | re.MULTILINE) is not None

    def facts_in(self, title: str) -> dict[str, str]:
        found = (re.search(fact, title, re.IGNORECASE) for fact in self.title_facts)
        return {key: value for match in found if match for key, value in match.groupdict("").items()}

    def new_name(self, name: str) -> str:
        """A column's name after `rename`."""
        matches = ((re.fullmatch(pattern, name, re.IGNORECASE), new) for pattern, new in self.rename.items())
        return next((match.expand(new) for match, new in matches if match), name)


@dataclass(frozen=True)
class FileFormat:
    """A device's file that is not a table, and so needs a decoder of its own.

    Attributes:
        name: What `inspect` calls the format.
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
    read: Callable[[Path, Reading], Raw]
    read_chunks: Callable[[Path, Reading], Iterator[Raw]] | None = None
    shared_suffix: bool = False
    local_clock: bool = True
