"""Accuracy and the concordance index, which can be measured with only a diary."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.evaluation import accuracy, confusion
from har_al.evaluation.metrics import c_index
from har_al.experiments.analyses.base import Finished, without_pseudo_labels
from har_al.experiments.analyses.intensity import ByIntensity
from har_al.learners import Classifier
from har_al.learners.classical import FittedEstimator
from har_al.learners.committee import Vote
from har_al.pool import Answers
from har_al.reports import ReportSection
from har_al.signals import UNKNOWN, Windows

_SCHEMA = {
    "tested_on": pl.String,
    "model": pl.String,
    "windows": pl.Int64,
    "accuracy": pl.Float64,
    "c_index": pl.Float64,
}


def later_days(windows: Windows, ids: NDArray[np.intp]) -> NDArray[np.bool_] | None:
    """A mask of the windows on the last days, about a third of all. None if no midnight splits them near that.

    Without clocks, each recording counts as a day.
    """
    table = windows.with_clock(windows.table(ids))
    dated = "time" in table.columns and not table["time"].has_nulls()
    days = table["time"].dt.date().to_numpy() if dated else windows.recording[ids]
    later = min((days >= day for day in np.unique(days)), key=lambda later: abs(later.mean() - 1 / 3))
    return later if 0.1 <= later.mean() <= 0.7 else None


def last_thirds(labels: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A mask of the last third of each class's labels.

    >>> last_thirds(np.array([0, 0, 1, 0, 1, 1, 2]))
    array([False, False, False,  True, False,  True, False])
    """
    late = pl.int_range(pl.len()) >= pl.len() - pl.len() // 3
    return pl.DataFrame({"label": labels}).select(late.over("label")).to_series().to_numpy()


@dataclass(frozen=True)
class CIndex(ByIntensity):
    """Reports accuracy and the concordance index, on labels held out from a second fit and on the test side.

    The C-index is the share of pairs of windows of two classes whose predictions are in the right order of intensity, a
    tie counting half. It is empty if there is only one class. A diary of a single day can't be split by day, so the
    last third of each class is held out.
    """

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        loop, pool, evaluator = trial.loop, trial.loop.outcome.pool, trial.evaluator
        ranks = self.rule(loop.recipe).ranks(loop.classes)
        order = torch.from_numpy(ranks.argsort()[(ranks == UNKNOWN).sum() :])

        def scores(side: str, model: Classifier, inputs: Tensor, truth: Tensor) -> Iterator[tuple[object, ...]]:
            for name, one in [("whole", model), *_members(model)] if len(truth) else []:
                matrix = confusion(one.predict(inputs).argmax(dim=1), truth, len(loop.classes)).cpu()
                yield side, name, len(truth), round(accuracy(matrix), 4), round(c_index(matrix[order][:, order]), 4)

        rows = [*scores("test side", pool.model, evaluator.test_inputs, evaluator.test_truth)]
        note = (
            "The C-index is the share of pairs of windows whose predictions are in the right order of intensity: "
            f"0.5 by chance, 1 at best. The order is: {', '.join(loop.classes[at] for at in order) or 'none known'}."
        )
        ids, labels = pool.answers.told()
        days = later_days(loop.windows, ids.cpu().numpy()) if len(ids) else None
        held = torch.tensor(last_thirds(labels.cpu().numpy()) if days is None else days, device=ids.device)
        if held.any():
            model = without_pseudo_labels(trial, Answers(ids[~held], labels[~held]))
            rows += scores("last thirds" if days is None else "later days", model, pool.inputs[ids[held]], labels[held])
            note += (
                " The labels can't be split by day, so each class's last third was held out, which inflates scores."
                if days is None
                else " The later days' labels were held out."
            ) + " That second fit has no pseudo-labels, and says nothing of other people."
        yield ReportSection("c-index", "C-index", note, pl.DataFrame(rows, _SCHEMA, orient="row").fill_nan(None))


def _members(model: Classifier) -> list[tuple[str, Classifier]]:
    members = model.members if isinstance(model, Vote) else ()
    return [(type(one.estimator if isinstance(one, FittedEstimator) else one).__name__, one) for one in members]
