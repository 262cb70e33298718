"""Consistency training on unlabelled windows, as in FixMatch (Sohn et al. 2020)."""

from collections.abc import Sequence
from dataclasses import dataclass

from torch import Tensor
from torch.nn.functional import cross_entropy

from har_al.errors import require
from har_al.learners.augmentations import Augmentation, Rotate, Scale, TimeMask, TimeWarp, augmented
from har_al.parts import Part


@dataclass(frozen=True)
class FixMatch(Part):
    """Consistency training: a confident prediction for a window becomes the label of a more strongly augmented copy.

    Args:
        strong: The augmentations that are applied on top of the learner's.
        threshold: The lowest probability that counts as confident.
        weight: The weight of this loss, relative to the loss on labelled windows.
        ratio: Windows drawn from the whole pool for each labelled one in a batch.
    """

    strong: Sequence[Augmentation] = (TimeWarp(), Scale(0.2), Rotate(0.2), TimeMask())
    threshold: float = 0.95
    weight: float = 1.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        require(0 <= self.threshold <= 1, f"consistency.threshold must be from 0 to 1, not {self.threshold}.")
        require(self.weight > 0 < self.ratio, "consistency.weight and ratio must be above 0.")

    def views(self, weak: Tensor, channels: Sequence[str]) -> tuple[Tensor, Tensor]:
        return weak, augmented(weak, channels, self.strong)

    def loss(self, weak_logits: Tensor, strong_logits: Tensor) -> Tensor:
        confidences, labels = weak_logits.detach().softmax(dim=1).max(dim=1)
        losses = cross_entropy(strong_logits, labels, reduction="none")
        return self.weight * (losses * (confidences >= self.threshold)).mean()
