"""The base class of labellers, and the pseudo-labels that they return."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import torch
from torch import Tensor

from har_al.parts import Part
from har_al.pool import Pool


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
        return PseudoLabels(*(column[keep] for column in self))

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
