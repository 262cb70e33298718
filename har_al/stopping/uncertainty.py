"""Stop when the pool's uncertainty has levelled off."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.stopping.base import Snapshot, StoppingRule


def levelled(values: Tensor, tolerance: float) -> bool:
    """Return whether the two halves of `values` differ by at most `tolerance` in mean and in standard deviation.

    >>> levelled(torch.tensor([0.5, 0.7, 0.7, 0.5]), 0.01), levelled(torch.tensor([0.5, 0.7, 0.6, 0.6]), 0.01)
    (True, False)
    """
    spreads, means = torch.std_mean(values.reshape(2, -1), dim=1, correction=0)
    return bool(means.diff().abs() <= tolerance) and bool(spreads.diff().abs() <= tolerance)


@dataclass(frozen=True, kw_only=True)
class _Plateau(StoppingRule):
    """Stop when a statistic of the pool's least-confidence scores has levelled off, whatever the query strategy.

    Args:
        rounds: The statistic over this many rounds is compared with as many before them.
        tolerance: How far its mean and its standard deviation may each have moved.
    """

    rounds: int = 5
    tolerance: float = 0.005

    def __post_init__(self) -> None:
        require(self.rounds > 0 <= self.tolerance, "stopping.rounds must be above 0, and tolerance 0 or more.")

    @abstractmethod
    def figure(self, uncertainty: Tensor) -> Tensor:
        """Reduce one round's least-confidence scores to the statistic that the rule monitors."""

    def holds(self, history: Sequence[Snapshot]) -> bool:
        if len(history) < 2 * self.rounds:
            return False
        figures = [self.figure(1 - past.confidence) for past in history[-2 * self.rounds :]]
        return levelled(torch.stack(figures), self.tolerance)


@dataclass(frozen=True, kw_only=True)
class MaxConfidence(_Plateau):
    """Stop when the uncertainty of the least certain window has levelled off."""

    def figure(self, uncertainty: Tensor) -> Tensor:
        return uncertainty.max()


@dataclass(frozen=True, kw_only=True)
class OverallUncertainty(_Plateau):
    """Stop when the mean uncertainty has levelled off."""

    def figure(self, uncertainty: Tensor) -> Tensor:
        return uncertainty.mean()
