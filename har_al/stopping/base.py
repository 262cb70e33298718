"""The base class of stopping rules, and the record of a round that they read."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from har_al.parts import Part


class Snapshot(NamedTuple):
    """The state after a round: the number of answers, and each pool window's likeliest class with its probability.

    Attributes:
        cant_tell: How many of the answers named no class.
        unexplored: While a class has no answer, the share of the pool's sample that is far from every answer; else 0.
    """

    answers: int
    predicted: Tensor
    confidence: Tensor
    cant_tell: int = 0
    unexplored: float = 0.0


@dataclass(frozen=True, kw_only=True)
class StoppingRule(Part, ABC):
    """The base class of stopping rules, which decide without true labels that more answers would change little.

    Args:
        min_answers: The rule is not consulted before this many answers, since a model with few can be stable and wrong.
    """

    min_answers: int = 40

    def __call__(self, history: Sequence[Snapshot]) -> bool:
        return history[-1].answers >= self.min_answers and self.holds(history)

    @abstractmethod
    def holds(self, history: Sequence[Snapshot]) -> bool:
        """Return whether to stop. `history` has every round, the latest last.

        Look back only as far as needed, since reading an old round may fit it again.
        """


@dataclass(frozen=True)
class Both(StoppingRule):
    """Stop when two rules hold in the same round. Only this rule's `min_answers` counts, not theirs.

    Args:
        first: One rule.
        second: The other.
    """

    first: StoppingRule
    second: StoppingRule

    def holds(self, history: Sequence[Snapshot]) -> bool:
        return self.first.holds(history) and self.second.holds(history)
