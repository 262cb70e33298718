"""Learn from weak labels, and drop those that the answers contradict."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.labellers.base import PseudoLabels
from har_al.labellers.prior import Points, PriorLabels, Select
from har_al.labellers.weak.filtering import chance_right
from har_al.labellers.weak.head_start import HeadStart, reliability
from har_al.learners import Examples
from har_al.pool import Answers, Pool

SEED_WEIGHT = 100.0
"""The total weight, in answers, of a class's weak labels when they are spread. It falls as answers contradict them."""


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
