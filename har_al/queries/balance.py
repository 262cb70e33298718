"""Even out the classes of the first answers."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Scorer
from har_al.queries.uncertainty import Margin


@dataclass(frozen=True)
class Balanced(Scorer):
    """While there are few answers, multiply a score by one minus the predicted class's share of the answers.

    Args:
        scorer: The scorer whose scores are weighted. Its scores must not be negative.
        until: The share of the pool that must be labelled for the weight to be dropped.
    """

    scorer: Scorer = Margin()
    until: float = 0.01

    def __post_init__(self) -> None:
        require(0 <= self.until <= 1, f"query.until must be from 0 to 1, not {self.until}.")

    def score(self, pool: Pool) -> Tensor:
        scores = self.scorer.score(pool)
        if len(pool.members) - len(pool.candidates) >= self.until * len(pool.members):
            return scores
        counts = (pool.answers.labels[:, None] == torch.arange(pool.n_classes, device=scores.device)).sum(dim=0)
        shares = counts / counts.sum().clamp(min=1)
        return scores * (1 - shares[pool.probs[pool.candidates].argmax(dim=1)])
