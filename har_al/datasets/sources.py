"""Sources: the parts of a data set that are read one at a time, so that memory doesn't grow with its size."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from har_al.datasets.listing import Listing
from har_al.errors import InputError
from har_al.readers import Reading
from har_al.readers.file_groups import FileGroup
from har_al.readers.large_files import read_in_pieces
from har_al.readers.recordings import FileContents
from har_al.readers.streams import Units
from har_al.readers.tables import archives
from har_al.signals import Recording
from har_al.signals.axes import remap
from har_al.signals.channels import choose
from har_al.signals.disk_arrays import DiskArrays

OnFault = Callable[[Path, InputError], None]
Reader = Callable[[Mapping[str, Path], Sequence[str] | None, Reading], FileContents]

_ENDS = 1 << 16  # Bytes at each end of a file that its stamp covers.


class Source(ABC):
    """A file, a group of files or a loaded recording: the unit in which data is read and cached."""

    @property
    @abstractmethod
    def name(self) -> str:
        """A name that no other source of the data has."""

    @property
    def prefix(self) -> str:
        """The common start of the names of the source's recordings, as far as it is known before reading."""
        return self.name

    def relative(self, file: Path) -> str:
        """The path of one of the source's files, relative to the data's folder."""
        return self.name

    @property
    @abstractmethod
    def size(self) -> int:
        """The source's size in bytes."""

    @abstractmethod
    def stamp(self) -> str:
        """A fingerprint that changes when the source's content does."""

    @abstractmethod
    def read(
        self, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None = None
    ) -> dict[Path, FileContents]:
        """Read the recordings at their own rates, keyed by main file. Errors go to `on_fault`, if that is given."""


@dataclass(frozen=True, eq=False)
class Files(Source):
    """A source on disk: the files of one recording, or one zip or workbook with all its recordings."""

    listing: Listing
    groups: Sequence[FileGroup]
    reader: Reader

    @property
    def name(self) -> str:
        return self.listing.relative(self._on_disk[0])

    @property
    def prefix(self) -> str:
        return self.listing.names(self.groups)[0].parts[0] if self.listing.root.is_dir() else ""

    def relative(self, file: Path) -> str:
        return self.listing.relative(file)

    @property
    def size(self) -> int:
        return sum(file.stat().st_size for file in self._on_disk if file.exists())

    def stamp(self) -> str:
        digest = hashlib.sha256()
        for file in self._on_disk:
            try:
                with file.open("rb") as stream:
                    status = os.fstat(stream.fileno())
                    digest.update(repr((file.name, status.st_size, status.st_mtime_ns)).encode() + stream.read(_ENDS))
                    stream.seek(max(0, status.st_size - _ENDS))
                    digest.update(stream.read())
            except OSError as error:  # Reading it will report that.
                digest.update(str(error).encode(errors="replace"))
        return digest.hexdigest()

    def read(
        self, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None = None
    ) -> dict[Path, FileContents]:
        found, contents, store = [], [], DiskArrays()
        for group in self.groups:
            try:
                with self.listing.reading(*group.files.values()):
                    one = self.reader(group.files, channels, reading)
                    contents.append(kept_in(store, one) if self.groups[1:] else one)
                    found.append(group)
            except InputError as error:
                if on_fault is None:
                    raise
                on_fault(group.place, error)
        named = {}
        for group, one, name in zip(found, contents, self.listing.names(found), strict=False):
            one = one.named(name.as_posix(), name.parts[0])
            turned = tuple(remap(recording, reading.axes or {}) for recording in one.recordings)
            named[group.place] = replace(one, recordings=turned)
        return named

    @property
    def _on_disk(self) -> list[Path]:
        files = [group.place for group in self.groups] + [file for one in self.groups for file in one.files.values()]
        return list(dict.fromkeys(archives.container_of(file) or file for file in files))


@dataclass(frozen=True, eq=False)
class Loaded(Source):
    """A source in memory: one recording of a data set that is already loaded."""

    recording: Recording

    @property
    def name(self) -> str:
        return self.recording.name

    @property
    def size(self) -> int:
        return sum(segment.samples.nbytes for segment in self.recording.segments)

    def stamp(self) -> str:
        one = self.recording
        return repr((one.fingerprint, one.person, one.clock, one.clock_changes, one.calibrated, one.idle))

    def read(
        self, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None = None
    ) -> dict[Path, FileContents]:
        one = self.recording.select(choose(self.recording.channels, channels, f"Recording '{self.name}'"))
        return {Path(self.name): FileContents((one,), (), Units(), (), "", (), (), (one.rate,))}


def kept_in(store: DiskArrays, contents: FileContents) -> FileContents:
    return replace(contents, recordings=tuple(map(store.keep, contents.recordings)))


def file_sources(listing: Listing, reader: Reader = read_in_pieces) -> list[Files]:
    """A source for each recording in a listing. The recordings of one zip or workbook share a source."""
    together, strict = defaultdict(list), listing.strict()
    for group in listing.candidates:
        together[archives.container_of(group.place) or group.place].append(group)
    return [Files(strict, groups, reader) for groups in together.values()]
