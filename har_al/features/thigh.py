"""Features for a thigh-worn accelerometer: statistics of the signal and of its spectrum, peaks and regularity."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import torch
from torch import Tensor
from torch.nn.functional import pad

from har_al.errors import require
from har_al.features.base import FeatureSet
from har_al.features.peaks import peak_sums
from har_al.features.regularity import approximate_entropy
from har_al.features.statistical import centre, quantile, ratio, sort, statistical_features
from har_al.signals import Recording, Segment
from har_al.signals.channels import triads
from har_al.signals.filters import low_pass

HIGHEST_BIN = 10
"""The highest frequency, in Hz, whose power density is a feature."""

_STATISTICS = (
    "mean",
    "standard_deviation",
    "maximum",
    "minimum",
    "interquartile_range",
    "skewness",
    "kurtosis",
    "root_mean_square",
)


def power_density(signals: Tensor, rate: float) -> Tensor:
    """Estimate Welch's one-sided power density in 1 Hz bins, from half-overlapping, Hann-tapered pieces of 1 s.

    >>> int(power_density(torch.sin(2 * torch.pi * 3 * torch.arange(500) / 50), rate=50).argmax())
    3
    """
    second = max(2, round(rate))
    length = min(second, signals.shape[-1])
    taper = torch.hann_window(length, dtype=signals.dtype, device=signals.device)
    pieces = centre(signals.unfold(-1, length, length - length // 2)) * taper
    power = torch.view_as_real(torch.fft.rfft(pieces, n=second)).square().mean(-3).sum(-1)
    power[..., 1 : (second + 1) // 2] *= 2
    return power / (rate * taper.square().sum())


def axis_features(signals: Tensor, rate: float) -> dict[str, Tensor]:
    """Compute the 34 features of each signal, by name. Time is the last axis."""
    centred = centre(signals)
    magnitudes = torch.fft.rfft(centred).abs()
    magnitudes[..., 0] = signals.sum(-1).abs()
    prominences, widths = peak_sums(centred)
    density = power_density(signals, rate)
    bins = pad(density, (0, HIGHEST_BIN + 1 - density.shape[-1]))  # Cut off, or filled up where the rate is low.
    shares = ratio(density, density.sum(-1, keepdim=True))
    return {
        **_statistics(signals),
        "peak_prominences": prominences,
        "peak_widths": widths / rate,
        "approximate_entropy": approximate_entropy(centred),
        **{f"fft_{name}": values for name, values in _statistics(magnitudes).items()},
        **{f"psd_{hertz}_hz": values for hertz, values in enumerate(bins.unbind(-1))},
        "dominant_psd": density.amax(-1),
        "spectral_entropy": torch.special.entr(shares).sum(-1) / math.log(density.shape[-1]),
    }


def sensor_features(axes: Tensor) -> dict[str, Tensor]:
    """Compute the axes' correlations (0 for a constant axis) and mean magnitude. Input is (window, 3, time)."""
    centred = centre(axes)
    directions = dict(zip("xyz", ratio(centred, centred.norm(dim=-1, keepdim=True)).unbind(1), strict=True))
    correlations = {f"correlation_{a}{b}": (directions[a] * directions[b]).sum(-1) for a, b in combinations("xyz", 2)}
    return correlations | {"magnitude": axes.square().sum(1).sqrt().mean(-1)}


def _statistics(values: Tensor) -> dict[str, Tensor]:
    found = statistical_features(values, centre(values))
    return {name: found[name] for name in _STATISTICS} | {"median": quantile(sort(values), 0.5)}


@dataclass(frozen=True)
class Thigh(FeatureSet):
    """Features for a thigh-worn sensor, after a low-pass filter: 34 a channel and 4 a sensor, so 106 for three axes.

    Each channel gives nine statistics of its samples and of its FFT magnitudes, its summed peak prominences and widths,
    its approximate entropy, and Welch's density at 0 to 10 Hz with its maximum and entropy. Each sensor gives the
    correlations of its axes and its mean magnitude.

    Args:
        cutoff: The low-pass filter's cut-off, in Hz.
    """

    cutoff: float = 10.0

    def __post_init__(self) -> None:
        require(self.cutoff > 0, f"The features' cutoff must be above 0 Hz, not {self.cutoff:g}.")

    def prepare(self, recording: Recording) -> Recording:
        smooth = (Segment(one.start, low_pass(one.samples, recording.rate, self.cutoff)) for one in recording.segments)
        return replace(recording, segments=tuple(smooth))

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        columns = [values for _, values in _columns(signals.contiguous(), channels, rate)]
        return torch.stack(columns, dim=1).nan_to_num(0, 0, 0)  # Only what overflows float32 is left to catch.

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column.

        >>> Thigh().names(["acc_x", "acc_y", "acc_z"])[::35]
        ['acc_x.mean', 'acc_y.standard_deviation', 'acc_z.maximum', 'acc.magnitude']
        """
        return [name for name, _ in _columns(torch.zeros(1, len(channels), 8), channels, rate=8)]


def _columns(signals: Tensor, channels: Sequence[str], rate: float) -> Iterator[tuple[str, Tensor]]:
    features = axis_features(signals, rate)
    for position, channel in enumerate(channels):
        yield from ((f"{channel}.{name}", values[:, position]) for name, values in features.items())
    for triad in triads(channels):
        yield from (
            (f"{triad.name}.{name}", values) for name, values in sensor_features(signals[:, triad.axes]).items()
        )
