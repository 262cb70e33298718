"""Fill or drop the channels of sensors that drop out while the others carry on. A missing sample is a NaN."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.signals.recording import Recording

MAX_MISSING = 0.3


def spline_filled(samples: NDArray[np.float32]) -> NDArray[np.float32]:
    """Fill the holes in samples shaped (time, channel) by a cubic spline through the rest of their channel.

    A spline swings wildly in a long hole and beyond its ends. So a filled value stays within the range that the
    channel was seen in, and a hole at either end repeats the nearest sample. Each channel needs one sample.

    >>> spline_filled(np.float32([[0], [1], [np.nan], [9], [16], [np.nan]])).ravel()
    array([ 0.,  1.,  4.,  9., 16., 16.], dtype=float32)
    """
    from scipy.interpolate import CubicSpline  # It takes a second to import, and most data needs none of it.

    filled, present = samples.copy(), np.isfinite(samples)
    for channel in np.flatnonzero(~present.all(axis=0)):
        known, holes = np.flatnonzero(present[:, channel]), np.flatnonzero(~present[:, channel])
        values = samples[known, channel]
        guesses = CubicSpline(known, values)(holes.clip(known[0], known[-1])) if len(known) > 1 else values
        filled[holes, channel] = guesses.clip(values.min(), values.max())
    return filled


def without_missing(recordings: Sequence[Recording]) -> tuple[Recording, ...]:
    """Drop the faulty channels of recordings that share their channels, and fill the holes in the others.

    A channel is faulty if it lacks more than `MAX_MISSING` of all its samples, or the whole of a segment: nothing is
    filled from across a gap.
    """
    channels = np.array(recordings[0].channels)
    segments = [segment.samples for recording in recordings for segment in recording.segments]
    present = np.array([np.isfinite(samples).sum(axis=0) for samples in segments])
    total = sum(map(len, segments))
    faulty = ((total - present.sum(axis=0)) / total > MAX_MISSING) | (present == 0).any(axis=0)
    fault = f"over {MAX_MISSING:.0%} of the samples, or a whole stretch of recording"
    require(
        not faulty.all(),
        f"Every channel of '{recordings[0].name}' and the recordings with it lacks {fault}. Choose other --channels.",
    )
    if faulty.any():
        warnings.warn(f"Left out for lacking {fault}: {', '.join(channels[faulty])}.", InputWarning, stacklevel=2)
    return tuple(_filled(recording.select(channels[~faulty].tolist())) for recording in recordings)


def _filled(recording: Recording) -> Recording:
    segments = tuple(replace(segment, samples=spline_filled(segment.samples)) for segment in recording.segments)
    return replace(recording, segments=segments)
