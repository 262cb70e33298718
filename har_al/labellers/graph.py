"""Label propagation over a graph of similar windows, and optionally of consecutive ones."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.models import TimeContext
from har_al.pool import Pool

SHARPNESS = 1.5
"""The exponent of the combined probabilities, at which confidences match the share that is right.

1 would be their geometric mean, and 2 their product, as if the model and the graph were independent.
"""


def graph_probabilities(diffused: Tensor) -> Tensor:
    """Turn diffused scores, shaped (window, class), into probabilities, giving every class the same total.

    For a window whose scores are all near zero, all classes are equally likely.
    """
    diffused = diffused / (diffused.sum(dim=0) + 1e-12)
    diffused = diffused / (diffused.sum(dim=1).mean() + 1e-12) + 1e-6
    return diffused / diffused.sum(dim=1, keepdim=True)


def combine(model: Tensor, graph: Tensor, trust: float) -> Tensor:
    """The weighted geometric mean of two sets of probabilities, sharpened. It is high only where both are.

    >>> combine(torch.tensor([[0.9, 0.1]]), torch.tensor([[0.1, 0.9]]), trust=0.5).round(decimals=2)
    tensor([[0.5000, 0.5000]])
    """
    logits = torch.lerp((model + 1e-6).log(), (graph + 1e-3).log(), trust).mul(SHARPNESS)
    return logits.T.softmax(dim=0).T.contiguous()  # Several times as fast as along a short last axis.


def _seeds(pool: Pool) -> Tensor:
    """Return the seeds of label propagation, shaped (window, class): 1 for an answer, its weight for a weak label."""
    answers, seeds = pool.answers.told(), torch.zeros_like(pool.probs)
    if pool.weak is not None:
        seeds[pool.weak.ids, pool.weak.labels] = pool.weak.weights
    seeds[answers.ids, answers.labels] = 1
    return seeds


@dataclass(frozen=True)
class GraphPropagation(Labeller):
    """Propagate the answers over the graph, combine that with the model's probabilities, and keep confident labels.

    Args:
        neighbours: Each window is linked to this many of the most similar.
        across_people: Each window is also linked to this many of the most similar windows of other people.
        time_weight: The weight of a link between consecutive windows, against one between similar ones.
        alpha: How far answers spread, from 0 to below 1.
        trust: The weight of the graph's probabilities against the model's, from 0 to 1.
        min_confidence: A window is labelled if its likeliest class is at least this likely.
        total_weight: What all pseudo-labels together weigh in training, in answers. None outweighs an answer.
        smoothing: The share, from 0 to 1, of a window's probabilities that is taken from a hidden Markov model over
            time. The learner then also learns from windows that only their neighbours in time get right.
    """

    neighbours: int = 10
    across_people: int = 3
    time_weight: float = 0.0
    alpha: float = 0.95
    trust: float = 0.5
    min_confidence: float = 0.5
    total_weight: float = 300.0
    smoothing: float = 0.0

    def __post_init__(self) -> None:
        require(self.neighbours > 0 < self.total_weight, "labeller.neighbours and total_weight must be above 0.")
        require(self.across_people >= 0, f"labeller.across_people can't be negative, as {self.across_people} is.")
        require(self.time_weight >= 0, f"labeller.time_weight can't be negative, as {self.time_weight} is.")
        require(0 <= self.alpha < 1, f"labeller.alpha must be from 0 to below 1, not {self.alpha}.")
        require(0 <= self.trust <= 1, f"labeller.trust must be from 0 to 1, not {self.trust}.")
        require(0 <= self.smoothing <= 1, f"labeller.smoothing must be from 0 to 1, not {self.smoothing}.")
        require(
            0 <= self.min_confidence <= 1, f"labeller.min_confidence must be from 0 to 1, not {self.min_confidence}."
        )

    def label(self, pool: Pool) -> PseudoLabels:
        if pool.seen.sum() < 2 and _seeds(pool).any(dim=0).sum() < 2:
            return PseudoLabels.none(pool.inputs.device)
        probs = self.probabilities(pool)
        if self.smoothing:
            probs = probs.lerp(TimeContext()(probs, pool.windows), self.smoothing)
        confidences, labels = probs.index_select(0, pool.candidates).max(dim=1)
        kept = confidences >= self.min_confidence
        weights = confidences * (self.total_weight / confidences[kept].sum()).clamp(max=1)
        return PseudoLabels(pool.candidates, labels, confidences, weights).where(kept)

    def probabilities(self, pool: Pool) -> Tensor:
        """Combine the model's and the graph's probabilities of every window. An unseeded class keeps the model's."""
        seeds = _seeds(pool)
        seen = seeds.any(dim=0)
        graph = pool.space.graph(self.neighbours, self.time_weight, self.across_people)
        if seen.all():  # The usual case, which needs no slow selection of columns.
            return combine(pool.probs, graph_probabilities(graph.spread(seeds, self.alpha)), self.trust)
        diffused = graph.spread(seeds[:, seen], self.alpha)
        probs, known = pool.probs.clone(), pool.probs[:, seen]
        probs[:, seen] = combine(known, graph_probabilities(diffused), self.trust) * known.sum(dim=1, keepdim=True)
        return probs
