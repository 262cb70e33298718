"""Find steps in an acceleration signal, and measure their cadence."""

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


BAND = (0.3, 4.0)
LONGEST_STRIDE = 2.0
LONGEST_STEP, LONGEST_HARD_STEP, HARD = 0.85, 0.62, 0.3
"""The longest step in seconds, and its value above an amplitude deviation of `HARD` g. Longer periods are strides."""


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


def amplitude_deviation(acceleration: NDArray[np.float32]) -> float:
    """The mean amplitude deviation (MAD) of samples shaped (time, axis): how far the magnitude is from its mean."""
    magnitudes = np.linalg.norm(acceleration, axis=1)
    return float(np.abs(magnitudes - magnitudes.mean()).mean())


def cadence(acceleration: NDArray[np.float32], rate: float) -> float | None:
    """Estimate the steps a minute, or return None without a steady rhythm. A turn of the pedals counts as two steps.

    Counting peaks is not enough: a sensor on the thigh measures that leg's steps far more strongly than the other's.

    >>> bounces = 1 + 0.3 * np.sin(2 * np.pi * 1.8 * np.arange(350) / 50)
    >>> round(cadence(np.float32(np.outer(bounces, [0, 0, 1])), rate=50))
    108
    """
    if rate <= 2 * BAND[1] or len(acceleration) < 2 * LONGEST_STRIDE * rate:
        return None
    if not len(step_times(bounce(acceleration, rate), rate)):
        return None
    smooth = np.array([band_pass(axis - axis.mean(), rate, *BAND) for axis in acceleration.T])
    power = (np.abs(np.fft.rfft(smooth, 2 * len(acceleration))) ** 2).sum(axis=0)
    finer = 4  # At 12.5 Hz, whole samples would miss the top of a peak.
    likeness = np.fft.irfft(power, finer * 2 * len(acceleration))[: round(finer * LONGEST_STRIDE * rate)]
    lags = find_peaks(likeness, height=0.3 * likeness[0])[0]
    if not len(lags):
        return None
    period = lags[likeness[lags].argmax()] / (finer * rate)
    longest_step = LONGEST_HARD_STEP if amplitude_deviation(acceleration) > HARD else LONGEST_STEP
    return float((120 if period > longest_step else 60) / period)
