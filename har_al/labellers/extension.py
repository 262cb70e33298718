"""Extend each answer's label to the windows just before and after it."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.learners.batches import CHUNK_VALUES
from har_al.models.sequence import MovingAverage, segment_bounds, steps_within
from har_al.pool import Answers, Pool


def median_run(labels: Tensor, segments: Tensor) -> float:
    """The median length of a run of equal labels. A gap ends a run.

    >>> median_run(torch.tensor([0, 0, 0, 1, 1, 1, 1]), segments=torch.tensor([0, 0, 0, 0, 0, 1, 1]))
    2.0
    """
    _, lengths = (segments * (labels.max() + 1) + labels).unique_consecutive(return_counts=True)
    return float(lengths.float().quantile(0.5))


def membership(steps: Tensor, run: float) -> Tensor:
    """The bell curve 1 / (1 + |2 steps / run| ^ run), computed without overflow. It is 0.5 at half of `run`.

    >>> membership(torch.tensor([0, 499, 500, 501, 5000]), run=1000).round(decimals=2).tolist()
    [1.0, 0.88, 0.5, 0.12, 0.0]
    """
    return torch.sigmoid(-run * (2 * steps.double().abs() / run).log())


def supported_steps(timeline: Tensor, answers: Answers, ends: Tensor, run: float, block: int) -> Tensor:
    """Count the steps that each answer can be extended toward its end in `ends`, a block at a time.

    Each window that `timeline` gives the answer's class votes with its `membership`. A block is taken if the votes
    reach half of its length, so that no other class could win. A block that `ends` cuts short is judged by what is
    left.
    """
    block = min(block, len(timeline))
    blocks = int(run / 2 // block) + 1  # Beyond half of `run`, no window has the half that a block needs on average.
    steps = torch.arange(1, blocks * block + 1, device=timeline.device).view(blocks, block)
    weights = membership(steps, run)

    def reach(ids: Tensor, labels: Tensor, ends: Tensor) -> Tensor:
        inside = steps <= (ends - ids).abs()  # (answer, block, step)
        agrees = inside & (timeline[ids + (ends - ids).sign() * steps * inside] == labels)
        lengths = inside.sum(dim=2)
        return (((weights * agrees).sum(dim=2) >= lengths / 2).cumprod(dim=1) * lengths).sum(dim=1)

    chunks = torch.stack([*answers, ends])[..., None, None].split(max(1, CHUNK_VALUES // steps.numel()), dim=1)
    return torch.cat([reach(*chunk) for chunk in chunks])


def by_majority(pool: Pool, labels: Tensor, first: Tensor, last: Tensor, weight: float) -> PseudoLabels:
    """Label the candidates from each `first` to `last`. Where these overlap, the majority wins; a tie gives none."""
    changes = labels.new_zeros(len(pool.windows) + 1, pool.n_classes)
    changes.index_put_((first, labels), torch.ones_like(labels), accumulate=True)
    changes.index_put_((last + 1, labels), -torch.ones_like(labels), accumulate=True)
    votes, classes = changes.cumsum(dim=0)[pool.candidates].topk(2)
    confidences = pool.probs[pool.candidates, classes[:, 0]]
    winners = PseudoLabels(pool.candidates, classes[:, 0], confidences, torch.full_like(confidences, weight))
    return winners.where(votes[:, 0] > votes[:, 1])


@dataclass(frozen=True)
class TemporalExtension(Labeller):
    """Dynamic temporal extension, DTE (Davoudi et al. 2014): extend each answer for as long as the model agrees.

    An extension stops at a gap, and at about half the median length of a predicted activity. The confidence is the
    model's probability of the extended label.

    Args:
        block: How many windows are taken or refused together. Keep it well under half the length of an activity.
        smooth: The model's predictions are first put to a majority vote over this many seconds.
        weight: What a pseudo-label weighs in training.
    """

    block: int = 2
    smooth: float = 4.0
    weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.block > 0 < self.weight, "labeller.block and labeller.weight must be above 0.")
        require(self.smooth >= 0, f"labeller.smooth is a number of seconds, not {self.smooth}.")

    def label(self, pool: Pool) -> PseudoLabels:
        answers, windows, device = pool.fresh.told(), pool.windows, pool.inputs.device
        if pool.seen.sum() < 2:  # A model of one class agrees everywhere.
            return PseudoLabels.none(device)
        timeline = MovingAverage(self.smooth, vote=True)(pool.probs, windows).argmax(dim=1)
        run = median_run(timeline, torch.as_tensor(windows.segment, device=device))
        back, on = (
            supported_steps(timeline, answers, end, run, self.block) for end in segment_bounds(windows, answers.ids)
        )
        return by_majority(pool, answers.labels, answers.ids - back, answers.ids + on, self.weight)


@dataclass(frozen=True)
class FixedExtension(Labeller):
    """Extend each answer equally far both ways, or up to a gap, whatever the model says.

    The confidence is the model's probability of the extended label.

    Args:
        seconds: The whole length of an extension, which has its answer in the middle.
        weight: What a pseudo-label weighs in training.
    """

    seconds: float = 6.0
    weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.seconds > 0 < self.weight, "labeller.seconds and labeller.weight must be above 0.")

    def label(self, pool: Pool) -> PseudoLabels:
        (ids, labels), reach = pool.fresh.told(), steps_within(pool.windows, self.seconds)
        first, last = segment_bounds(pool.windows, ids)
        return by_majority(pool, labels, first.maximum(ids - reach), last.minimum(ids + reach), self.weight)
