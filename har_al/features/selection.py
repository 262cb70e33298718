"""Feature selection."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFECV, SequentialFeatureSelector
from sklearn.model_selection import KFold
from torch import Tensor

from har_al.errors import InputError, require
from har_al.parts import Part
from har_al.signals import UNKNOWN

FOLDS = 3


class Selection(Part, ABC):
    """The base class of feature selection, which chooses a representation's columns before the first question."""

    needs_truth: ClassVar[bool] = False
    """Whether the selection reads true labels beyond the answers. A run that uses such a selection is flagged."""

    @abstractmethod
    def columns(self, values: Tensor, truth: Tensor | None) -> Tensor:
        """Return the columns to keep of `values`, shaped (window, feature). `truth` is `UNKNOWN` for a mixed window."""


def uncorrelated(values: Tensor, threshold: float) -> Tensor:
    """Return the non-constant columns, except those correlated above `threshold` with an earlier kept column.

    >>> uncorrelated(torch.tensor([[0.0, 5, 0, 1], [1, 5, -2, 0], [2, 5, -4, 1]]), threshold=0.9)
    tensor([0, 3])
    """
    alike = (values.T.corrcoef().reshape(values.shape[1], -1).abs() > threshold).triu(diagonal=1).cpu()
    kept = (values.amax(dim=0) > values.amin(dim=0)).cpu()
    for column, later in enumerate(alike):
        kept &= ~(later & kept[column])
    return kept.nonzero().flatten().to(values.device)


@dataclass(frozen=True)
class Uncorrelated(Selection):
    """Drop the later of each pair of correlated features. It needs no labels.

    Args:
        threshold: The highest absolute correlation that two features may have.
    """

    threshold: float = 0.9

    def __post_init__(self) -> None:
        require(0 < self.threshold <= 1, f"selection.threshold must be above 0 and at most 1, not {self.threshold}.")

    def columns(self, values: Tensor, truth: Tensor | None) -> Tensor:
        return uncorrelated(values, self.threshold)


@dataclass(frozen=True)
class _ByForest(Selection):
    """Selects features by a random forest's accuracy, cross-validated over consecutive thirds of the pool.

    Args:
        trees: The size of the forest.
        sample: The most windows to use, evenly spaced.
    """

    trees: int = 10
    sample: int = 1500

    needs_truth = True

    def __post_init__(self) -> None:
        require(
            self.trees > 0 and self.sample >= FOLDS, f"selection.trees must be above 0, and sample {FOLDS} or more."
        )

    @abstractmethod
    def selector(self, forest: RandomForestClassifier) -> Any:
        """Return the unfitted scikit-learn feature selector that uses `forest`."""

    def columns(self, values: Tensor, truth: Tensor | None) -> Tensor:
        if truth is None or len(known := (truth != UNKNOWN).nonzero().flatten()) < FOLDS:
            raise InputError(f"{type(self).__name__} needs the pool's true labels. Without them, use Uncorrelated.")
        if values.shape[1] == 1:
            return known.new_zeros(1)
        rows = known[:: -(-len(known) // self.sample)]
        search = self.selector(RandomForestClassifier(self.trees, random_state=0))
        search.fit(values[rows].cpu().numpy(), truth[rows].cpu().numpy())
        return torch.as_tensor(np.flatnonzero(search.get_support()), device=values.device)


@dataclass(frozen=True)
class RecursiveElimination(_ByForest):
    """Repeatedly drop the least important 5% of the features, and keep the set that scored best."""

    def selector(self, forest: RandomForestClassifier) -> RFECV:
        return RFECV(forest, step=0.05, cv=KFold(FOLDS))


@dataclass(frozen=True)
class ForwardSelection(_ByForest):
    """Add the most helpful feature until none helps. A forest is fitted for each candidate feature."""

    def selector(self, forest: RandomForestClassifier) -> SequentialFeatureSelector:
        return SequentialFeatureSelector(forest, tol=1e-6, cv=KFold(FOLDS))
