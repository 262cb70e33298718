"""A sample of the pool in which hours of stillness don't outweigh minutes of movement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from har_al.errors import require
from har_al.features import extract
from har_al.features.posture import Movement
from har_al.learners.data import systematic_sample
from har_al.parts import Part
from har_al.signals import Windows

BAND_EDGES = (0.03, 0.1)
"""The amounts of movement, in g, that separate three bands: still, fidgeting and moving."""

MAX_RATIO = 20
"""The largest weight, relative to a window of the commonest band, so that a few unusual windows can't dominate."""


def movement_weights(windows: Windows, balance: float) -> NDArray[np.float64]:
    """A weight for each window, with a mean of 1. At a `balance` of 1, each band of movement has the same total.

    No band's windows outweigh those with the most movement, so recordings that are mostly movement stay as they are.
    """
    bands = np.digitize(extract(Movement(), windows)[:, 0].numpy(), BAND_EDGES)
    counts = np.bincount(bands)
    weights = np.minimum(counts.max() / np.maximum(counts[bands], counts[-1]), MAX_RATIO) ** balance
    return weights / weights.mean()


def draw_by_weight(weights: NDArray[np.float64], size: int) -> NDArray[np.intp]:
    """Sample at most `size` positions in proportion to their weights. The result is the same on every call."""
    return systematic_sample(torch.from_numpy(weights), size, shuffle=False)[0].numpy()


class WindowSample(NamedTuple):
    """A sample of the pool: the drawn `ids`, every window's `weights`, and the `seconds` to average windows over."""

    ids: NDArray[np.intp]
    weights: NDArray[np.float64]
    seconds: float


@dataclass(frozen=True)
class BalancedSample(Part):
    """Weights windows by how rare their amount of movement is, and seeks neighbours in a sample drawn by that weight.

    Most of a day is still. Windows fall into three bands: still, fidgeting (from 0.03 g) and moving (from 0.1 g). Each
    band gets the same total weight, except that no window outweighs a moving one, or 20 of any kind. The weights apply
    to pseudo-labels in training, and to the choice of questions by `Coverage`.

    Args:
        size: The most windows in the sample.
        balance: From 0, where all time weighs the same, to 1, where each band of movement does.
        seconds: Before windows are compared, each is averaged with similar ones this close in time; 0 for none.
    """

    size: int = 5000
    balance: float = 1.0
    seconds: float = 10.0

    def __post_init__(self) -> None:
        require(self.size >= 100, f"sample.size must be 100 or more, not {self.size}.")
        require(0 <= self.balance <= 1, f"sample.balance must be from 0 to 1, not {self.balance}.")
        require(0 <= self.seconds <= 3600, f"sample.seconds must be from 0 to 3600, not {self.seconds}.")

    def draw(self, windows: Windows, worn: NDArray[np.bool_]) -> WindowSample:
        """Draw the sample. Unworn windows have a weight of zero, and are never drawn."""
        weights = np.zeros(len(windows))
        weights[worn] = movement_weights(windows.subset(worn), self.balance)
        return WindowSample(np.flatnonzero(worn)[draw_by_weight(weights[worn], self.size)], weights, self.seconds)
