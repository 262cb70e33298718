"""Labels that exist before any answer, such as weak labels, and how they take part in a round."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor

from har_al.labellers.base import PseudoLabels
from har_al.learners import Examples
from har_al.pool import Answers, Pool

Points = Callable[[PseudoLabels], Tensor]
"""A function that returns a vector for each window. Raw windows are embedded by a model fitted to the given labels."""

Select = Callable[[Pool, int], Tensor]
"""A function that asks the query strategy for a given number of the pool's candidates."""


@dataclass(frozen=True, eq=False)
class PriorLabels:
    """Labels that exist before any answer, used until their window is answered. Subclasses may drop or spread them.

    Attributes:
        labels: The labels, in rising order of their ids. Most recipes have none.
        source: The labels' source in the ledger.
    """

    labels: PseudoLabels
    source: str = ""

    def kept(self, answers: Answers, points: Points, n_classes: int) -> PseudoLabels:
        """Return the prior labels that a round with these answers trains on."""
        return self.labels.without(answers.ids)

    def merged(self, kept: PseudoLabels, spread: PseudoLabels) -> tuple[PseudoLabels, PseudoLabels]:
        """Return the kept prior labels and the labeller's pseudo-labels, with each window in only one of the two."""
        return kept, spread.without(kept.ids)

    def seeds(self, kept: PseudoLabels, answers: Answers) -> Examples | None:
        """Return the prior labels that the labeller should propagate along with the answers, if any."""
        return None

    def questions(self, kept: PseudoLabels, pool: Pool, n: int, select: Select) -> Tensor:
        """Choose the `n` candidates to ask about."""
        return select(pool, n)
