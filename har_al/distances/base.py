"""The base class of distances."""

from abc import ABC, abstractmethod
from typing import ClassVar

from torch import Tensor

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
