"""The base classes of labellers and of labels that exist before any answer, and the pseudo-labels of both."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from har_al.learners import Examples
from har_al.parts import Part
from har_al.pool import Answers, Pool


class PseudoLabels(NamedTuple):
    """Window ids, each with a class number, the chance that it is right, and a training weight (an answer's is 1)."""

    ids: Tensor
    labels: Tensor
    confidences: Tensor
    weights: Tensor

    @classmethod
    def none(cls, device: torch.device) -> Self:
        ids = torch.empty(0, dtype=torch.long, device=device)
        return cls(ids, ids, ids.float(), ids.float())

    def where(self, keep: Tensor) -> "PseudoLabels":
        kept = keep.nonzero()[:, 0] if keep.dtype == torch.bool else keep
        return PseudoLabels(*(column[kept] for column in self))

    def without(self, ids: Tensor) -> "PseudoLabels":
        return self.where(~torch.isin(self.ids, ids)) if len(ids) and len(self.ids) else self

    def plus(self, other: "PseudoLabels") -> "PseudoLabels":
        return PseudoLabels(*map(torch.cat, zip(self, other, strict=True)))


class Labeller(Part, ABC):
    """Gives pseudo-labels to windows that nobody was asked about."""

    @abstractmethod
    def label(self, pool: Pool) -> PseudoLabels:
        """Return pseudo-labels for some of `pool.candidates`, each at most once. There may be no answers yet."""

    def turns(self, pool: Pool) -> Sequence[Tensor]:
        """Split the candidates into groups. `label` gets one at a time, and the learner is refitted after each."""
        return [pool.candidates]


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
