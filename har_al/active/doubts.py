"""Which answers the rest of the answers speak against."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from har_al.active.rounds import Rounds
from har_al.pool import Answers

FOLDS = 5

PLENTY = 1000
"""With more labels than this, pseudo-labels would add much time and little to a second opinion."""


class Doubts(NamedTuple):
    """Answers, the class that the model suggests for each, and how much likelier it finds that, from 0 to 1."""

    ids: Tensor
    answers: Tensor
    suggestions: Tensor
    doubts: Tensor


def find_doubts(rounds: Rounds, answers: Answers) -> Doubts:
    """The answers that a model which never saw them gets "wrong", the most doubted first.

    Each class's bouts are dealt over the folds, whole, or the windows of a wrong stretch would vouch for each other. A
    class's only bout has nothing to be checked against.
    """
    rounds, (ids, labels) = rounds.teacher or rounds, answers.told()
    if len(ids) > PLENTY:
        rounds = replace(rounds, recipe=replace(rounds.recipe, labeller=None))
    by_class = labels.argsort(stable=True)
    ids, labels, begins = ids[by_class], labels[by_class], _begins_bout(rounds, ids, labels)[by_class]
    folds = (begins.cumsum(0) - 1) % FOLDS
    probs = torch.zeros(len(ids), rounds.n_classes, device=ids.device)
    for fold in folds.unique():
        held = folds == fold
        probs[held] = rounds.learn(Answers(ids[~held], labels[~held])).pool.probs[ids[held]]
    best, suggestions = probs.max(dim=1)
    doubts = (best - probs.gather(1, labels[:, None])[:, 0]) * (labels[begins].bincount()[labels] > 1)
    order = doubts.argsort(descending=True, stable=True)[: int((doubts > 0).sum())]
    return Doubts(ids[order], labels[order], suggestions[order], doubts[order])


def _begins_bout(rounds: Rounds, ids: Tensor, labels: Tensor) -> Tensor:
    """For rising ids, whether another label, a gap or an unanswered window parts each from the one before."""
    unanswered = rounds.members[~torch.isin(rounds.members, ids)]
    segments = torch.as_tensor(rounds.represented.windows.segment, device=ids.device)[ids]
    places = torch.stack([labels, segments, torch.searchsorted(unanswered, ids)])
    return places.diff(prepend=places[:, :1] - 1).any(dim=0)
