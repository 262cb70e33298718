"""BatchBALD: choose the batch whose labels together say most about the weights (Kirsch et al. 2019)."""

from dataclasses import dataclass

import torch
from einops import einsum, rearrange
from torch import Tensor

from har_al.errors import require
from har_al.learners.data import systematic_sample
from har_al.learners.dropout_passes import DropoutPasses
from har_al.learners.network import dropout_on
from har_al.pool import Pool
from har_al.queries.base import Query, weighted_sample
from har_al.queries.uncertainty import entropy

_CELLS = 2**22
"""The most probabilities that are held at once."""


def batch_bald(samples: Tensor, n: int, labellings: int) -> tuple[Tensor, Tensor]:
    """Choose `n` windows greedily, from probabilities shaped (pass, window, class). Also return what each one adds.

    The gains sum to the mutual information of the batch's labels and the weights. They are exact while the batch can
    be labelled in at most `labellings` ways. After that, a weighted sample of that many ways stands for all.

    >>> sure = torch.eye(2)[torch.tensor([[0, 0, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1]])]  # Two copies, and another.
    >>> batch_bald(sure, 2, labellings=10)
    (tensor([0, 2]), tensor([0.6931, 0.6931]))
    """
    passes, _, n_classes = samples.shape
    noise, chosen, gains = entropy(samples).mean(dim=0), list[Tensor](), []
    chances, posteriors = samples.new_ones(1), samples.new_full((1, passes), 1 / passes)  # Of each labelling.
    for _ in range(n):
        chunks = samples.split(max(1, _CELLS // (len(chances) * n_classes)), dim=1)
        predicted = (einsum(posteriors, one, "way draw, draw window label -> way window label") for one in chunks)
        scores = torch.cat([chances @ entropy(probs) for probs in predicted]) - noise
        gain, best = (scores.index_fill(0, torch.stack(chosen), -torch.inf) if chosen else scores).max(dim=0)
        chosen.append(best)
        gains.append(gain)
        joint = (chances[:, None] * posteriors)[..., None] * samples[:, best]
        joint = rearrange(joint, "way draw label -> (way label) draw")
        kept, chances = systematic_sample(joint.sum(dim=1), labellings)
        chances, posteriors = chances / chances.sum(), joint[kept] / joint[kept].sum(1, keepdim=True).clamp(min=1e-30)
    return torch.stack(chosen), torch.stack(gains)


@dataclass(frozen=True)
class BatchBALD(Query):
    """MC dropout's mutual information for the batch as a whole, so that near-copies add nothing (arXiv 1906.08158).

    Each pass drops the same units for all windows, which must be on the first axis of a dropout layer's input.

    Args:
        passes: The number of predictions. A batch can't tell more than these apart, so a large one needs many.
        shortlist: The batch is chosen among this many windows, drawn by their weights in the recipe's `sample`.
        labellings: The most ways of labelling the batch that are summed over. Of more, this many are sampled.
    """

    passes: int = 50
    shortlist: int = 1000
    labellings: int = 500

    def __post_init__(self) -> None:
        require(self.passes > 1, f"query.passes must be 2 or more, not {self.passes}.")
        require(self.shortlist > 0 < self.labellings, "query.shortlist and query.labellings must be above 0.")

    @torch.no_grad()
    def select(self, pool: Pool, n: int) -> Tensor:
        count = min(max(n, self.shortlist), len(pool.candidates))
        ids = pool.candidates[weighted_sample(pool.weights[pool.candidates], count)]
        inputs, model = pool.model.from_first_dropout(pool.inputs)
        with dropout_on(model, same_masks=True):
            samples = DropoutPasses(model, self.passes, same_masks=True)(inputs[ids])
        return ids[batch_bald(samples.float(), n, self.labellings)[0]]
