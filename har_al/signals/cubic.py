"""Interpolation of unevenly timed samples, compiled by numba. It is slow to import, so import it late."""

from functools import partial

import numpy as np

from har_al.signals.jit import compiled

_exact = partial(compiled, exact=True)


@_exact
def interpolate(wanted: np.ndarray, positions: np.ndarray, samples: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with a cubic Hermite curve through `samples`, at rising `wanted` positions. The ends are held.

    The slope at a sample is taken across both its neighbours. That stays tame where two samples nearly share a time,
    which a spline's would not. The order of the arithmetic is scipy's `CubicHermiteSpline`'s, since stored fingerprints
    of recordings depend on every bit.
    """
    last = len(positions) - 1
    left = max(0, min(np.searchsorted(positions, wanted[0]) - 1, last - 1))
    for row in range(len(wanted)):
        at = min(max(wanted[row], positions[0]), positions[last])
        while left < last - 1 and positions[left + 1] <= at:
            left += 1
        before, right, after = max(left - 1, 0), left + 1, min(left + 2, last)
        left_share, right_share = 1 / (right - before), 1 / (after - left)
        left_span = max((positions[right] - positions[before]) * left_share, 0.5)
        right_span = max((positions[after] - positions[left]) * right_share, 0.5)
        width, step = positions[right] - positions[left], at - positions[left]
        for channel in range(samples.shape[1]):
            value = np.float64(samples[left, channel])
            left_slope = (samples[right, channel] - samples[before, channel]) * left_share / left_span
            right_slope = (samples[after, channel] - samples[left, channel]) * right_share / right_span
            chord = (samples[right, channel] - value) / width
            bend = (left_slope + right_slope - 2 * chord) / width
            square, cube = (chord - left_slope) / width - bend, bend / width
            result[row, channel] = value + left_slope * step + square * (step * step) + cube * (step * step * step)


@_exact
def take_nearest(wanted: np.ndarray, positions: np.ndarray, samples: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with the sample that is nearest to each of the rising `wanted` positions; in a tie, the earlier."""
    nearest = 0
    for row in range(len(wanted)):
        while nearest < len(positions) - 1 and (positions[nearest + 1] + positions[nearest]) / 2 < wanted[row]:
            nearest += 1
        for channel in range(samples.shape[1]):
            result[row, channel] = samples[nearest, channel]
