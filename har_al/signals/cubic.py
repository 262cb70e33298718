"""Interpolation of unevenly timed samples, compiled by numba. It is slow to import, so import it late."""

from functools import partial

import numpy as np

from har_al.signals.jit import compiled

_exact = partial(compiled, exact=True)
_BLOCK = 256


@_exact
def interpolate(wanted: np.ndarray, positions: np.ndarray, samples: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with a cubic Hermite curve through `samples`, at rising `wanted` positions. The ends are held.

    The slope at a sample is taken across both its neighbours. That stays tame where two samples nearly share a time,
    which a spline's would not. The order of the arithmetic is scipy's `CubicHermiteSpline`'s, since stored fingerprints
    of recordings depend on every bit.
    """
    last = len(positions) - 1
    left = max(0, min(np.searchsorted(positions, wanted[0]) - 1, last - 1))
    lefts, knots, curve = np.empty(_BLOCK, np.intp), np.empty((6, _BLOCK)), np.empty(_BLOCK, np.float32)
    near = np.empty((4, _BLOCK), samples.dtype)
    for first in range(0, len(wanted), _BLOCK):
        rows = min(_BLOCK, len(wanted) - first)
        for row in range(rows):
            at = min(max(wanted[first + row], positions[0]), positions[last])
            while left < last - 1 and positions[left + 1] <= at:
                left += 1
            before, right, after = max(left - 1, 0), left + 1, min(left + 2, last)
            left_share, right_share = 0.5 if before < left else 1.0, 0.5 if after > right else 1.0
            lefts[row], knots[0, row], knots[1, row] = left, left_share, right_share
            knots[2, row] = max((positions[right] - positions[before]) * left_share, 0.5)
            knots[3, row] = max((positions[after] - positions[left]) * right_share, 0.5)
            knots[4, row], knots[5, row] = positions[right] - positions[left], at - positions[left]
        for channel in range(samples.shape[1]):
            for row in range(rows):
                own = lefts[row]
                near[0, row], near[1, row] = samples[max(own - 1, 0), channel], samples[own, channel]
                near[2, row], near[3, row] = samples[own + 1, channel], samples[min(own + 2, last), channel]
            _hermite(near, knots, curve[:rows])
            for row in range(rows):
                result[first + row, channel] = curve[row]


@_exact
def _hermite(near: np.ndarray, knots: np.ndarray, curve: np.ndarray) -> None:
    """Fill `curve` from the four samples around each place. It is a loop of its own so that it can be vectorised."""
    before, left, right, after = near[0], near[1], near[2], near[3]
    left_share, right_share, left_span, right_span = knots[0], knots[1], knots[2], knots[3]
    widths, steps = knots[4], knots[5]
    for at in range(len(curve)):
        value, width, step = np.float64(left[at]), widths[at], steps[at]
        left_slope = (right[at] - before[at]) * left_share[at] / left_span[at]
        right_slope = (after[at] - left[at]) * right_share[at] / right_span[at]
        chord = (right[at] - value) / width
        bend = (left_slope + right_slope - 2 * chord) / width
        square, cube = (chord - left_slope) / width - bend, bend / width
        curve[at] = value + left_slope * step + square * (step * step) + cube * (step * step * step)


@_exact
def take_nearest(wanted: np.ndarray, positions: np.ndarray, samples: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with the sample that is nearest to each of the rising `wanted` positions; in a tie, the earlier."""
    nearest = 0
    for row in range(len(wanted)):
        while nearest < len(positions) - 1 and (positions[nearest + 1] + positions[nearest]) / 2 < wanted[row]:
            nearest += 1
        for channel in range(samples.shape[1]):
            result[row, channel] = samples[nearest, channel]
