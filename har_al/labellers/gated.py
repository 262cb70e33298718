"""En-Co-Training that checks each label against its minute's intensity, which is measured without the classifiers."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot

from har_al.distances import nearest
from har_al.errors import require
from har_al.labellers.agreement import Agreement
from har_al.labellers.base import PseudoLabels
from har_al.pool import Pool
from har_al.signals import UNKNOWN
from har_al.signals.allowed_intensity import AllowedIntensity
from har_al.signals.intensity import window_levels

REVERSE_NEIGHBOURS = 12


def gate(votes: Tensor, levels: Tensor, permits: Tensor) -> tuple[Tensor, Tensor]:
    """Choose a class for each window from the votes and its intensity level, and say whether to accept it.

    A class is accepted if all members predict it and it allows the window's level, or that level is unknown; or if
    any member predicts it and no other class allows that level.

    >>> sitting_or_jogging = torch.tensor([[True, True, False, False], [False, False, False, True]])
    >>> gate(torch.tensor([[0, 0], [0, 0], [0, 1]]), torch.tensor([1, 2, 3]), sitting_or_jogging)
    (tensor([0, 0, 1]), tensor([ True, False,  True]))

    Args:
        votes: Class numbers, shaped (window, member).
        levels: Each window's level, or `UNKNOWN`.
        permits: Whether each class allows each level, shaped (class, level).
    """
    known, allowed = levels != UNKNOWN, permits[votes, levels[:, None]]
    agreed = (votes == votes[:, :1]).all(dim=1) & (allowed[:, 0] | ~known)
    sole = allowed & (known & (permits.sum(dim=0) == 1)[levels])[:, None]
    return votes.gather(1, sole.byte().argmax(dim=1, keepdim=True))[:, 0], agreed | sole.any(dim=1)


def reverse_accuracy(pool: Pool, proposed: PseudoLabels) -> float:
    """The share of the answers that a nearest-neighbour classifier gets right when it knows only the `proposed` labels.

    This reverse validation judges pseudo-labels without their truth. Answers of a class that is not proposed are left
    out, since these people may not have done that activity.
    """
    ids, labels = pool.answers.told()
    if not (judged := torch.isin(labels, proposed.labels)).any():
        return 0.0
    points = pool.space.points
    neighbours = nearest(points[ids[judged]], points[proposed.ids], REVERSE_NEIGHBOURS).ids
    predicted = one_hot(proposed.labels[neighbours], pool.n_classes).sum(dim=1).argmax(dim=1)
    return float((predicted == labels[judged]).double().mean())


@dataclass(frozen=True)
class GatedAgreement(Agreement):
    """Accept the labels that a `Committee` agrees on and the minute's intensity allows, a few people at a time.

    A class is also accepted if either member predicts it and no other class allows the minute's intensity, as with
    jogging in a vigorous minute. Where the intensity is unknown, agreement is enough.

    Args:
        intensity: The cut points, and the levels that each class allows.
        people: How many people's windows are added before the committee is fitted again.
        min_reverse_accuracy: Keep those people's labels only if nearest neighbours, given nothing else, classify at
            least this share of the answers rightly. 0 keeps them unchecked.
    """

    intensity: AllowedIntensity = AllowedIntensity()
    people: int = 2
    min_reverse_accuracy: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.people > 0, f"labeller.people must be above 0, not {self.people}.")
        require(
            0 <= self.min_reverse_accuracy <= 1,
            f"labeller.min_reverse_accuracy must be from 0 to 1, not {self.min_reverse_accuracy}.",
        )

    def label(self, pool: Pool) -> PseudoLabels:
        proposed = super().label(pool)
        if self.min_reverse_accuracy and reverse_accuracy(pool, proposed) < self.min_reverse_accuracy:
            return PseudoLabels.none(pool.inputs.device)
        return proposed

    def turns(self, pool: Pool) -> list[Tensor]:
        """Group the candidates `people` at a time, in recording order. People with an answer join the first group."""
        person, candidates = pool.windows.person, pool.candidates.cpu().numpy()
        answered = np.isin(person[candidates], person[pool.answers.ids.cpu().numpy()])
        waiting, first_seen = np.unique(person[candidates[~answered]], return_index=True)
        turn_of = np.zeros(person.max() + 1, dtype=np.intp)
        turn_of[waiting[first_seen.argsort()]] = np.arange(len(waiting)) // self.people
        return [pool.candidates[turn_of[person[candidates]] == turn] for turn in range(turn_of.max() + 1)]

    def verdicts(self, votes: Tensor, pool: Pool) -> tuple[Tensor, Tensor]:
        classes = pool.classes or [str(number) for number in range(pool.n_classes)]
        self.intensity.warn_of_blind_spots(classes, pool.windows.channels)
        levels = torch.as_tensor(window_levels(pool.windows, self.intensity.model), device=votes.device)
        permits = torch.as_tensor(self.intensity.permits(classes), device=votes.device)
        return gate(votes, levels[pool.candidates], permits)
