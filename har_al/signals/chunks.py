"""Process a long recording a piece at a time, so that memory does not grow with its length."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from har_al.signals.disk_arrays import DiskArrays, is_on_disk
from har_al.signals.recording import Recording, Segment
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

PIECE = 1 << 20
"""Samples in a piece: three hours at 100 Hz."""

Samples = NDArray[np.float32]
_Options = ParamSpec("_Options")
_Result = TypeVar("_Result")

IN_PIECES = ContextVar("in_pieces", default=True)


@contextmanager
def undivided() -> Iterator[None]:
    """Within the block, read and resample each recording in one piece. The samples can differ slightly that way."""
    token = IN_PIECES.set(False)
    try:
        yield
    finally:
        IN_PIECES.reset(token)


def spans(count: int, scale: float = 1.0) -> Iterator[slice]:
    """Divide `count` samples into slices of `scale` times `PIECE` samples each."""
    size = math.ceil(PIECE * scale)
    return (slice(at, min(at + size, count)) for at in range(0, count, size))


def is_long(recording: Recording, scale: float = 1.0) -> bool:
    """Whether the recording, or one with `scale` times its samples, is more than a few pieces."""
    return scale * sum(len(segment.samples) for segment in recording.segments) > 2 * PIECE


def once_if_long(
    measure: Callable[Concatenate[Recording, _Options], _Result],
) -> Callable[Concatenate[Recording, _Options], _Result]:
    """Remember what a function finds in a long recording's samples, for as long as those exist, under any name."""
    found = WeakKeyDictionary[Segment, dict[object, _Result]]()

    @wraps(measure)
    def remembering(recording: Recording, /, *args: _Options.args, **kwargs: _Options.kwargs) -> _Result:
        if not (is_long(recording) and all(map(is_on_disk, recording.segments))):  # Samples in memory may be changed.
            return measure(recording, *args, **kwargs)
        first, *others = recording.segments
        key = (*others, repr((recording.rate, recording.channels, recording.idle, args, kwargs)))
        if key not in (own := found.setdefault(first, {})):
            own[key] = measure(recording, *args, **kwargs)
        return own[key]

    return remembering


def rebuilt(recording: Recording, pieces_of: Callable[[Segment], Iterable[Samples]]) -> Recording:
    """Replace each segment's samples with the pieces that `pieces_of` gives for it, and keep them on disk."""
    store, segments = DiskArrays(), []
    for segment in recording.segments:
        for samples in pieces_of(segment):
            store.write(samples)
        segments.append(store.segment(segment.start))
    return replace(recording, segments=tuple(segments))


def transformed(recording: Recording, change: Callable[[Samples], Samples]) -> Recording:
    """Apply `change`, which must treat each sample on its own, to all of a recording's samples."""
    if is_long(recording):
        return rebuilt(recording, lambda one: (change(one.samples[span]) for span in spans(len(one.samples))))
    return replace(recording, segments=tuple(Segment(one.start, change(one.samples)) for one in recording.segments))


def without_samples(recording: Recording) -> Recording:
    """The recording with its times and gaps, but with zeros that take no memory in place of its samples."""
    blank = (Segment(one.start, np.broadcast_to(np.float32(0), one.samples.shape)) for one in recording.segments)
    return replace(recording, segments=tuple(blank))


def window_pieces(
    windows: Windows, wanted: NDArray[np.bool_], margin: float
) -> Iterator[tuple[Windows, NDArray[np.bool_]]]:
    """Divide one recording's `wanted` windows among smaller grids, each with a mask of its wanted windows.

    Each grid also has the windows within `margin` seconds on either side.
    """
    (recording,) = windows.recordings
    if not is_long(recording):
        yield windows, wanted
        return
    size, reach = max(1, PIECE // windows.hop), math.ceil(margin * windows.rate / windows.hop)
    for first, stop in (
        (at, min(at + size, end)) for start, end in true_runs(wanted) for at in range(start, end, size)
    ):
        ids = np.arange(max(0, first - reach), min(stop + reach, len(windows)))
        segments = []
        for own in np.split(ids, np.flatnonzero(np.diff(windows.segment[ids])) + 1):
            position = windows.segment[own[0]]
            whole, offset = windows.segments[position], (own[0] - windows.segment.searchsorted(position)) * windows.hop
            samples = whole.samples[offset : offset + (len(own) - 1) * windows.hop + windows.length]
            # With each channel's samples side by side, windows are cut three times as fast.
            segments.append(Segment(whole.start + offset / windows.rate, np.array(samples, order="F")))
        piece = Windows([replace(recording, segments=tuple(segments))], windows.length, windows.hop)
        yield piece, (first <= ids) & (ids < stop)
