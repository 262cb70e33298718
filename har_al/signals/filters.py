"""Butterworth filters for samples shaped (time, channel), run forwards and backwards so that nothing is delayed."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from har_al.errors import require

GRAVITY_CUTOFF = 0.3
"""The frequency, in Hz, below which acceleration counts as posture and not as movement."""

_ORDER = 4
_SETTLING_PERIODS = 3


def low_pass(samples: NDArray[np.float32], rate: float, cutoff: float) -> NDArray[np.float32]:
    """Keep the frequencies below `cutoff` Hz. The samples are unchanged if that is half the rate or more."""
    require(cutoff > 0, f"A filter's cut-off must be above 0 Hz, not {cutoff:g}.")
    if cutoff >= rate / 2:
        return samples
    return _zero_phase(samples, _design(cutoff, "lowpass", rate), period=rate / cutoff)


def band_pass(samples: NDArray[np.float32], rate: float, low: float, high: float) -> NDArray[np.float32]:
    """Keep the frequencies from `low` to `high` Hz, or up to half the rate if that is lower."""
    require(0 < low < high, f"A filter's band must run upwards from above 0 Hz, not from {low:g} to {high:g}.")
    if low >= rate / 2:
        return np.zeros_like(samples)
    sections = _design((low, high), "bandpass", rate) if high < rate / 2 else _design(low, "highpass", rate)
    return _zero_phase(samples, sections, period=rate / low)


@lru_cache
def _design(edges: float | tuple[float, float], kind: str, rate: float) -> NDArray[np.float64]:
    return signal.butter(_ORDER, edges, kind, fs=rate, output="sos")


def _zero_phase(samples: NDArray[np.float32], sections: NDArray[np.float64], period: float) -> NDArray[np.float32]:
    """Filter with the ends mirrored for long enough to settle; `period` is the slowest cut-off's, in samples.

    SciPy's default padding turns the signal about its last sample, which would make that one sample pass for gravity.
    """
    if not len(samples):
        return samples
    padding = min(round(_SETTLING_PERIODS * period), len(samples) - 1)
    return signal.sosfiltfilt(sections, samples, axis=0, padtype="even", padlen=padding).astype(np.float32)
