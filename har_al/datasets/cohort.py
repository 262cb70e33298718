"""A study's recordings, read one file at a time so that memory does not grow with the number of people."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from har_al.datasets.dataset import Dataset
from har_al.datasets.folder import report_reading, require_alike
from har_al.datasets.listing import Listing
from har_al.datasets.loading import load, own_files
from har_al.errors import InputError, require
from har_al.progress import track
from har_al.readers import Reading
from har_al.readers.file_groups import FileGroup
from har_al.readers.large_files import read_in_pieces
from har_al.readers.recordings import FileContents
from har_al.readers.streams import Units, needs_degrees
from har_al.readers.tables import archives
from har_al.signals import Recording
from har_al.signals.axes import remap, warn_of_unused_mappings
from har_al.signals.chunks import without_samples
from har_al.signals.disk_arrays import DiskArrays

OnFault = Callable[[Path, InputError], None]

_ENDS = 1 << 16  # Bytes at each end of a file that its stamp covers.


class Source(ABC):
    """A part of a cohort that is read at once."""

    @property
    @abstractmethod
    def name(self) -> str:
        """A name that is unique in the cohort."""

    @property
    def prefix(self) -> str:
        """What the names of its recordings begin with, as far as that is known before it is read."""
        return self.name

    def relative(self, file: Path) -> str:
        """One of its files, as a path from the data's folder."""
        return self.name

    @property
    @abstractmethod
    def size(self) -> int:
        """Its size in bytes."""

    @abstractmethod
    def stamp(self) -> str:
        """Text that changes when the content does."""

    @abstractmethod
    def read(
        self, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None = None
    ) -> dict[Path, FileContents]:
        """The named recordings, at their own rates, by leading file. `on_fault` is given errors instead of raising."""


@dataclass(frozen=True, eq=False)
class Files(Source):
    """The files of one recording, or one zip or workbook with all its recordings."""

    listing: Listing
    groups: Sequence[FileGroup]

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
                    one = read_in_pieces(group.files, channels, reading)
                    contents.append(replace(one, recordings=tuple(map(store.keep, one.recordings))))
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
    """A recording of a data set that is already loaded."""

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
        one = self.recording.select(channels or self.recording.channels)
        return {Path(self.name): FileContents((one,), (), Units(), (), "", (), (), (one.rate,))}


class Cohort:
    """The `sources` of a folder, a file or a data set. Files are only listed; other kinds of data are loaded at once.

    Args:
        rate: The rate to load a public data set at. Files keep their own.
        lenient: Pass over an archive that can't be listed. Its error is then among the listing's `faults`.
    """

    def __init__(
        self,
        data: str | Path | Dataset | Any,
        channels: Sequence[str] | None,
        rate: float | None,
        reading: Reading,
        lenient: bool = False,
    ) -> None:
        self.channels, self.reading = channels, reading
        self.listing: Listing | None = None
        self.sources: list[Source]
        if path := own_files(data):
            self.listing = Listing(path, (lambda error: None) if lenient else None)
            together, strict = defaultdict(list), self.listing.strict()
            for group in self.listing.candidates:
                together[archives.container_of(group.place) or group.place].append(group)
            self.sources = [Files(strict, groups) for groups in together.values()]
        else:
            dataset = data if isinstance(data, Dataset) else load(data, channels=channels, rate=rate, reading=reading)
            self.sources = [Loaded(recording) for recording in dataset.recordings]

    def contents(self) -> Iterator[FileContents]:
        """Each file's recordings in turn, with the checks and messages of `load`."""
        seen: dict[Path, FileContents] = {}
        waiting, names = [], Counter[str]()

        def guesses() -> set[str | None]:
            return {guess for one in seen.values() for guess in one.units.gyro_guesses}

        def checked(read: dict[Path, FileContents]) -> Iterator[FileContents]:
            for file, one in read.items():
                seen[file] = replace(one, recordings=tuple(map(without_samples, one.recordings)))
                if self.listing:
                    require_alike(dict([next(iter(seen.items())), (file, one)]), self.reading)
                names.update(recording.name for recording in one.recordings)
                twice, count = names.most_common(1)[0]
                require(
                    count == 1, f"There are {count} files for the recording '{twice}'. Rename or remove all but one."
                )
                yield one

        for source in track(self.sources, "Files"):
            read = source.read(self.channels, self.reading)
            if any(None in one.units.gyro_guesses for one in read.values()):
                waiting.append(source)  # Until the others have shown the unit of rotation.
            else:
                yield from checked(read)
            del read
        reading = replace(self.reading, gyro_unit="deg/s") if needs_degrees({*guesses(), None}) else self.reading
        for source in waiting:
            yield from checked(source.read(self.channels, reading))
        if self.listing:
            self.listing.report_unread(self.groups_of(seen))
            require_alike(seen, self.reading)
            report_reading(seen.values())
            warn_of_unused_mappings([one for read in seen.values() for one in read.recordings], self.reading.axes or {})

    def groups_of(self, files: Collection[Path]) -> list[FileGroup]:
        """The listed groups of files that have these leading files."""
        return [group for group in self.listing.candidates if group.place in files] if self.listing else []
