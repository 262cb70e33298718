"""Stop when answers no longer change the predictions."""

from collections.abc import Sequence
from dataclasses import dataclass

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
