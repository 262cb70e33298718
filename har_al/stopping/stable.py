"""Stopping rules that hold when the predictions no longer change."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.stopping.base import Snapshot, StoppingRule


@dataclass(frozen=True, kw_only=True)
class StablePredictions(StoppingRule):
    """Stop when the latest answers have changed few of the pool's predictions.

    Transitions and borderline windows never settle, so a change counts only if the model was sure before or after it.
    The rule never holds for a model that predicts a single class or is unsure of most windows.

    Args:
        span: How many answers to look back. Counting answers, not rounds, makes the batch size irrelevant.
        tolerance: The share of the pool's predictions that may have changed since then.
        sure: The probability above which the model counts as sure.
    """

    span: int = 20
    tolerance: float = 0.01
    sure: float = 0.8

    def __post_init__(self) -> None:
        require(self.span > 0, f"stopping.span must be above 0, not {self.span}.")
        require(0 <= self.tolerance <= 1, f"stopping.tolerance must be from 0 to 1, not {self.tolerance}.")
        require(0 <= self.sure < 1, f"stopping.sure must be from 0 to below 1, not {self.sure}.")

    def holds(self, history: Sequence[Snapshot]) -> bool:
        now = history[-1]
        then = next((past for past in reversed(history) if past.answers <= now.answers - self.span), None)
        if then is None or (now.predicted == now.predicted[0]).all() or now.confidence.median() <= self.sure:
            return False
        changed = (now.predicted != then.predicted) & (now.confidence.maximum(then.confidence) > self.sure)
        return float(changed.double().mean()) <= self.tolerance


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
