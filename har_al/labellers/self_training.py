"""Self-training: label the windows that the model is sure of."""

from dataclasses import dataclass

from har_al.errors import require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.pool import Pool


@dataclass(frozen=True)
class SelfTraining(Labeller):
    """Accept the model's confident predictions, once two classes have answers.

    Args:
        threshold: The lowest probability that is accepted.
        weight: What a pseudo-label weighs in training, times its confidence.
    """

    threshold: float = 0.98
    weight: float = 1.0

    def __post_init__(self) -> None:
        require(0 <= self.threshold <= 1, f"labeller.threshold must be from 0 to 1, not {self.threshold}.")
        require(self.weight > 0, f"labeller.weight must be above 0, not {self.weight}.")

    def label(self, pool: Pool) -> PseudoLabels:
        confidences, labels = pool.probs[pool.candidates].max(dim=1)
        predictions = PseudoLabels(pool.candidates, labels, confidences, self.weight * confidences)
        return predictions.where((confidences >= self.threshold) & (pool.seen.sum() > 1))
