"""Stop when two consecutive rounds predict nearly the same."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.stopping.base import Snapshot, StoppingRule


def agreement(first: Tensor, second: Tensor) -> float:
    """The macro-F1 of one set of predictions against another.

    >>> round(agreement(torch.tensor([0, 0, 2, 2]), torch.tensor([0, 2, 2, 2])), 3)
    0.733
    """
    either = torch.cat([first, second]).long().bincount()
    both = first[first == second].long().bincount(minlength=len(either))
    return float((2 * both / either).nanmean())


@dataclass(frozen=True, kw_only=True)
class ClassificationChange(StoppingRule):
    """Stop when two consecutive rounds predict nearly the same for the pool.

    Args:
        threshold: The macro-F1 between them that counts as the same.
    """

    threshold: float = 0.9

    def __post_init__(self) -> None:
        require(0 <= self.threshold <= 1, f"stopping.threshold must be from 0 to 1, not {self.threshold}.")

    def holds(self, history: Sequence[Snapshot]) -> bool:
        return len(history) > 1 and agreement(history[-2].predicted, history[-1].predicted) >= self.threshold
