"""Stop when answers no longer change any class, however small."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from har_al.errors import require
from har_al.stopping.base import Snapshot, StoppingRule
from har_al.stopping.stable import agreement


@dataclass(frozen=True, kw_only=True)
class StableClasses(StoppingRule):
    """Stop when the latest half of the answers has changed the pool's predictions little, for each class alike.

    Only answers that name a class count, here and in `min_answers`. The rule waits while a class has no answer and
    part of the pool is far from every answered window.

    Args:
        agreement: The macro-F1 that the predictions must reach against those of half as many answers.
        unexplored: The share of the pool's sample that may be far from every answer, while a class has none.
    """

    agreement: float = 0.95
    unexplored: float = 0.01

    def __post_init__(self) -> None:
        require(0 <= self.agreement <= 1, f"stopping.agreement must be from 0 to 1, not {self.agreement}.")
        require(0 <= self.unexplored <= 1, f"stopping.unexplored must be from 0 to 1, not {self.unexplored}.")

    def __call__(self, history: Sequence[Snapshot]) -> bool:
        return _answers_with_a_class(history[-1]) >= self.min_answers and self.holds(history)

    def holds(self, history: Sequence[Snapshot]) -> bool:
        now = history[-1]
        if now.unexplored > self.unexplored or (now.predicted == now.predicted[0]).all():
            return False
        earlier = bisect_right(history, _answers_with_a_class(now) // 2, key=_answers_with_a_class) - 1
        return earlier >= 0 and agreement(history[earlier].predicted, now.predicted) >= self.agreement


def _answers_with_a_class(snapshot: Snapshot) -> int:
    return snapshot.answers - snapshot.cant_tell
