"""Keeping samples on disk, so that memory doesn't grow with the number of recordings."""

import tempfile
import weakref
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from har_al.files import DiskFullError, cache_folder
from har_al.signals.recording import Recording, Segment

IN_MEMORY = 1 << 27
"""Bytes of samples that stay in memory: a day of one accelerometer at 100 Hz."""
_COPIED = 1 << 20  # Samples at a time.


def scratch_file() -> IO[bytes]:
    """A temporary file in the cache folder, since the system's temporary folder may itself be in memory."""
    cache_folder().mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryFile(dir=cache_folder())


def is_on_disk(segment: Segment) -> bool:
    return isinstance(segment, _SegmentOnDisk)


def part_of(segment: Segment, start: float, first: int, stop: int) -> Segment:
    """The segment's samples from `first` to `stop`, without a copy. Those on disk stay there."""
    if not isinstance(segment, _SegmentOnDisk):
        return Segment(start, segment.samples[first:stop])
    store, offset, (length, channels) = segment._place
    return _on_disk(start, store, offset + 4 * channels * first, (min(stop, length) - first, channels))


def _on_disk(start: float, store: "DiskArrays", offset: int, shape: tuple[int, ...]) -> Segment:
    stored = object.__new__(_SegmentOnDisk)
    vars(stored).update(start=start, _place=(store, offset, shape))
    return stored


class DiskArrays:
    """Moves recordings' samples to a temporary file beyond `IN_MEMORY` bytes. The file is deleted when unused."""

    def __init__(self) -> None:
        self._room = IN_MEMORY
        self._file: IO[bytes] | None = None
        self._offset, self._shape = 0, (0, 0)

    def keep(self, recording: Recording) -> Recording:
        """Return the recording with its samples on disk, unless memory still has room or the disk has none."""
        stores = {segment._place[0] for segment in recording.segments if isinstance(segment, _SegmentOnDisk)}
        if stores == {self}:
            return recording
        size = sum(segment.samples.nbytes for segment in recording.segments)
        if size > self._room:
            with suppress(OSError):
                return replace(recording, segments=tuple(map(self._store, recording.segments)))
        self._room -= size
        if stores and self._room >= 0:  # Or every recording would keep a temporary file of its own open.
            return replace(
                recording, segments=tuple(Segment(one.start, one.samples.copy()) for one in recording.segments)
            )
        return recording

    def mapped(self, offset: int, shape: tuple[int, ...]) -> NDArray[np.float32]:
        assert self._file is not None
        return np.asarray(np.memmap(self._file, np.float32, "c", offset, shape))

    def write(self, samples: NDArray[np.float32]) -> None:
        """Add samples to the segment that is being written."""
        if self._file is None:
            self._file = scratch_file()
            weakref.finalize(self, self._file.close)
        if not self._shape[0]:
            self._offset = self._file.seek(0, 2)
        try:
            self._file.write(np.ascontiguousarray(samples, np.float32).data)
            self._file.flush()
        except OSError as error:
            self._shape = 0, 0
            mend = "Set HAR_AL_CACHE to a folder with room."
            raise DiskFullError(f"Can't keep samples in {cache_folder()}: {error.strerror}. {mend}") from error
        self._shape = self._shape[0] + len(samples), samples.shape[1]

    def branched(self) -> "DiskArrays":
        """Another store, which begins with a copy of the segment that is being written."""
        other = DiskArrays()
        for at in range(0, self._shape[0], _COPIED):
            other.write(self.mapped(self._offset, self._shape)[at : at + _COPIED])
        return other

    def segment(self, start: float) -> Segment:
        """End the segment that is being written, and return it."""
        stored, self._shape = _on_disk(start, self, self._offset, self._shape), (0, 0)
        return stored

    def _store(self, segment: Segment) -> Segment:
        self.write(segment.samples)
        return self.segment(segment.start)


class _SegmentOnDisk(Segment):
    """A segment whose samples are memory-mapped on each use, so that they take memory only while they are worked on."""

    _place: tuple[DiskArrays, int, tuple[int, ...]]

    def __new__(cls, start: float, samples: NDArray[np.float32]) -> Any:
        """Return an ordinary in-memory segment when constructed from samples, as by `dataclasses.replace`."""
        return Segment(start, samples)

    @property
    def samples(self) -> NDArray[np.float32]:
        store, offset, shape = self._place
        return store.mapped(offset, shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Segment, (self.start, self.samples)
