"""Find answers that are probably wrong, by cross-validation."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from har_al.active.rounds import Rounds
from har_al.pool import Answers

FOLDS = 5

MAX_LABELS_TO_SPREAD = 1000
"""Above this many labels the cross-validation skips pseudo-labels, which would be slow and add little."""


class Doubts(NamedTuple):
    """Doubted answers, the class that the model suggests for each, and how much likelier it finds that (0 to 1)."""

    ids: Tensor
    answers: Tensor
    suggestions: Tensor
    doubts: Tensor


def find_doubts(rounds: Rounds, answers: Answers) -> Doubts:
    """The answers that a model trained without them disagrees with, the most doubted first.

    A bout stays whole within one fold, or the windows of a wrongly labelled stretch would confirm each other. The only
    bout of a class is never doubted, since nothing can check it.
    """
    rounds, (ids, labels) = rounds.teacher or rounds, answers.told()
    if len(ids) > MAX_LABELS_TO_SPREAD:
        rounds = replace(rounds, recipe=replace(rounds.recipe, labeller=None))
    by_class = labels.argsort(stable=True)
    ids, labels, begins = ids[by_class], labels[by_class], _begins_bout(rounds, ids, labels)[by_class]
    folds = (begins.cumsum(0) - 1) % FOLDS
    probs = torch.zeros(len(ids), len(rounds.classes), device=ids.device)
    for fold in folds.unique():
        held = folds == fold
        probs[held] = rounds.learn(Answers(ids[~held], labels[~held])).pool.probs[ids[held]]
    best, suggestions = probs.max(dim=1)
    doubts = (best - probs.gather(1, labels[:, None])[:, 0]) * (labels[begins].bincount()[labels] > 1)
    order = doubts.argsort(descending=True, stable=True)[: int((doubts > 0).sum())]
    return Doubts(ids[order], labels[order], suggestions[order], doubts[order])


def _begins_bout(rounds: Rounds, ids: Tensor, labels: Tensor) -> Tensor:
    """For ids in rising order, whether each starts a bout: after another label, a gap or an unanswered window."""
    unanswered = rounds.members[~torch.isin(rounds.members, ids)]
    segments = torch.as_tensor(rounds.represented.windows.segment, device=ids.device)[ids]
    places = torch.stack([labels, segments, torch.searchsorted(unanswered, ids)])
    return places.diff(prepend=places[:, :1] - 1).any(dim=0)
