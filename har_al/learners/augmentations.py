"""Random changes to raw windows that don't change the activity."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from einops import repeat
from torch import Tensor
from torch.nn.functional import interpolate

from har_al.errors import InputWarning, require
from har_al.parts import Part
from har_al.signals.channels import triads


class Augmentation(Part, ABC):
    """Changes each window of a batch at random, using torch's generator. Subclass it and write `__call__`."""

    @abstractmethod
    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        """Return augmented copies of `signals`, shaped (window, channel, time), without changing `signals`."""


def augmented(signals: Tensor, channels: Sequence[str], augmentations: Sequence[Augmentation]) -> Tensor:
    for augmentation in augmentations:
        signals = augmentation(signals, channels)
    return signals


@dataclass(frozen=True)
class Jitter(Augmentation):
    """Add white noise.

    Args:
        spread: The noise's standard deviation, in g, rad/s, or standard deviations of any other channel.
    """

    spread: float = 0.02

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        return signals + self.spread * torch.randn_like(signals)


@dataclass(frozen=True)
class Scale(Augmentation):
    """Make the movement about each window's mean more or less vigorous. Gravity stays as it is.

    Args:
        spread: The standard deviation of the factor's logarithm.
    """

    spread: float = 0.1

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        mean = signals.mean(dim=-1, keepdim=True)
        return mean + (signals - mean) * (_noise(signals, 1, 1) * self.spread).exp()


@dataclass(frozen=True)
class Rotate(Augmentation):
    """Turn each device about a random axis, as if worn a little differently. A device's sensors turn together.

    Args:
        radians: The standard deviation of the turn about each axis.
    """

    radians: float = 0.15

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        sensors, turned = triads(channels), signals.clone()
        if not sensors:
            message = "Rotate does nothing, as no three channels are named like acc_x, acc_y and acc_z."
            warnings.warn(message, InputWarning, stacklevel=1)
        turns = {}
        for sensor in sensors:
            if sensor.device not in turns:
                generator = _noise(signals, 3, 3).triu(1) * self.radians
                turns[sensor.device] = torch.linalg.matrix_exp(generator - generator.mT)
            turned[:, sensor.axes] = turns[sensor.device] @ signals[:, sensor.axes]
        return turned


@dataclass(frozen=True)
class Crop(Augmentation):
    """Keep a random part of each window, played a little faster or slower. The result is shorter.

    Args:
        share: The result's length, as a share of the window's.
        pace: The greatest logarithm of the change of pace.
    """

    share: float = 0.75
    pace: float = 0.15

    def __post_init__(self) -> None:
        require(0 < self.share <= 1, f"Crop's share must be above 0 and at most 1, not {self.share}.")

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        length = signals.shape[-1]
        kept = max(2, round(self.share * length))
        place, pace = torch.rand(2, len(signals), 1, device=signals.device)
        pace = ((2 * pace - 1) * self.pace).exp().clamp(max=(length - 1) / (kept - 1))
        times = place * (length - 1 - pace * (kept - 1)) + pace * torch.arange(kept, device=signals.device)
        return _sampled_at(signals, times)


@dataclass(frozen=True)
class TimeWarp(Augmentation):
    """Let the pace drift smoothly within each window. Its first and last samples stay.

    Args:
        spread: The standard deviation of the pace's logarithm.
        knots: How many paces are drawn for a window.
    """

    spread: float = 0.2
    knots: int = 4

    def __post_init__(self) -> None:
        require(self.knots > 1, f"TimeWarp needs two or more knots, not {self.knots}.")

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        last = signals.shape[-1] - 1
        paces = interpolate(_noise(signals, 1, self.knots) * self.spread, last, mode="linear")[:, 0].exp()
        times = torch.nn.functional.pad(paces.cumsum(dim=1), (1, 0))
        return _sampled_at(signals, times / times[:, -1:] * last)


@dataclass(frozen=True)
class Permute(Augmentation):
    """Cut each window into equal pieces, and shuffle them.

    Args:
        pieces: The number of pieces.
    """

    pieces: int = 4

    def __post_init__(self) -> None:
        require(self.pieces > 0, f"Permute needs one or more pieces, not {self.pieces}.")

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        length = signals.shape[-1]
        piece = torch.arange(length, device=signals.device) * self.pieces // length
        order = _noise(signals, self.pieces)[:, piece].argsort(dim=1, stable=True)
        return signals.gather(2, order[:, None].expand_as(signals))


@dataclass(frozen=True)
class TimeMask(Augmentation):
    """Replace one stretch of each window by the window's mean.

    Args:
        share: The stretch's length, as a share of the window's.
    """

    share: float = 0.2

    def __post_init__(self) -> None:
        require(0 <= self.share < 1, f"TimeMask's share must be from 0 to below 1, not {self.share}.")

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        length = signals.shape[-1]
        hidden = round(self.share * length)
        first = torch.randint(length - hidden + 1, (len(signals), 1, 1), device=signals.device)
        since = torch.arange(length, device=signals.device) - first
        return signals.where((since < 0) | (since >= hidden), signals.mean(dim=-1, keepdim=True))


@dataclass(frozen=True)
class DropChannels(Augmentation):
    """Set whole channels to zero, as if they had failed.

    Args:
        chance: The probability of dropping each channel of each window.
    """

    chance: float = 0.1

    def __post_init__(self) -> None:
        require(0 <= self.chance < 1, f"DropChannels' chance must be from 0 to below 1, not {self.chance}.")

    def __call__(self, signals: Tensor, channels: Sequence[str]) -> Tensor:
        return signals * (torch.rand_like(signals[..., :1]) >= self.chance)


def _noise(like: Tensor, *shape: int) -> Tensor:
    return torch.randn(len(like), *shape, device=like.device)


def _sampled_at(signals: Tensor, times: Tensor) -> Tensor:
    """Interpolate each window linearly at its own `times`, which are counted in samples."""
    _, channels, length = signals.shape
    before = repeat(times.long().clamp(max=length - 2), "window time -> window channel time", channel=channels)
    return torch.lerp(signals.gather(2, before), signals.gather(2, before + 1), times[:, None] - before)
