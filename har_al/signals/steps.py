"""Detect steps with an accelerometer in any orientation."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from har_al.signals.filters import band_pass

STEP_BAND = (0.5, 3.0)
"""The pass band for steps, in Hz. The filter's slope still passes a sprint, but damps a heel strike's ringing."""

LEAST_PEAK = 0.07
"""The lowest peak of a step, in g: less than a slow walk at the waist, and more than most of a car's bouncing."""

_SHORTEST_STEP, _LONGEST_STEP, _FEWEST_STEPS = 0.25, 1.25, 4
_PIECE = 30.0


def bounce(acceleration: NDArray[np.float32], rate: float) -> NDArray[np.float32]:
    """Return the signal that steps are detected in: the magnitude of samples shaped (time, axis), minus 1 g.

    Where gravity was removed, the magnitude would peak twice a step, so the direction of most movement is used instead.
    """
    pieces = np.array_split(acceleration, max(1, round(len(acceleration) / rate / _PIECE)))
    return np.concatenate([_bounce(piece) for piece in pieces])


def _bounce(piece: NDArray[np.float32]) -> NDArray[np.float32]:
    if np.linalg.norm(piece.mean(axis=0)) > 0.3:
        return np.linalg.norm(piece, axis=1) - 1
    return piece @ np.linalg.eigh(piece.T @ piece).eigenvectors[:, -1]


def step_times(bounces: NDArray[np.float32], rate: float) -> NDArray[np.float64]:
    """Return the times, in seconds, of the peaks of `bounce`. As in a pedometer, only several in a row count.

    >>> walk = np.float32(0.3 * np.sin(2 * np.pi * 1.8 * np.arange(3000) / 50))
    >>> len(step_times(walk, rate=50))
    108
    """
    smooth = band_pass(bounces, rate, *STEP_BAND)
    times = find_peaks(smooth, height=LEAST_PEAK, distance=max(1, int(_SHORTEST_STEP * rate)))[0] / rate
    walk = (np.diff(times, prepend=-np.inf) > _LONGEST_STEP).cumsum()
    return times[np.bincount(walk)[walk] >= _FEWEST_STEPS]
