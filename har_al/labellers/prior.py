"""Labels that exist before any answer, such as weak labels, and how they take part in a round."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor

from har_al.labellers.base import PseudoLabels
from har_al.learners import Examples
from har_al.pool import Answers, Pool

Points = Callable[[PseudoLabels], Tensor]
"""Gives a vector for each window. Raw windows are embedded by a model that is fitted to these labels first."""

Select = Callable[[Pool, int], Tensor]
"""Asks the query strategy for this many of the pool's candidates."""


@dataclass(frozen=True, eq=False)
class PriorLabels:
    """Labels that are used as they are until their window is answered. Subclasses may doubt them or spread them.

    Attributes:
        labels: In rising order of their ids. Most recipes have none.
        source: Their name in the ledger.
    """

    labels: PseudoLabels
    source: str = ""

    def kept(self, answers: Answers, points: Points, n_classes: int) -> PseudoLabels:
        """The labels that a round with these answers learns from."""
        return self.labels.without(answers.ids)

    def merged(self, kept: PseudoLabels, spread: PseudoLabels) -> tuple[PseudoLabels, PseudoLabels]:
        """The kept labels and those that the labeller spread, with each window in only one of the two."""
        return kept, spread.without(kept.ids)

    def seeds(self, kept: PseudoLabels, answers: Answers) -> Examples | None:
        """What the labeller should spread along with the answers."""
        return None

    def questions(self, kept: PseudoLabels, pool: Pool, n: int, select: Select) -> Tensor:
        """The `n` candidates to ask about."""
        return select(pool, n)
