"""The default sequence model: a hidden Markov model over the windows' probabilities, fitted without labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from har_al.errors import require
from har_al.models.adaptation import BilateralAverage, WearerOffset, has_evidence
from har_al.models.sequence import SequenceModel
from har_al.signals import Windows

SHARPNESS = 8
"""Probabilities are raised to this power when changes are counted, so that only confident windows count."""

LEAST_PERSISTENCE = 0.3
"""The least `persistence` at which smoothing is used. Below it, activities are hardly longer than a window."""

_PRIOR_WINDOWS = 5  # Added to each class's count, so that a class with hardly a sure window has few changes.
_LEAST_PROBABILITY = 1e-4  # No single window rules a class out.


def persistence(probs: Tensor, windows: Windows) -> float:
    """Cohen's kappa between each window's likeliest class and that of the next without overlap.

    It is 1 if the class never changes, and about 0 if it changes at random.
    """
    predicted = probs.argmax(dim=1).cpu().numpy()
    pairs = np.stack(windows.pairs(windows.steps_apart))
    earlier, later = predicted[pairs[:, has_evidence(probs).cpu().numpy()[pairs].all(axis=0)]]
    if not (changes := (earlier != later).sum()):
        return 1.0
    same_by_chance = np.bincount(earlier, minlength=probs.shape[1]) @ np.bincount(later, minlength=probs.shape[1])
    return float(1 - changes / (len(later) - same_by_chance / len(later)))


def sure_changes(probs: Tensor, windows: Windows) -> Tensor:
    """For each pair of classes, how often a confident window of one is followed by a confident window of the other.

    The rates are per step along the grid, symmetric, and relative to the geometric mean of the two classes' time. A
    model is unsure while it flickers between two classes, so flicker counts for little.
    """
    steps = windows.steps_apart + 1  # One more, to pass over the window in which the change happens.
    earlier, later = (torch.as_tensor(ids, device=probs.device) for ids in windows.pairs(steps))
    sure = probs.clamp(min=1e-2) ** SHARPNESS  # Smaller numbers would be subnormal, which is slow.
    counts = sure[earlier].T @ sure[later]
    counts = (counts + counts.T) / 2
    totals = counts.sum(dim=1) + _PRIOR_WINDOWS
    return counts / (totals[:, None] * totals).sqrt() / steps


class HiddenMarkovModel(nn.Module, SequenceModel):
    """A fitted hidden Markov model, which gives each window its posterior probabilities given the whole sequence.

    Args:
        transitions: The odds of each change of class against staying, shaped (class, class).
        power: Each window's probabilities are raised to this, since windows that overlap repeat their evidence.
        before: Sequence models that are applied first, one after another.
    """

    def __init__(self, transitions: Tensor, power: float, before: Sequence[SequenceModel] = ()) -> None:
        super().__init__()
        self.transitions, self.power, self.before = transitions, power, before

    def forward(self, probs: Tensor, windows: Windows) -> Tensor:
        """Smooth probabilities shaped (window, class). Windows on different sides of a gap are independent."""
        from har_al.models.forward_backward import forward_backward  # Importing numba takes a while.

        for step in self.before:
            probs = step(probs, windows)
        evidence = ((probs + _LEAST_PROBABILITY) ** self.power).float().cpu().contiguous().numpy()
        posterior = np.empty_like(evidence)
        first = np.diff(windows.segment, prepend=-1) > 0
        forward_backward(evidence, self.transitions.cpu().double().numpy(), first, posterior)
        return torch.from_numpy(posterior).to(probs.device).clamp_(max=1)


@dataclass(frozen=True)
class TimeContext(SequenceModel):
    """Smooths class probabilities over time with a hidden Markov model, which is saved with the model.

    The transition rate between each pair of classes is learned from the pool's predictions. Classes
    that really alternate, such as standing and walking, keep their short bouts, and others stay whole.

    Args:
        changes: Multiplies the learned rates of change, which miss short bouts. More keeps more of those.
        floor: The odds of a change that was never seen, for each window's length of time.
        evidence: The weight of the probabilities, per window's length of time. More trusts single windows more.
        seconds: First average each window with those this close in time that have similar probabilities.
        adapt: Then remove the offset by which a wearer's probabilities differ from those of the pool. It is estimated
            from the wearer's own recording, without labels.
    """

    changes: float = 5.0
    floor: float = 0.002
    evidence: float = 1.4
    seconds: float = 0.0
    adapt: bool = False

    def __post_init__(self) -> None:
        require(self.changes >= 0, f"context.changes can't be negative, as {self.changes} is.")
        require(0 < self.floor <= 1, f"context.floor must be above 0 and at most 1, not {self.floor}.")
        require(0 < self.evidence <= 5, f"context.evidence must be above 0 and at most 5, not {self.evidence}.")
        require(0 <= self.seconds <= 30, f"context.seconds must be from 0 to 30, not {self.seconds}.")

    @property
    def fits_worn_time(self) -> bool:
        return bool(self.seconds or self.adapt)

    def fit(self, probs: Tensor, windows: Windows) -> HiddenMarkovModel | None:
        """Fit a hidden Markov model to the class probabilities of every window.

        Returns None if no windows are consecutive, or if classes don't persist.
        """
        if not len(windows.pairs()[0]) or persistence(probs, windows) < LEAST_PERSISTENCE:
            return None
        before, probs = self.first_steps(probs, windows)
        step = min(1.0, windows.hop / windows.length)
        odds = (self.changes * sure_changes(probs, windows) + self.floor * step).clamp(max=1)
        return HiddenMarkovModel(odds.fill_diagonal_(1).cpu(), self.evidence * step, before)

    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        fitted = self.fit(probs, windows)
        return fitted(probs, windows) if fitted else probs

    def first_steps(self, probs: Tensor, windows: Windows) -> tuple[list[SequenceModel], Tensor]:
        """Fit the steps that come before the hidden Markov model. Also returns the probabilities after averaging."""
        steps: list[SequenceModel] = [BilateralAverage.on(probs, windows, self.seconds)] if self.seconds else []
        probs = steps[0](probs, windows) if steps else probs
        return [*steps, WearerOffset.on(probs)] if self.adapt else steps, probs


@dataclass(frozen=True, eq=False)
class KnownTransitions(SequenceModel):
    """Fits only the first steps of a `TimeContext`, and takes the rest from a starting model."""

    context: TimeContext
    transitions: Tensor
    power: float

    @property
    def fits_worn_time(self) -> bool:
        return True

    def fit(self, probs: Tensor, windows: Windows) -> HiddenMarkovModel:
        return HiddenMarkovModel(self.transitions, self.power, self.context.first_steps(probs, windows)[0])

    def __call__(self, probs: Tensor, windows: Windows) -> Tensor:
        return self.fit(probs, windows)(probs, windows)
