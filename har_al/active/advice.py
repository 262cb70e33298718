"""Check the answers and predictions for likely mistakes, classes to merge, and a window that is too long."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from har_al.active.rounds import Rounds
from har_al.features import extract
from har_al.features.posture import Movement
from har_al.models.context import LEAST_PERSISTENCE, persistence
from har_al.pool import Answers, Pool
from har_al.queries.learnable import held_out_confusion
from har_al.signals import NOT_WORN, Windows
from har_al.signals.windows import MIN_LENGTH

FOLDS = 5

MAX_LABELS_TO_SPREAD = 1000
"""Above this many labels the cross-validation skips pseudo-labels, which would be slow and add little."""

FEWEST_ANSWERS, FEWEST_OF_EACH = 12, 4
"""The fewest answers, for two classes together and for each alone, at which merging them may be suggested."""

CONFUSED = 0.4
"""Two classes count as alike if this mean share of their answers is taken for the other. Guessing gives 0.5."""


class Advice(NamedTuple):
    """A suggestion in words, with the two classes to `merge` or the seconds of a better `window`."""

    text: str
    merge: tuple[str, str] | None = None
    window: float | None = None


def find_doubts(rounds: Rounds, answers: Answers) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Find the answers that a model trained without them disagrees with, the most doubted first.

    Returns their ids, their classes, the class that the model suggests, and how much likelier it finds that (0 to 1).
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
    return ids[order], labels[order], suggestions[order], doubts[order]


def _begins_bout(rounds: Rounds, ids: Tensor, labels: Tensor) -> Tensor:
    """For ids in rising order, whether each starts a bout: after another label, a gap or an unanswered window."""
    unanswered = rounds.members[~torch.isin(rounds.members, ids)]
    segments = torch.as_tensor(rounds.represented.windows.segment, device=ids.device)[ids]
    places = torch.stack([labels, segments, torch.searchsorted(unanswered, ids)])
    return places.diff(prepend=places[:, :1] - 1).any(dim=0)


def classes_to_merge(pool: Pool) -> list[Advice]:
    """Suggest merging each pair of classes that is told apart little better than by chance.

    Each answer is predicted from the other answers.
    """
    counts = held_out_confusion(pool).cpu()
    right, totals = counts.diagonal(), counts.sum(dim=1)
    within = right[:, None] + counts
    rates = counts / within.clamp(min=1)
    enough = (within + within.T >= FEWEST_ANSWERS) & (within.minimum(within.T) >= FEWEST_OF_EACH)
    mainly = within + within.T > (totals[:, None] + totals) / 2
    advice = []
    for one, other in (enough & mainly & ((rates + rates.T) / 2 >= CONFUSED)).triu(1).nonzero().tolist():
        names = pool.classes[one], pool.classes[other]
        if NOT_WORN not in names:
            can_merge = len({*pool.classes} - {NOT_WORN}) > 2
            mend = "Consider merging the two." if can_merge else "Check them, or try another sensor or window."
            text = (
                f"The answers don't separate '{names[0]}' from '{names[1]}': "
                f"{counts[one, other] + counts[other, one]:.0f} of their {totals[one] + totals[other]:.0f} look more "
                f"like the other class. {mend}"
            )
            advice.append(Advice(text, merge=names if can_merge else None))
    return advice


def movement_is_brief(windows: Windows) -> bool:
    """Whether the amount of movement changes a lot, and unpredictably, between consecutive windows without overlap."""
    movement = np.log(extract(Movement(), windows)[:, 0].numpy() + 0.01)
    earlier, later = (movement[ids] for ids in windows.pairs(windows.steps_apart))
    changes = len(earlier) > 50 and np.median(np.abs(later - earlier)) > 0.15  # More than a sensor's noise gives.
    return bool(changes and np.corrcoef(earlier, later)[0, 1] < LEAST_PERSISTENCE)


def shorter_window(pool: Pool) -> list[Advice]:
    """Suggest half the window if one window says little about the next one's predicted class or movement.

    Movement is checked too, because the longest activity wins most windows and so hides the brief ones.
    """
    windows, enough = pool.windows, len(pool.answers.told().ids) >= max(20, 3 * int(pool.seen.sum()))
    seconds = windows.length / windows.rate
    better = float(f"{seconds / 2:.1g}")
    if not enough or better * windows.rate < MIN_LENGTH:
        return []
    if persistence(pool.probs, windows) >= LEAST_PERSISTENCE and not movement_is_brief(windows):
        return []
    text = (
        f"One window of {seconds:g} s says little about the next, so activities seem to be shorter than that, and "
        f"many windows hold several. Try --window {better:g}."
    )
    return [Advice(text, window=better)]
