"""Features of a window's spectrum. Time or frequency is the last axis."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from har_al.features.statistical import ratio
from har_al.features.temporal import first, slope


@dataclass(frozen=True)
class Spectrum:
    """One FFT of each signal, in the forms that the features need.

    The centred signal is padded to twice its length, as its autocorrelation requires. Every second bin of that
    transform is a bin of the plain one.
    """

    rate: float
    length: int
    padded_power: Tensor
    """Squared magnitudes of the padded transform."""
    bins: Tensor
    """The plain transform of the centred signal, complex."""
    magnitudes: Tensor
    """Magnitudes of the plain transform, with the signal's offset back at 0 Hz."""

    @classmethod
    def of(cls, signals: Tensor, centred: Tensor, rate: float) -> Self:
        length = signals.shape[-1]
        padded = torch.fft.rfft(centred, n=2 * length)
        power = _power(padded)
        magnitudes = power[..., ::2].contiguous().sqrt_()
        magnitudes[..., 0] = signals.sum(-1).abs()
        return cls(rate, length, power, padded[..., ::2], magnitudes)

    @property
    def resolution(self) -> float:
        """The spacing of the frequency bins, in Hz."""
        return self.rate / self.length

    @property
    def frequencies(self) -> Tensor:
        return torch.fft.rfftfreq(self.length, 1 / self.rate, dtype=self.magnitudes.dtype, device=self.bins.device)


def fundamental_frequency(spectrum: Spectrum) -> Tensor:
    """Return the frequency of the lowest peak with 30% or more of the top magnitude (0 Hz aside); 0 if none."""
    heights = spectrum.magnitudes.clone()
    heights[..., 0] = 0
    floor = torch.maximum(heights[..., :-2], heights[..., 2:]).clamp_(min=0.3 * heights.amax(-1, keepdim=True))
    peak = 1 + first(heights[..., 1:-1] > floor)
    return spectrum.frequencies[peak % (heights.shape[-1] - 1)]


def peak_density(spectrum: Spectrum) -> Tensor:
    """The highest one-sided power density of the centred signal under a Hann window.

    The Hann window has three terms, so it is applied by mixing each bin with its two neighbours.
    """
    bins, length = spectrum.bins, spectrum.length
    beyond = length - bins.shape[-1]  # The bin past the last mirrors this one, as the bin before 0 mirrors bin 1.
    wrapped = torch.cat([bins[..., 1:2].conj(), bins, bins[..., beyond : beyond + 1].conj()], dim=-1)
    power = _power((wrapped[..., :-2] + wrapped[..., 2:]).sub_(wrapped[..., 1:-1], alpha=2))
    power[..., 1 : (length + 1) // 2] *= 2
    return power.amax(-1) / (6 * length * spectrum.rate)  # The mix is 4 times too large; Hann's mean square is 3/8.


def variation(magnitudes: Tensor) -> Tensor:
    """One minus the cosine between the spectrum and itself moved by a bin: near 0 if smooth, near 1 if spiky."""
    lower, upper = magnitudes[..., :-1], magnitudes[..., 1:]
    return 1 - ratio((lower * upper).sum(-1), lower.norm(dim=-1) * upper.norm(dim=-1))


def decrease(magnitudes: Tensor) -> Tensor:
    """Compute the spectral decrease: the summed slopes from the first bin to the others, over their total magnitude."""
    others = magnitudes[..., 1:]
    steps = torch.arange(1, magnitudes.shape[-1], dtype=others.dtype, device=others.device)
    return ratio(((others - magnitudes[..., :1]) / steps).sum(-1), others.sum(-1))


def moments(shares: Tensor, frequencies: Tensor) -> dict[str, Tensor]:
    """The centroid, spread, skewness and kurtosis of a spectrum that sums to 1."""
    centroid = (shares * frequencies).sum(-1)
    offsets = frequencies - centroid[..., None]
    terms = shares * offsets.square()
    variance = terms.sum(-1)
    spread = variance.sqrt()
    return {
        "spectral_centroid": centroid,
        "spectral_spread": spread,
        "spectral_skewness": ratio(terms.mul_(offsets).sum(-1), variance * spread),
        "spectral_kurtosis": ratio(terms.mul_(offsets).sum(-1), variance.square()),
    }


def spectral_features(spectrum: Spectrum, variance: Tensor) -> dict[str, Tensor]:
    """Compute the spectral features of each signal, by name. The signal's `variance` normalises its maximum power."""
    magnitudes, frequencies = spectrum.magnitudes, spectrum.frequencies
    running = magnitudes.cumsum(-1)
    total = running[..., -1:]
    shares = ratio(magnitudes, total)
    marks = total * total.new_tensor([0.05, 0.5, 0.95])
    roll_on, median, roll_off = frequencies[torch.searchsorted(running, marks).clamp_(max=len(frequencies) - 1)].unbind(
        -1
    )
    return {
        "fundamental_frequency": fundamental_frequency(spectrum),
        "median_frequency": median,
        "maximum_frequency": roll_off,  # Two names for the frequency below which 95% lies.
        "spectral_roll_on": roll_on,
        "spectral_roll_off": roll_off,
        "maximum_power": ratio(peak_density(spectrum), variance),
        **moments(shares, frequencies),
        "spectral_slope": slope(shares) / spectrum.resolution,
        "spectral_decrease": decrease(magnitudes),
        "spectral_distance": total[..., 0] * len(frequencies) / 2 - running.sum(-1),
        "spectral_variation": variation(magnitudes),
    }


def _power(bins: Tensor) -> Tensor:
    """Squared magnitudes, without the square root that makes `abs` slow."""
    squares = torch.view_as_real(bins).square()
    return squares[..., 0] + squares[..., 1]
