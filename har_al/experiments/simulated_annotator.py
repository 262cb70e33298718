"""A simulated annotator, which answers from the true labels."""

from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from har_al.signals import UNKNOWN, WindowLabels, Windows

SAMPLE = 200
"""How many windows of each class `look_alikes` compares."""


class SimulatedAnnotator:
    """An annotator that answers with a window's majority class, or "can't tell" if unlabelled time has the most.

    At `error_rate` it names another class: the one that `confusions` has for the right one, or else any at random. A
    window always gets the same answer under the same seed. If `careful`, it says "can't tell" for every window that
    is not wholly in one activity.
    """

    def __init__(
        self,
        truth: WindowLabels,
        classes: Sequence[str],
        error_rate: float = 0.0,
        seed: int = 0,
        confusions: NDArray[np.intp] | None = None,
        careful: bool = False,
    ) -> None:
        self._truth, self._classes = truth, classes
        random, count = np.random.default_rng(seed % 2**64), len(truth.majority)
        self._order = random.permutation(count)
        wrong = (random.random(count) < error_rate) & (truth.majority != UNKNOWN)
        others = (truth.majority + random.integers(1, len(classes), count)) % len(classes)
        self._answers = np.where(wrong, others if confusions is None else confusions[truth.majority], truth.majority)
        if careful:
            self._answers[~truth.pure] = UNKNOWN

    def answer(self, ids: Sequence[int]) -> list[str | None]:
        return [None if label == UNKNOWN else self._classes[label] for label in self._answers[list(ids)]]

    def first_examples(self, per_class: int = 1) -> tuple[list[int], list[str]]:
        """Draw pure windows with their true labels: one of every class, then a second of each, and so on."""
        pure = self._order[self._truth.pure[self._order]]
        labels = self._truth.majority[pure]
        turns = zip_longest(*(pure[labels == label][:per_class].tolist() for label in np.unique(labels)))
        ids = [window for turn in turns for window in turn if window is not None]
        return ids, [self._classes[label] for label in self._truth.majority[ids]]


def look_alikes(windows: Windows, truth: WindowLabels, n_classes: int) -> NDArray[np.intp]:
    """For each class, the most similar other class, by each channel's level and amount of movement.

    That is what a person sees in a plot. The model's features are not used, so the model is not favoured.
    """
    present, looks = np.unique(truth.majority[truth.majority != UNKNOWN]), []
    for label in present:
        ids = np.flatnonzero(truth.majority == label)
        signals = windows.signals(ids[:: len(ids) // SAMPLE + 1])
        looks.append(np.hstack([signals.mean(axis=2), np.sqrt(signals.std(axis=2))]))
    nearest = (np.arange(n_classes) + 1) % n_classes
    if len(present) > 1:
        typical = np.array([np.median(look, axis=0) for look in looks]) / np.vstack(looks).std(axis=0).clip(1e-9)
        nearest[present] = present[(cdist(typical, typical) + np.diag(np.full(len(present), np.inf))).argmin(axis=1)]
    return nearest
