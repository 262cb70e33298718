"""A model's predictions for labelled windows, scored in all, by class and by person."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.datasets.dataset import natural_order
from har_al.evaluation.metrics import accuracy, confusion, macro_f1
from har_al.evaluation.timeline_metrics import TIMELINE_MEASURES, TimelineScorer
from har_al.signals import NOT_WORN, UNKNOWN, WindowLabels, Windows

_SCORES = dict.fromkeys(("accuracy", "macro_f1", *TIMELINE_MEASURES), pl.Float64())


@dataclass(frozen=True, eq=False)
class Predictions:
    """The true and the predicted class of every test window, as positions in `classes`.

    Attributes:
        alone: Each window's class when it is judged alone.
        timeline: Its class as `predict` writes it. One past the last class is `not_worn`.
        probabilities: For each of the model's classes, its probability for each window alone.
        scorer: Scores the timeline. There is none for windows without neighbours in time.
    """

    windows: Windows
    classes: Sequence[str]
    truth: WindowLabels
    alone: NDArray[np.integer]
    timeline: NDArray[np.integer]
    probabilities: Mapping[str, NDArray[np.floating]]
    scorer: TimelineScorer | None

    def confusion(self, person: int | None = None) -> Tensor:
        """The confusion matrix of the pure windows, of all people or of one of `windows.person`."""
        kept = self.truth.pure if person is None else self.truth.pure & (self.windows.person == person)
        predicted, truth = torch.as_tensor(self.alone[kept]), torch.as_tensor(self.truth.majority[kept])
        return confusion(predicted, truth, len(self.classes))

    def overall(self) -> pl.DataFrame:
        """One row with the scores of curve.csv, and the numbers of pure `windows` and of `people` behind them."""
        row = self._scores(None) | {"people": len(people_among(self.windows, self.truth.pure))}
        return pl.DataFrame([row], _SCORES | {"windows": pl.Int64(), "people": pl.Int64()})

    def by_person(self) -> pl.DataFrame:
        """Those scores for each person. They are null for one without labels."""
        names, firsts = (
            [one.person for one in self.windows.recordings],
            np.unique(self.windows.person, return_index=True),
        )
        numbers = {names[self.windows.recording[first]]: int(number) for number, first in zip(*firsts, strict=True)}
        rows = [{"person": name} | self._scores(numbers[name]) for name in sorted(numbers, key=natural_order)]
        return pl.DataFrame(rows, {"person": pl.String(), "windows": pl.Int64()} | _SCORES)

    def by_class(self) -> pl.DataFrame:
        """Each class's number of pure `windows`, and its precision, recall and F1. What would be 0/0 is null."""
        counts = self.confusion().numpy()
        true, given, right = (pl.Series(one) for one in (counts.sum(axis=1), counts.sum(axis=0), counts.diagonal()))
        scores = {"precision": right / given, "recall": right / true, "f1": 2 * right / (true + given)}
        return pl.DataFrame({"class": list(self.classes), "windows": true, **scores}).fill_nan(None)

    def table(self) -> pl.DataFrame:
        """A row for each window, with its true class, both predicted ones and the probabilities."""
        names, people = pl.Series([*self.classes, NOT_WORN]), pl.Series(one.person for one in self.windows.recordings)
        majority = pl.Series(self.truth.majority).replace(UNKNOWN, None)
        return self.windows.table().with_columns(
            person=people.gather(self.windows.recording),
            truth=names.gather(majority),
            pure=self.truth.pure,
            label=names.gather(self.alone),
            timeline_label=names.gather(self.timeline),
            **{f"probability_{name}": pl.Series(values).round(6) for name, values in self.probabilities.items()},
        )

    def _scores(self, person: int | None) -> dict[str, Any]:
        matrix, timeline = self.confusion(person), self.scorer and self.scorer(self.timeline, person)
        of_windows = {"accuracy": accuracy(matrix), "macro_f1": macro_f1(matrix)} if matrix.any() else {}
        return {"windows": int(matrix.sum())} | of_windows | dict(zip(TIMELINE_MEASURES, timeline or (), strict=False))


def people_among(windows: Windows, kept: NDArray[np.bool_]) -> list[str]:
    """The people who have a window that the mask keeps."""
    return sorted({windows.recordings[at].person for at in np.unique(windows.recording[kept])}, key=natural_order)
