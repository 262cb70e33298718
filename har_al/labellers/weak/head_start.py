"""Learn from weak labels, and drop those that the answers contradict."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.labellers.base import Points, PriorLabels, PseudoLabels, Select
from har_al.labellers.weak.filtering import STIFFNESS, chance_right, most_confident
from har_al.learners import Examples
from har_al.pool import Answers, Pool

SEED_WEIGHT = 100.0
"""The total weight, in answers, of a class's weak labels when they are spread. It falls as answers contradict them."""


@dataclass(frozen=True)
class HeadStart:
    """The settings for how weak labels are used in training and in choosing questions.

    Args:
        balance: Keep each class's most confident windows, up to this many times the smallest class; null keeps all.
        total_weight: What all weak labels together weigh in training, in answers; null for one each.
        focus: The share of questions kept to where weak labels are missing or disputed. It falls as answers prove
            them wrong, since their mistakes may then be anywhere.
        spread: Let the labeller spread weak labels as well as answers, and never overrule one. If not, it spreads
            answers alone, and a few of those overrule many weak labels.
        stiffness: How firmly weak labels are believed against the answers near them, which each weigh 1.
    """

    balance: float | None = None
    total_weight: float | None = 100.0
    focus: float = 0.75
    spread: bool = False
    stiffness: float = STIFFNESS

    def __post_init__(self) -> None:
        require(self.balance is None or self.balance >= 1, f"head_start.balance must be 1 or more, not {self.balance}.")
        require(self.total_weight is None or self.total_weight > 0, "head_start.total_weight must be above 0.")
        require(0 <= self.focus <= 1, f"head_start.focus must be from 0 to 1, not {self.focus}.")
        require(self.stiffness > 0, f"head_start.stiffness must be above 0, not {self.stiffness}.")

    def chosen(self, weak: PseudoLabels, members: Tensor) -> PseudoLabels:
        """Select, balance and weight the weak labels of a pool's windows."""
        weak = weak.where(torch.isin(weak.ids, members))
        if self.balance and len(weak.ids):
            weak = weak.where(most_confident(weak.labels, weak.confidences, self.balance))
        if self.total_weight is None:
            return weak._replace(weights=torch.ones_like(weak.weights))
        return weak._replace(weights=weak.confidences * (self.total_weight / weak.confidences.sum()).clamp(max=1))

    def focused(self, weak: PseudoLabels, answers: Answers, n: int) -> int:
        """Return how many of the next `n` questions are reserved for where weak labels are missing or disputed."""
        free = 1 - self.focus * reliability(weak, answers)
        return n - int((len(answers.ids) + n) * free) + int(len(answers.ids) * free)


def reliability(weak: PseudoLabels, answers: Answers) -> float:
    """Score how far the answers confirm the weak labels: 1 while all agree, falling quickly as they disagree."""
    ids, labels = answers.told()
    checked = torch.isin(ids, weak.ids)
    right = labels[checked] == weak.labels[torch.searchsorted(weak.ids, ids[checked])]
    return ((int(right.sum()) + 1) / (len(right) + 1)) ** 2


@dataclass(frozen=True, eq=False)
class WeakSupervision(PriorLabels):
    """Prior labels from a weak labeller, dropped where answers contradict them, and used as `settings` say."""

    settings: HeadStart = HeadStart()

    def kept(self, answers: Answers, points: Points, n_classes: int) -> PseudoLabels:
        weak = self.labels
        if len(weak.ids) and len(answers.told().ids):
            weak = weak.where(chance_right(weak, answers, points(weak), n_classes, self.settings.stiffness) > 0.5)
        return weak.without(answers.ids)

    def merged(self, kept: PseudoLabels, spread: PseudoLabels) -> tuple[PseudoLabels, PseudoLabels]:
        if not self.settings.spread:  # Then a spread label comes from answers alone, and overrules a weak one.
            shared = torch.isin(spread.ids, kept.ids)
            differing = spread.labels[shared] != kept.labels[torch.searchsorted(kept.ids, spread.ids[shared])]
            kept = kept.without(spread.ids[shared][differing])
        return super().merged(kept, spread)

    def seeds(self, kept: PseudoLabels, answers: Answers) -> Examples | None:
        if not (len(kept.ids) and self.settings.spread):
            return None
        weights = (SEED_WEIGHT / kept.labels.bincount()[kept.labels]).clamp(max=1)
        return Examples(kept.ids, kept.labels, reliability(self.labels, answers) * weights)

    def questions(self, kept: PseudoLabels, pool: Pool, n: int, select: Select) -> Tensor:
        """Choose `n` questions, some of them where weak labels are missing or the model disagrees with them."""
        if not len(kept.ids):
            return select(pool, n)
        agreed = kept.ids[pool.probs[kept.ids].argmax(dim=1) == kept.labels]
        doubtful = pool.narrowed(pool.candidates[~torch.isin(pool.candidates, agreed)])
        first = select(doubtful, self.settings.focused(self.labels, pool.answers, n))
        rest = pool.narrowed(pool.candidates[~torch.isin(pool.candidates, first)])
        return torch.cat([first, select(rest, n - len(first))])
