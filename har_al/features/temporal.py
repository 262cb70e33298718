"""Features of how a signal changes within a window. Time is the last axis."""

import math

import torch
from torch import Tensor

from har_al.features.statistical import ratio


def first(holds: Tensor) -> Tensor:
    """The position of the first true value along the last axis, or that axis's length if there is none.

    >>> first(torch.tensor([[False, True, True], [False, False, False]]))
    tensor([1, 3], dtype=torch.int32)
    """
    length = holds.shape[-1]
    countdown = torch.arange(length, 0, -1, dtype=torch.int32, device=holds.device)
    return length - (holds * countdown).amax(-1)


def slope(values: Tensor) -> Tensor:
    """The slope, per step along the last axis, of the least-squares line.

    >>> slope(torch.tensor([1.0, 3.0, 5.0]))
    tensor(2.)
    """
    steps = torch.arange(values.shape[-1], dtype=values.dtype, device=values.device)
    steps = steps - steps.mean()
    return (values * steps).sum(-1) / steps.square().sum()


def zero_crossings(signals: Tensor) -> Tensor:
    """Count how often each signal changes sign, with 0 as a sign of its own.

    >>> zero_crossings(torch.tensor([1.0, -2.0, -1.0, 3.0]))
    tensor(2.)
    """
    return signals.sign().diff().abs_().clamp_(max=1).sum(-1)


def autocorrelation_lag(power: Tensor) -> Tensor:
    """The first lag, in samples, at which the autocorrelation is under 1/e, from `spectral.Spectrum.padded_power`.

    Lags up to a third of the window are tried. If none is low enough, the result is the next lag. A constant signal
    gets 1.
    """
    length = power.shape[-1] - 1
    lags = torch.arange(length // 3 + 1, device=power.device)
    covariance = torch.fft.irfft(power)[..., : len(lags)] / (length - lags)
    return 1 + first(covariance[..., 1:] <= covariance[..., :1] / math.e).to(power.dtype)


def temporal_features(signals: Tensor, centred: Tensor, padded_power: Tensor, rate: float) -> dict[str, Tensor]:
    """Compute the temporal features of each signal, by name."""
    seconds = torch.arange(signals.shape[-1], dtype=signals.dtype, device=signals.device) / rate
    squares = signals.square()
    energy = squares.sum(-1)
    return {
        "total_energy": energy / seconds[-1],
        "centroid": ratio((squares * seconds).sum(-1), energy),
        "zero_crossings": zero_crossings(signals),
        "autocorrelation_lag": autocorrelation_lag(padded_power),
        "slope": slope(centred),
    }
