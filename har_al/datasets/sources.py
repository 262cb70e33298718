"""Sources: the parts of a data set that are read one at a time, so that memory doesn't grow with its size."""

import hashlib
import os
import re
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Self

from har_al.datasets.listing import Listing
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.file_groups import FileGroup, may_name_activity
from har_al.readers.large_files import read_in_pieces
from har_al.readers.placements import joined_placements, worn_together
from har_al.readers.recordings import FileContents
from har_al.readers.settings import with_folders
from har_al.readers.streams import Units
from har_al.readers.tables import archives
from har_al.readers.wearers_clock import on_wearers_clock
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

    def with_unsmoothed(self) -> Self:
        """The same source, with the `FileContents.unsmoothed` in what it reads."""
        return self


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
            for part, one in self._read_group(group, channels, reading, on_fault):
                contents.append(kept_in(store, one) if self.groups[1:] else one)
                found.append(part)
        named = {}
        for group, one, name in zip(found, contents, self.listing.names(found), strict=False):
            one = one.named(name.as_posix(), name.parts[0])
            named[group.place] = one.with_each(partial(remap, mappings=reading.axes or {}))
        return named

    def with_unsmoothed(self) -> Self:
        return replace(self, reader=partial(read_in_pieces, unsmoothed=True))

    def _read_group(
        self, group: FileGroup, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None
    ) -> list[tuple[FileGroup, FileContents]]:
        if group.placements:
            return self._read_placements(group, channels, reading, on_fault)
        own = reading.within(self._names[group.name]) if reading.overrides else reading
        with self._faults(group, on_fault):
            return [(group, on_wearers_clock(self.reader(group.files, channels, own), own))]
        return []

    def _read_placements(
        self, group: FileGroup, channels: Sequence[str] | None, reading: Reading, on_fault: OnFault | None
    ) -> list[tuple[FileGroup, FileContents]]:
        """Read several devices as one recording.

        Each is a recording of its own if they weren't worn together, or if the `channels` are those of one unnamed
        sensor, as a model of one sensor asks for.
        """
        name, store, devices, offsets = self._names[group.name], DiskArrays(), dict[str, FileContents](), set[float]()
        for placement, part in group.placements:
            own = reading.of(*placement_names(name, placement), self._names[part.name])
            offsets.add(own.clock_offset)
            with self._faults(part, on_fault):
                devices[placement] = on_wearers_clock(kept_in(store, self.reader(part.files, None, own)), own)
        if not (parts := {placement: part for placement, part in group.placements if placement in devices}):
            return []
        joined = group._replace(placements=tuple(parts.items()))
        with self._faults(joined, on_fault):
            if not (channels and all(re.fullmatch("(acc|gyro|mag)_[xyz]|pressure", name) for name in channels)):
                like_activities = all(map(may_name_activity, parts.values()))
                if worn_together(list(devices.values()), len(offsets) > 1, like_activities):
                    return [(joined, joined_placements(devices, channels, joined.place))]
                warnings.warn(
                    f"{' and '.join(str(part.place) for part in parts.values())} differ only in a place on the body, "
                    "but no clock shows that they were worn together, so each is a recording of its own. If they "
                    "were, set "
                    f"--reading.overrides '{{{name}/{list(parts)[-1]}: {{clock_offset: SECONDS}}}}'.",
                    InputWarning,
                    stacklevel=2,
                )
            return [(parts[key], _selected(one, channels, parts[key].place)) for key, one in devices.items()]
        return []

    @cached_property
    def _names(self) -> dict[Path, str]:
        """The name that each group's recording will have, and that of each placement's alone."""
        parts = [part for group in self.groups for _, part in group.placements]
        return {
            group.name: name.as_posix()
            for groups in (parts, self.groups)
            for group, name in zip(groups, self.listing.names(groups), strict=False)
        }

    @contextmanager
    def _faults(self, group: FileGroup, on_fault: OnFault | None) -> Iterator[None]:
        try:
            with self.listing.reading(*group.files.values()):
                yield
        except InputError as error:
            if on_fault is None:
                raise
            on_fault(group.place, error)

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


def placement_names(recording: str, placement: str) -> list[str]:
    """The names by which `Reading.overrides` can mean one device of a recording, from the widest to the narrowest."""
    return [placement, *(f"{folder}/{placement}" for folder in with_folders(recording))]


def _selected(contents: FileContents, channels: Sequence[str] | None, place: Path) -> FileContents:
    chosen = choose(contents.recordings[0].channels, channels, place)
    return contents.with_each(lambda one: one.select(chosen))


def kept_in(store: DiskArrays, contents: FileContents) -> FileContents:
    return contents.with_each(store.keep)


def file_sources(listing: Listing, reader: Reader = read_in_pieces) -> list[Files]:
    """A source for each recording in a listing. The recordings of one zip or workbook share a source."""
    together, strict = defaultdict(list), listing.strict()
    for group in listing.candidates:
        together[archives.container_of(group.place) or group.place].append(group)
    return [Files(strict, groups, reader) for groups in together.values()]
