"""Estimate the cadence, in steps a minute, from a few seconds of acceleration by autocorrelation."""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from har_al.signals.filters import band_pass
from har_al.signals.steps import bounce, step_times

BAND = (0.3, 4.0)
LONGEST_STRIDE = 2.0
LONGEST_STEP, LONGEST_HARD_STEP, HARD = 0.85, 0.62, 0.3
"""The longest step in seconds, and its value above an amplitude deviation of `HARD` g. Longer periods are strides."""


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
