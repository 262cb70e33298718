"""Label the windows on which a committee's members agree."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import InputError, require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.learners.committee import Vote
from har_al.pool import Pool
from har_al.signals.blocks import blocks


@dataclass(frozen=True)
class Agreement(Labeller):
    """En-Co-Training: accept the class that every member of a `Committee` predicts, once two classes have answers.

    The confidence is the members' mean probability of that class.

    Args:
        weight: What a pseudo-label weighs in training.
    """

    weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.weight > 0, f"labeller.weight must be above 0, not {self.weight}.")

    def label(self, pool: Pool) -> PseudoLabels:
        if not isinstance(pool.model, Vote):
            raise InputError(f"{type(self).__name__} needs --learner Committee. Use that, or another --labeller.")
        ids = pool.candidates
        opinions = torch.cat([pool.model.opinions(pool.inputs[ids[block]]) for block in blocks(len(ids))])
        labels, accepted = self.verdicts(opinions.argmax(dim=2), pool)
        confidences = opinions.mean(dim=1).gather(1, labels[:, None])[:, 0]
        proposed = PseudoLabels(ids, labels, confidences, confidences.new_full(labels.shape, self.weight))
        return proposed.where(accepted & pool.seen[labels] & (pool.seen.sum() > 1))

    def verdicts(self, votes: Tensor, pool: Pool) -> tuple[Tensor, Tensor]:
        """Return a class for each candidate and whether to accept it, from `votes` shaped (candidate, member)."""
        return votes[:, 0], (votes == votes[:, :1]).all(dim=1)
