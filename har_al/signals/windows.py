"""The window grid."""

import copy
import hashlib
import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from har_al.errors import InputWarning, first_few, require
from har_al.signals.blocks import blocks, is_large, mapped
from har_al.signals.disk_arrays import part_of
from har_al.signals.recording import Recording

MIN_LENGTH = 8


class Windows:
    """Windows of `length` samples, one every `hop` samples from the start of each segment.

    The grid knows nothing of labels, and no window spans a gap or two recordings. A window's id is its position
    here, in order of recording and time, and never changes. These arrays have an entry for each id:

    - `recording`, `segment`: positions in `recordings` and in `segments`;
    - `start`, `end`: seconds from the recording's first sample.
    """

    kept: NDArray[np.bool_] | None = None
    """In a `subset`, the mask of the whole grid's windows that it keeps; otherwise None."""

    def __init__(self, recordings: Sequence[Recording], length: int, hop: int) -> None:
        require(recordings, "There are no recordings to cut into windows.")
        self.recordings = tuple(recordings)
        self.length, self.hop = length, hop
        self.rate, self.channels = recordings[0].rate, recordings[0].channels
        require(
            length >= MIN_LENGTH and hop >= 1,
            f"Windows of {length} samples every {hop} are too fine at {self.rate:g} Hz: a window needs {MIN_LENGTH} "
            "samples and a step of one. Raise --window or lower --overlap.",
        )
        require(
            all((other.rate, other.channels) == (self.rate, self.channels) for other in recordings),
            "Recordings must share one rate and the same channels before they are cut into windows.",
        )
        self.segments = tuple(segment for recording in recordings for segment in recording.segments)
        counts = [max(0, (len(segment.samples) - length) // hop + 1) for segment in self.segments]
        owners = np.repeat(np.arange(len(recordings)), [len(recording.segments) for recording in recordings])
        self.segment = np.repeat(np.arange(len(counts)), counts)
        self.recording = owners[self.segment]
        self._offset = np.concatenate([np.arange(count) * hop for count in counts])
        origins = np.array([segment.start for segment in self.segments])[self.segment]
        self.start = (origins + self._offset / self.rate).round(6)
        self.end = (origins + (self._offset + length) / self.rate).round(6)
        short = [name for name, span in self._spans.items() if span.start == span.stop]
        report_short(short, length / self.rate, others=len(self) > 0)

    def __len__(self) -> int:
        return len(self.start)

    def __repr__(self) -> str:
        return f"<{len(self)} windows of {self.length / self.rate:g} s from {len(self.recordings)} recordings>"

    @cached_property
    def person(self) -> NDArray[np.intp]:
        """For each window, a number that the windows of one person share."""
        return np.unique([recording.person for recording in self.recordings], return_inverse=True)[1][self.recording]

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the recordings' samples, names and people, and of the grid."""
        content = [(recording.name, recording.person, recording.fingerprint) for recording in self.recordings]
        kept = b"" if self.kept is None else self.kept.tobytes()
        return hashlib.sha256(repr((content, self.length, self.hop)).encode() + kept).hexdigest()

    def subset(self, kept: NDArray[np.bool_]) -> "Windows":
        """Return the windows that the mask `kept` selects, with new ids, and a gap wherever others were left out."""
        if kept.all():
            return self
        ids, part = np.flatnonzero(kept), copy.copy(self)
        for cached in ("person", "fingerprint", "_spans"):
            vars(part).pop(cached, None)
        begins = (np.diff(ids, prepend=-2) > 1) | (np.diff(self.segment[ids], prepend=-1) > 0)
        first, last = ids[begins], ids[np.roll(begins, -1)]
        spans = zip(self.start[first], self.segment[first], self._offset[first], self._offset[last], strict=True)
        part.segments = tuple(
            part_of(self.segments[segment], float(start), int(since), int(until) + self.length)
            for start, segment, since, until in spans
        )
        part.segment = begins.cumsum() - 1
        part._offset = self._offset[ids] - self._offset[first][part.segment]
        part.recording, part.start, part.end = self.recording[ids], self.start[ids], self.end[ids]
        part.kept = kept.copy() if self.kept is None else self.kept.copy()
        if self.kept is not None:
            part.kept[self.kept] = kept
        return part

    @property
    def whole(self) -> "Windows":
        """The grid that this is a `subset` of, or else itself."""
        if self.kept is None:
            return self
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return Windows(self.recordings, self.length, self.hop)

    @property
    def steps_apart(self) -> int:
        """The number of steps along the grid from a window to the first that shares no sample with it."""
        return -(-self.length // self.hop)

    def pairs(self, steps: int = 1) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the ids of each window and of the window `steps` later, wherever no gap lies between them."""
        earlier = np.flatnonzero(self.segment[:-steps] == self.segment[steps:])
        return earlier, earlier + steps

    def of(self, name: str) -> slice:
        """Return the ids of the windows of the recording called `name`; empty if there is no such recording."""
        return self._spans.get(name, slice(0, 0))

    def signals(self, ids: ArrayLike | slice = slice(None)) -> NDArray[np.float32]:
        """Return the samples of the windows `ids`, shaped (window, channel, time); memory-mapped for a large pool."""
        chosen = _index(ids)
        segment, offset = self.segment[chosen], self._offset[chosen]
        shape = len(offset), len(self.channels), self.length
        cut = mapped(shape) if is_large(len(offset)) else np.empty(shape, dtype=np.float32)
        for block in blocks(len(offset)):
            for position in np.unique(segment[block]):
                here = segment[block] == position
                every = sliding_window_view(self.segments[position].samples, self.length, axis=0)
                if here.all() and (np.diff(firsts := offset[block]) == self.hop).all():  # One copy instead of two.
                    cut[block] = every[firsts[0] : firsts[-1] + 1 : self.hop]
                else:
                    cut[block][here] = every[offset[block][here]]
        return cut

    def table(self, ids: ArrayLike | slice = slice(None)) -> pl.DataFrame:
        """Return `recording`, `start` and `end` of the windows `ids`: the key under which labels are stored."""
        chosen = _index(ids)
        names = pl.Series([recording.name for recording in self.recordings]).gather(self.recording[chosen])
        return pl.DataFrame({"recording": names, "start": self.start[chosen], "end": self.end[chosen]})

    def with_clock(self, table: pl.DataFrame) -> pl.DataFrame:
        return with_clock(table, self.recordings)

    @cached_property
    def _spans(self) -> dict[str, slice]:
        edges = np.searchsorted(self.recording, np.arange(len(self.recordings) + 1)).tolist()
        return {recording.name: slice(*edges[at : at + 2]) for at, recording in enumerate(self.recordings)}


def report_short(names: Sequence[str], seconds: float, others: bool) -> None:
    """Warn that the named recordings are shorter than a window, or raise an InputError if there are no `others`."""
    if names:
        listed = first_few([f"'{name}'" for name in names])
        problem = f"Shorter than one window of {seconds:g} s between gaps: {listed}."
        require(others, f"{problem} Use a longer recording or a shorter --window.")
        warnings.warn(f"{problem} Left out.", InputWarning, stacklevel=3)


def _index(ids: ArrayLike | slice) -> NDArray[np.intp | np.bool_] | slice:
    """Convert ids, a mask or a slice to a NumPy index. An empty list is cast to integers, since it has no type."""
    if isinstance(ids, slice):
        return ids
    array = np.asarray(ids)
    return array if array.size else array.astype(np.intp)


def with_clock(table: pl.DataFrame, recordings: Sequence[Recording]) -> pl.DataFrame:
    """Add a last column, `time`, with each `start` as a clock time, if any recording has a clock."""
    clocks = {one.name: one.clock.replace(tzinfo=None) for one in recordings if one.clock}
    if not clocks:
        return table
    origin = pl.col("recording").replace_strict(clocks, default=None, return_dtype=pl.Datetime("us"))
    shown = table["start"].to_numpy().astype(np.float64)
    for recording in (one for one in recordings if one.clock_changes):
        own = (table["recording"] == recording.name).to_numpy()
        shown[own] = recording.shown(shown[own])
    time = origin + pl.duration(microseconds=pl.lit(pl.Series(shown * 1e6).round()))
    return table.with_columns(time=time.dt.round("1ms").dt.cast_time_unit("ms"))
