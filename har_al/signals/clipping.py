"""Detect how often an accelerometer was at the limit of its range."""

import numpy as np
from numpy.typing import NDArray

from har_al.signals.channels import Triad
from har_al.signals.chunks import once_if_long, spans
from har_al.signals.recording import Recording

RANGES = (2.0, 3.0, 4.0, 6.0, 8.0, 16.0, 32.0)
"""The measuring ranges of wearable accelerometers, in g."""

LEAST_RANGE = 1.2
"""The narrowest range, in g, that can be told from gravity."""

_BANDS = np.array([0.85, 0.95, 1.05, 1.3, np.inf])  # As shares of a range: below it, at it, overshooting it, beyond it.
_FEWEST = 3
_STEP, _STEPS = 1.005, 1200  # Other ranges are looked for in so many steps of this ratio.


@once_if_long
def clipping(recording: Recording, sensor: Triad) -> tuple[float | None, float]:
    """Return the sensor's range in g, if it was reached, and the share of samples with an axis within 5% of it.

    Few files state their range, so it is recognised by the samples that pile up there. Interpolation may overshoot it.
    """
    heights, visits = np.zeros(_STEPS, dtype=np.int64), np.zeros(_STEPS, dtype=np.int64)
    counts, total = np.zeros((len(RANGES), len(_BANDS) - 1), dtype=np.int64), 0
    for segment in recording.segments:
        total += (length := len(segment.samples))
        for span in spans(length):
            samples = segment.samples[span]
            peaks = np.maximum.reduce([np.abs(samples[:, axis]) for axis in sensor.axes])
            high = np.flatnonzero(peaks >= _BANDS[0] * LEAST_RANGE)
            peaks = peaks[high]
            steps = (np.log(peaks) / np.log(_STEP)).round().clip(0, _STEPS - 1).astype(np.intp)
            heights += np.bincount(steps, minlength=_STEPS)
            arrives = (np.diff(high, prepend=-2) > 1) | (np.abs(np.diff(steps, prepend=0)) > 2)
            visits += np.bincount(steps[arrives], minlength=_STEPS)
            counts += np.diff(np.sort(peaks).searchsorted(np.outer(RANGES, _BANDS)))
    for limit, (below, at, overshooting, beyond) in zip(RANGES, counts.tolist(), strict=True):
        if at >= _FEWEST and at > max(below, overshooting) and not beyond:
            return limit, (at + overshooting) / total
    return _other_range(heights, visits, total, recording.rate)


def _other_range(
    heights: NDArray[np.int64], visits: NDArray[np.int64], total: int, rate: float
) -> tuple[float | None, float]:
    """Find a range that is not a usual one: a height near the top that many short runs of samples share exactly.

    Args:
        heights, visits: For each step of height, how many samples have it, and how many of those came from another.
    """
    if not heights.any():
        return None, 0.0
    lowest = max(0, int(np.flatnonzero(heights)[-1]) - round(np.log(_BANDS[3]) / np.log(_STEP)))
    step = lowest + int(heights[lowest:].argmax())
    near, limit = slice(max(0, step - 1), step + 2), round(20 * _STEP**step) / 20
    at, below, above = heights[near].sum(), heights[max(0, step - 30) : near.start].sum(), heights[near.stop :].sum()
    are_runs = visits[near].sum() >= max(_FEWEST, at / rate) and at >= max(10, 1.5 * visits[near].sum())
    if limit >= LEAST_RANGE and are_runs and at > max(below, above):
        return limit, float(heights[step - 10 :].sum() / total)
    return None, 0.0
