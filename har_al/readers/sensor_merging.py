"""Resampling several sensors' streams onto the even grid of the leading sensor."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.streams import SampleStream
from har_al.signals import Segment
from har_al.signals.channels import unit
from har_al.signals.resample import even_segments, longest_step, sampled_at

_SILENT_LOSS = 1.0
"""Seconds that may be lost without a warning, since sensors start and stop one after another."""


def joined(
    lead: SampleStream, others: Sequence[SampleStream], place: Path, nearest: bool = False
) -> tuple[Segment, ...]:
    """Merge the channels of `lead` and `others` into segments, wherever all motion sensors have values."""
    require(
        all((other.clock is None) == (lead.clock is None) for other in others),
        f"{place}: some sensors' files have dates and some don't, so they can't be lined up. Export them alike.",
    )
    shifted = [other.times + _lag(other, lead) for other in others]
    times, values = lead.times, lead.values
    if essential := [at for at, other in zip(shifted, others, strict=True) if unit(other.channels[0])]:
        shared = np.all([_covered(times, at) for at in essential], axis=0)
        require(
            shared.sum() > 1,
            f"{place}: it and the other sensors' files never have values at once. Choose some with --channels.",
        )
        if (lost := np.count_nonzero(~shared) / lead.rate) > _SILENT_LOSS:
            message = f"{place}: {lost:.0f} s were left out, in which not every sensor has values."
            warnings.warn(message, InputWarning, stacklevel=2)
        times, values = times[shared], values[shared]
    segments = even_segments(times, values, lead.rate, nearest)
    if not others:
        return segments
    grids = [segment.start + np.arange(len(segment.samples)) / lead.rate for segment in segments]
    grid, cuts = np.concatenate(grids), np.cumsum([len(grid) for grid in grids[:-1]], dtype=int)
    added = [
        sampled_at(grid, lead.rate, at, other.values, other.rate, nearest)
        for at, other in zip(shifted, others, strict=True)
    ]
    return tuple(
        Segment(segment.start, np.hstack([segment.samples, extra]))
        for segment, extra in zip(segments, np.split(np.hstack(added), cuts), strict=True)
    )


def _lag(stream: SampleStream, lead: SampleStream) -> float:
    """Return the seconds from the start of `lead` to that of `stream`. A clock without a zone takes the other's."""
    if stream.clock and lead.clock and (stream.clock.tzinfo is None) != (lead.clock.tzinfo is None):
        return (stream.clock.replace(tzinfo=None) - lead.clock.replace(tzinfo=None)).total_seconds()
    return round(stream.origin - lead.origin, 6)


def _covered(moments: NDArray[np.float64], times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the `moments` that lie between two of `times` with no gap, or within a median step of one."""
    after = np.searchsorted(times, moments).clip(1, len(times) - 1)
    since, until = moments - times[after - 1], times[after] - moments
    inside = (since >= 0) & (until >= 0) & (since + until <= longest_step(times))
    return inside | (np.minimum(np.abs(since), np.abs(until)) <= np.median(np.diff(times)))
