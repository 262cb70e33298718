"""Compute the features of many channels, a few sensors at a time."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.features.base import FeatureSet
from har_al.features.rich import Rich
from har_al.signals.channels import singles, triads


def channel_groups(channels: Sequence[str], size: int) -> list[list[int]]:
    """Split channel positions into groups of up to `size`, keeping each sensor, and each device that fits, whole.

    >>> channel_groups([f"{name}_{axis}" for name in ("hip_acc", "arm_acc", "arm_gyro") for axis in "xyz"], 6)
    [[0, 1, 2], [3, 4, 5, 6, 7, 8]]
    """
    devices: dict[str, list[list[int]]] = {}
    for sensor in triads(channels):
        devices.setdefault(sensor.device, []).append(sensor.axes)
    units = []
    for sensors in devices.values():
        units += [[axis for axes in sensors for axis in axes]] if 3 * len(sensors) <= size else sensors
    groups: list[list[int]] = [[]]
    for unit in [*units, *([position] for position in singles(channels))]:
        if len(groups[-1]) + len(unit) > size:
            groups.append([])
        groups[-1] += unit
    return [sorted(group) for group in groups]


@dataclass(frozen=True)
class Grouped(FeatureSet):
    """A feature set applied to each group of channels, so that the number of pairwise features grows only linearly.

    Args:
        features: The feature set to apply.
        size: The most channels in a group. With no more than this in all, the features are the set's own.
    """

    features: FeatureSet = Rich()
    size: int = 9

    def __post_init__(self) -> None:
        require(self.size >= 3, f"Grouped's size must be at least the 3 channels of a sensor, not {self.size}.")
        require(
            type(self.features).prepare is FeatureSet.prepare,
            f"Grouped can't take {type(self.features).__name__}, which filters whole recordings first.",
        )

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        if len(channels) <= self.size:
            return self.features(signals, channels, rate)
        groups = channel_groups(channels, self.size)
        return torch.cat([self.features(signals[:, ids], [channels[at] for at in ids], rate) for ids in groups], dim=1)

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column."""
        groups = channel_groups(channels, self.size)
        return [name for ids in groups for name in self.features.names([channels[at] for at in ids])]
