"""Features of how much a sensor moves, and of its orientation when it is still."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.features.base import FeatureSet
from har_al.signals.channels import accelerometers

STILL = 0.1
"""The standard deviation of acceleration, in g, at which a window counts as half still."""

DIRECTIONS, FEWEST_DIRECTIONS = 40, 12
"""The number of directions, shared among the accelerometers, and the fewest that each gets."""


def sphere_points(count: int, device: torch.device) -> Tensor:
    """Unit vectors spread evenly along a Fibonacci spiral, shaped (point, axis)."""
    place = torch.arange(count, device=device) + 0.5
    height, angle = 1 - 2 * place / count, place * math.pi * (3 - math.sqrt(5))
    radius = (1 - height.square()).sqrt()
    return torch.stack([radius * angle.cos(), radius * angle.sin(), height], dim=1)


def _acceleration(signals: Tensor, channels: Sequence[str]) -> Tensor:
    """Return the accelerometers' channels, shaped (window, accelerometer, axis, time)."""
    axes = [signals[:, axis] for sensor in accelerometers(channels) for axis in sensor.axes]
    return torch.stack(axes, dim=1).unflatten(1, (-1, 3))


def _variance(acceleration: Tensor) -> Tensor:
    return (acceleration - acceleration.mean(dim=-1, keepdim=True)).square().mean(dim=-1).sum(dim=-1)


@dataclass(frozen=True)
class Movement(FeatureSet):
    """The standard deviation of acceleration in g, over all three axes. It is 0 where there is no accelerometer."""

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        if not accelerometers(channels):
            return signals.new_zeros(len(signals), 1)
        return _variance(_acceleration(signals, channels)).mean(dim=1, keepdim=True).sqrt()


@dataclass(frozen=True)
class Posture(FeatureSet):
    """Features of how near gravity is to each of a fixed set of directions, scaled down as the sensor moves.

    Lying may be on the back, the front or either side. No plane separates those from sitting, so a linear model can't
    learn that from the mean acceleration itself. A still window's features have a length of about 1.
    """

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        if not (sensors := len(accelerometers(channels))):
            return signals[:, :0, 0]
        acceleration, count = _acceleration(signals, channels), _directions(sensors)
        mean = acceleration.mean(dim=-1)
        up = mean / mean.square().sum(dim=-1, keepdim=True).clamp(min=0.25).sqrt()  # Short without gravity.
        nearness = ((up @ sphere_points(count, signals.device).T - 1) * count / 6.4).exp()
        stillness = 1 / (1 + _variance(acceleration) / STILL**2)
        return (nearness * stillness[..., None]).flatten(1) / math.sqrt(1.6 * sensors)

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column."""
        sensors = accelerometers(channels)
        return [f"{sensor.name}.posture_{at}" for sensor in sensors for at in range(_directions(len(sensors)))]


def _directions(sensors: int) -> int:
    return max(FEWEST_DIRECTIONS, DIRECTIONS // sensors)
