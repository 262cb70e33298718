"""Sequence models smooth class probabilities over time, never across a gap or from one recording to another."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.errors import require
from har_al.parts import Part
from har_al.signals import Windows


class SequenceModel(Part, ABC):
    """Smooths the class probabilities of a recording's windows. Subclass it and write `__call__`.

    A recipe names one as its `context`. Each round fits it, and a checkpoint rebuilds the fitted one from its
    constructor's arguments, and from its `state_dict` if it is also an `nn.Module`.
    """

    @property
    def fits_worn_time(self) -> bool:
        """Whether `fit` gets unworn time as `__call__` does: with the same probability for every class."""
        return False

    def fit(self, probs: Tensor, windows: Windows) -> "SequenceModel | None":
        """Learn from the pool's predictions, and return the fitted model, or None to judge each window alone."""
        return self

    @abstractmethod
    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        """Smooth probabilities shaped (window, class). Never smooth from one `windows.segment` to another."""


@dataclass(frozen=True)
class MovingAverage(SequenceModel):
    """Averages each window's probabilities with those of the windows centred within half of `seconds`.

    With `vote`, each window counts only for its likeliest class, so the result is each class's share of the votes.
    """

    seconds: float = 10.0
    vote: bool = False

    def __post_init__(self) -> None:
        require(self.seconds >= 0, f"context.seconds can't be negative, as {self.seconds} is.")

    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        values = one_hot(probs.argmax(dim=1), probs.shape[1]).double() if self.vote else probs.double()
        ids, reach = torch.arange(len(windows), device=probs.device), steps_within(windows, self.seconds)
        first, last = segment_bounds(windows, ids)
        first, stop = first.maximum(ids - reach), last.minimum(ids + reach) + 1
        sums = pad(values.cumsum(dim=0), (0, 0, 1, 0))
        means = (sums[stop] - sums[first]) / (stop - first)[:, None]
        return means.lerp(values, 1e-9) if self.vote else means  # A window's own vote settles a tie.


def steps_within(windows: Windows, seconds: float) -> int:
    """The number of neighbours on each side of a window whose centres are within half of `seconds` of its own."""
    return int(min(seconds / 2 * windows.rate / windows.hop + 1e-9, len(windows)))


def segment_bounds(windows: Windows, ids: Tensor) -> tuple[Tensor, Tensor]:
    """The first and the last window of the gapless segment that each of `ids` lies in."""
    segment = torch.as_tensor(windows.segment, device=ids.device)
    return torch.searchsorted(segment, segment[ids]), torch.searchsorted(segment, segment[ids], right=True) - 1
