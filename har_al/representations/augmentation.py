"""Changes to windows that the slow projection learns to ignore."""

import torch
from torch import Tensor
from torch.nn.functional import interpolate


def blur(signals: Tensor, rate: float, cutoff: float) -> Tensor:
    """Remove frequencies above `cutoff` Hz, as a slower or a more loosely mounted sensor would."""
    length = signals.shape[-1]
    spectrum = torch.fft.rfft(torch.cat([signals, signals.flip(-1)], dim=-1))  # Mirrored, so that the ends meet.
    hertz = torch.fft.rfftfreq(2 * length, 1 / rate, device=signals.device)
    return torch.fft.irfft(spectrum / (1 + (hertz / cutoff) ** 8))[..., :length]


def stretch(signals: Tensor, share: float) -> Tensor:
    """The first `share` of each window, slowed down to fill it."""
    length = signals.shape[-1]
    return interpolate(signals[..., : round(share * length)], length, mode="linear")
