"""The base class of distances between windows, and the distances between vectors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor
from torch.nn.functional import normalize

from har_al.parts import Part


class Distance(Part, ABC):
    """A distance between windows."""

    reads_signals: ClassVar[bool] = False
    """Whether the distance compares raw windows, shaped (window, channel, time), instead of feature vectors."""

    def prepare(self, signals: Tensor) -> Tensor:
        """Preprocess raw windows, each on its own, before a labeller compares them."""
        return signals

    @abstractmethod
    def __call__(self, queries: Tensor, points: Tensor) -> Tensor:
        """The distance from each query to each point, shaped (query, point)."""


@dataclass(frozen=True)
class Euclidean(Distance):
    """The straight-line distance."""

    def __call__(self, queries: Tensor, points: Tensor) -> Tensor:
        return torch.cdist(queries, points)


@dataclass(frozen=True)
class Cosine(Distance):
    """One minus the cosine of the angle between two vectors."""

    def __call__(self, queries: Tensor, points: Tensor) -> Tensor:
        return (1 - normalize(queries) @ normalize(points).T).clamp_(min=0)
