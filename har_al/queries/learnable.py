"""Margin sampling that favours small classes, and avoids pairs of classes that can't be separated."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Scorer

RIDGE = 0.3
MAX_ANSWERS = 1000
"""The most answers that the confusion matrix is computed from. Of more, an evenly spaced sample is used."""

_PRIOR_SHARE = 0.004  # Added to each class's share of the pool, to bound the weight of a very small class.


def held_out_confusion(pool: Pool) -> Tensor:
    """The leave-one-out confusion matrix of the answers: rows are answered classes, and columns predicted ones.

    The classifier is ridge regression on the embeddings, which has a closed form for this. A class's only answer is not
    counted, since the others could not predict it.
    """
    ids, labels = pool.answers.told()
    step = max(1, -(-len(ids) // MAX_ANSWERS))
    ids, labels = ids[::step], labels[::step]
    points = pad(pool.space.points[ids] / pool.space.spread, (0, 1), value=1).double()
    targets = one_hot(labels, pool.n_classes).to(points)
    inverse = torch.linalg.inv(points @ points.T + RIDGE * torch.eye(len(ids), device=ids.device))
    held_out = targets - inverse @ targets / inverse.diagonal()[:, None]
    counted = targets * (targets.sum(dim=0) > 1)
    return (counted.T @ one_hot(held_out.argmax(dim=1), pool.n_classes).to(points)).float()


@dataclass(frozen=True)
class LearnableMargin(Scorer):
    """Margin uncertainty, raised for small classes and lowered between classes that answers have failed to separate.

    Args:
        rarity: A window counts by the inverse size of its two likeliest classes, to this power.
        patience: A window between two classes counts half once this many of their answers are confused.
    """

    rarity: float = 1.0
    patience: float = 1.0

    def __post_init__(self) -> None:
        require(self.rarity >= 0, f"LearnableMargin's rarity can't be negative, as {self.rarity} is.")
        require(self.patience > 0, f"LearnableMargin's patience must be above 0, not {self.patience}.")

    def score(self, pool: Pool) -> Tensor:
        typical = pool.probs[pool.sample]
        sizes = typical.sum(dim=0)
        rarity = (sizes / sizes.sum() + _PRIOR_SHARE) ** -self.rarity
        worth = rarity[:, None] + rarity
        if len(pool.answers.ids):
            confused = held_out_confusion(pool)
            worth = worth / (1 + (confused + confused.T) / self.patience)

        def margins_and_worth(probs: Tensor) -> tuple[Tensor, Tensor]:
            best, first = probs.max(dim=1)  # Two maxima take less time than topk.
            runner_up, second = probs.scatter(1, first[:, None], -1).max(dim=1)
            return 1 - (best - runner_up), worth[first, second]

        margins, factors = margins_and_worth(typical)
        scale = margins.sum() / (margins * factors).sum().clamp(min=1e-12)  # Keeps the mean equal to the margin's.
        margins, factors = margins_and_worth(pool.probs[pool.candidates])
        return scale * (margins * factors)
