"""Metrics that compare a predicted timeline with the truth over all labelled time, transitions included."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.signals import Intervals, Windows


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
        self._true_bouts = len(truth.within(windows.recordings))

    def __call__(self, predicted: NDArray[np.integer]) -> TimelineScore | None:
        """Score the predicted class of each window. Return None if no time is labelled."""
        if not self._seconds.any():
            return None
        people, classes = self._person.max() + 1, self._seconds.shape[1]
        cell = self._person * (classes + 1) + predicted.clip(max=classes)
        by_class = [np.bincount(cell, seconds, people * (classes + 1)) for seconds in self._seconds.T]
        each = np.stack([*by_class, np.zeros_like(by_class[0])]).reshape(classes + 1, people, classes + 1)
        true, given, right = each.sum(axis=2), each.sum(axis=0).T, each.sum(axis=1).diagonal()
        present, total = true.any(axis=1), true.sum(axis=0)
        begins = self._first | (predicted != np.roll(predicted, 1)) | ~np.roll(self._labelled, 1)
        return TimelineScore(
            float(right.sum() / total.sum()),
            float(np.mean(2 * right[present] / (true + given).sum(axis=1)[present])),
            float(np.mean(np.abs(true - given).sum(axis=0)[total > 0] / 2 / total[total > 0])),
            float((begins & self._labelled).sum() / self._true_bouts),
        )
