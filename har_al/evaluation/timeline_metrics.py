"""Metrics that compare a predicted timeline with the truth over all labelled time, transitions included."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.signals import Intervals, Windows

TIMELINE_MEASURES = ("timeline_accuracy", "timeline_macro_f1", "misallocated", "bout_ratio")
"""The names of a `TimelineScore`'s values as columns."""


class TimelineScore(NamedTuple):
    """The scores of a predicted timeline. All but `bout_ratio` are shares from 0 to 1.

    Attributes:
        accuracy: The share of labelled time that has the right class.
        macro_f1: The mean F1, by time, of the classes that the truth has.
        misallocated: The share of a person's minutes that would have to move to another class to make each class's
            total right, as a mean over people.
        bout_ratio: The number of predicted bouts within labelled time, over the true number.
    """

    accuracy: float
    macro_f1: float
    misallocated: float
    bout_ratio: float


class TimelineScorer:
    """Scores a class number for each window against the truth. A number past the last class is always wrong.

    As in `predict --bouts`, two windows that overlap each stand for half of the overlap.
    """

    def __init__(self, windows: Windows, truth: Intervals, classes: Sequence[str]) -> None:
        self._person, self._first = windows.person, np.diff(windows.segment, prepend=-1) > 0
        border = (windows.start[1:] + windows.end[:-1]) / 2
        start = np.where(self._first, windows.start, np.r_[0, border])
        end = np.where(np.roll(self._first, -1), windows.end, np.r_[border, 0])
        truth = Intervals(truth.table.filter(pl.col("label").is_in(list(classes)))).merged()
        self._seconds = truth.seconds_within(windows, classes, start, end)
        self._labelled = self._seconds.sum(axis=1) > (end - start) / 2
        numbers = dict(zip(windows.recording.tolist(), windows.person.tolist(), strict=True))
        owners = {windows.recordings[recording].name: person for recording, person in numbers.items()}
        self._true_bouts = Counter(map(owners.get, truth.within(windows.recordings).table["recording"]))

    def __call__(self, predicted: NDArray[np.integer], person: int | None = None) -> TimelineScore | None:
        """Score the predicted class of each window, for all people or for one of `windows.person`.

        Returns None if no time is labelled.
        """
        own = slice(None) if person is None else self._person == person
        predicted, seconds, labelled = predicted[own], self._seconds[own], self._labelled[own]
        true_bouts = self._true_bouts.total() if person is None else self._true_bouts[person]
        if not (seconds.any() and true_bouts):
            return None
        people, classes = self._person.max() + 1, seconds.shape[1]
        cell = self._person[own] * (classes + 1) + predicted.clip(max=classes)
        by_class = [np.bincount(cell, column, people * (classes + 1)) for column in seconds.T]
        each = np.stack([*by_class, np.zeros_like(by_class[0])]).reshape(classes + 1, people, classes + 1)
        true, given, right = each.sum(axis=2), each.sum(axis=0).T, each.sum(axis=1).diagonal()
        present, total = true.any(axis=1), true.sum(axis=0)
        begins = self._first[own] | (predicted != np.roll(predicted, 1)) | ~np.roll(labelled, 1)
        return TimelineScore(
            float(right.sum() / total.sum()),
            float(np.mean(2 * right[present] / (true + given).sum(axis=1)[present])),
            float(np.mean(np.abs(true - given).sum(axis=0)[total > 0] / 2 / total[total > 0])),
            float((begins & labelled).sum() / true_bouts),
        )
