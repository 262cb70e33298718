"""The simplest features: each channel's mean and standard deviation."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.features.base import FeatureSet


@dataclass(frozen=True)
class Moments(FeatureSet):
    """Each channel's mean and standard deviation, means first. Cheap enough for a window at every sample.

    >>> Moments()(torch.tensor([[[1.0, 3.0], [5.0, 5.0]]]), ["x", "y"], rate=50)
    tensor([[2., 5., 1., 0.]])
    """

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        return torch.cat([signals.mean(dim=-1), signals.std(dim=-1, correction=0)], dim=1)

    def names(self, channels: Sequence[str]) -> list[str]:
        return [f"{channel}.{moment}" for moment in ("mean", "standard_deviation") for channel in channels]
