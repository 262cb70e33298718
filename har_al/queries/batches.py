"""Ways to choose a batch from a scorer's scores. `Coverage` is another, and has a module of its own."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Query, Scorer, checked_scores, highest
from har_al.queries.uncertainty import Margin


def power_sample(scores: Tensor, n: int, coldness: float) -> Tensor:
    """Draw `n` different positions, each in proportion to its score to the power of `coldness`.

    Negative scores count as 0, and those come last, in random order.

    >>> power_sample(torch.tensor([0.0, 0.5, -1.0]), 1, coldness=1.0)
    tensor([1])
    """
    gumbel = -torch.empty(len(scores)).exponential_().log().to(scores.device)
    return (coldness * scores.clamp(min=1e-30).log() + gumbel).topk(n).indices


@dataclass(frozen=True)
class TopK(Query):
    """Ask about the windows with the highest scores, as a scorer does when it is the query by itself.

    These tend to be near-copies of each other, and changes of activity, which get "can't tell".

    Args:
        uncertainty: The scorer.
    """

    uncertainty: Scorer = Margin()

    def select(self, pool: Pool, n: int) -> Tensor:
        return pool.candidates[highest(checked_scores(self.uncertainty, pool), n)]


@dataclass(frozen=True)
class Stochastic(Query):
    """Draw the batch at random, in proportion to a power of the scores (Kirsch et al. 2021, arXiv 2106.12059).

    Args:
        uncertainty: The scorer, whose scores should not be negative.
        coldness: The power. At 0 the questions are random, and a large one comes close to `TopK`.
    """

    uncertainty: Scorer = Margin()
    coldness: float = 1.0

    def __post_init__(self) -> None:
        require(self.coldness >= 0, f"query.coldness can't be negative, as {self.coldness} is.")

    def select(self, pool: Pool, n: int) -> Tensor:
        return pool.candidates[power_sample(checked_scores(self.uncertainty, pool), n, self.coldness)]
