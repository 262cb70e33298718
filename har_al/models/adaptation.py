"""Two sequence models that prepare class probabilities for a hidden Markov model. Both work on logits."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from har_al.distances.space import bilateral_filter
from har_al.models.sequence import SequenceModel
from har_al.signals import Windows

_LEAST_FLOOR = 1e-9
_WIDTH = 1.5  # Of the bilateral filter, in median distances from a window to the next that doesn't overlap it.
_PRIOR_WINDOWS = 10  # A class with this many windows has half a vote on the offset.
_ABSENT, _PRESENT = 0.3, 0.6  # A class with no more mean confidence than the first is only the others' doubt.


def logits_of(probs: Tensor, floor: float) -> Tensor:
    """The logarithms of the probabilities, with a mean of 0 for each window. `floor` is added to them first."""
    logits = (probs + floor).log()
    return logits - logits.mean(dim=1, keepdim=True)


def floor_for(probs: Tensor) -> float:
    """The smallest probability that a classifier resolves: next to none for a network, and one vote for a forest."""
    return max(_LEAST_FLOOR, float(probs.where(probs > 0, 1).min()))


def has_evidence(probs: Tensor) -> Tensor:
    """Whether a window favours any class. `Model.decode` gives all classes the same probability in unworn time."""
    return probs.amax(dim=1) > probs.amin(dim=1)


@dataclass(frozen=True)
class BilateralAverage(SequenceModel):
    """Averages each window's logits with similar ones within `seconds`, which keeps a sudden change sharp.

    Args:
        width: The standard deviation of the Gaussian that weighs a neighbour by the distance between their logits.
    """

    seconds: float
    width: float
    floor: float

    @classmethod
    def on(cls, probs: Tensor, windows: Windows, seconds: float) -> Self:
        """Set the width from how much the logits usually change between consecutive windows."""
        logits, known = logits_of(probs, floor := floor_for(probs)), has_evidence(probs)
        earlier, later = (torch.as_tensor(ids, device=probs.device) for ids in windows.pairs(windows.steps_apart))
        steps = (logits[later] - logits[earlier]).norm(dim=1)[known[earlier]]
        return cls(seconds, max(1e-3, _WIDTH * float(steps.median())) if len(steps) else 1e-3, floor)

    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        logits = logits_of(probs, self.floor)
        return bilateral_filter(logits, windows, self.seconds, logits.new_tensor(self.width)).softmax(dim=1)


@dataclass(frozen=True, eq=False)
class WearerOffset(SequenceModel):
    """Removes the offset by which a wearer's logits differ from the usual ones, such as for a brisk walker.

    The offset is estimated for each recording, without labels. Each window is compared with the `usual` logits of its
    predicted class, and each class that is present has one vote, so it matters little how the wearer spends the
    time. One class alone can't show an offset, so of n classes only (n - 1) / n of it is removed.

    Args:
        usual: The mean logits of each class's windows, shaped (class, class).
    """

    usual: Tensor
    floor: float

    @classmethod
    def on(cls, probs: Tensor) -> Self:
        probs, floor = probs[has_evidence(probs)], floor_for(probs)
        return cls((probs.T @ logits_of(probs, floor) / (probs.sum(dim=0)[:, None] + 1e-3)).cpu(), floor)

    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        logits, weights = logits_of(probs, self.floor), probs * has_evidence(probs)[:, None]
        usual = self.usual.to(logits)
        for own in (windows.of(recording.name) for recording in windows.recordings):
            counts = weights[own].sum(dim=0)
            confidence = weights[own].square().sum(dim=0) / (counts + 1e-3)
            present = ((confidence - _ABSENT) / (_PRESENT - _ABSENT)).clamp(0, 1)
            shares = weights[own] * present / (counts + _PRIOR_WINDOWS)
            votes = shares.sum(dim=0)
            total = votes.sum().clamp(min=1)
            offset = (shares.sum(dim=1) @ logits[own] - votes @ usual) / total
            logits[own] -= offset * (1 - 1 / total) * weights[own].sum(dim=1, keepdim=True)
        return logits.softmax(dim=1)
