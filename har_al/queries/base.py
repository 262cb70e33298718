"""The base classes of query strategies: `Query` chooses a batch, and `Scorer` scores each window on its own."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.parts import Part
from har_al.pool import Pool


def shuffled(ids: Tensor) -> Tensor:
    """Return `ids` in random order, so that later ties are broken by chance and not by time."""
    return ids[torch.randperm(len(ids)).to(ids.device)]


def highest(scores: Tensor, n: int) -> Tensor:
    """The positions of the `n` highest scores. Ties are broken by chance."""
    order = shuffled(torch.arange(len(scores), device=scores.device))
    return order[scores[order].topk(n).indices]


def weighted_sample(weights: Tensor, n: int = 1) -> Tensor:
    """Draw `n` different positions in proportion to `weights`. Zero weights come after positive, negative ones last."""
    return ((weights + 1e-12) / torch.empty(len(weights)).exponential_().to(weights.device)).topk(n).indices


def unit_range(scores: Tensor) -> Tensor:
    """Rescale scores to run from 0 to 1. If they are all equal, they become 0.

    >>> unit_range(torch.tensor([2.0, 4.0, 3.0]))
    tensor([0.0000, 1.0000, 0.5000])
    """
    low, high = scores.aminmax()
    return (scores - low) / (high - low).clamp(min=1e-12)


class Query(Part, ABC):
    """The base class of query strategies, which choose windows to ask about. Use torch's generator: it is seeded."""

    @abstractmethod
    def select(self, pool: Pool, n: int) -> Tensor:
        """Choose `n` different ids from `pool.candidates`, of which there are at least that many."""


class Scorer(Query):
    """Scores each window on its own. As a query it asks about the highest; `Stochastic` and `Coverage` take one too."""

    @abstractmethod
    def score(self, pool: Pool) -> Tensor:
        """Return a score for each of `pool.candidates`. Windows with higher scores are asked about first."""

    def select(self, pool: Pool, n: int) -> Tensor:
        return pool.candidates[highest(checked_scores(self, pool), n)]


def checked_scores(scorer: Scorer, pool: Pool) -> Tensor:
    scores = scorer.score(pool)
    require(
        scores.shape == pool.candidates.shape,
        f"{type(scorer).__name__} gave scores shaped {tuple(scores.shape)}. It must give one for each of the "
        f"{len(pool.candidates)} windows in pool.candidates.",
    )
    return scores


@dataclass(frozen=True)
class Random(Scorer):
    """Ask about random windows."""

    def score(self, pool: Pool) -> Tensor:
        return torch.rand(len(pool.candidates)).to(pool.candidates.device)


@dataclass(frozen=True)
class Blend(Scorer):
    """A weighted sum of two scorers, each rescaled to run from 0 to 1.

    Args:
        first: One scorer.
        second: The other.
        alpha: The weight of the first, from 0 to 1.
    """

    first: Scorer
    second: Scorer
    alpha: float = 0.5

    def __post_init__(self) -> None:
        require(0 <= self.alpha <= 1, f"query.alpha must be from 0 to 1, not {self.alpha}.")

    def score(self, pool: Pool) -> Tensor:
        return torch.lerp(unit_range(self.second.score(pool)), unit_range(self.first.score(pool)), self.alpha)
