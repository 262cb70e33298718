"""Figures of the pool, after those of Bota et al. 2019."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from sklearn.feature_selection import f_classif

from har_al.errors import require
from har_al.experiments.analyses.base import Analysis, Finished
from har_al.reports import ReportSection
from har_al.reports.figures.pool_maps import horizon_plot, principal_plane, question_map, uncertainty_map
from har_al.signals import UNKNOWN


@dataclass(frozen=True)
class QuestionMap(Analysis):
    """Plots the pool along its two principal components, with the answered windows marked."""

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        pool = trial.loop.outcome.pool
        plane = principal_plane(pool.space.points.cpu().numpy())
        ids, labels = (column.cpu().numpy() for column in pool.answers)
        yield ReportSection(
            "questions",
            "Where the questions fell",
            "The pool along its two principal components. A cross is an answer.",
            figure=question_map(plane[pool.members.cpu().numpy()], plane[ids], labels, trial.loop.classes),
        )


@dataclass(frozen=True)
class UncertaintyMap(Analysis):
    """Plots the model's uncertainty along one recording, round by round."""

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        loop, (name, ids) = trial.loop, _most_asked_recording(trial)
        members = loop.outcome.pool.members.cpu().numpy()
        here = np.isin(members, ids)
        uncertainty = np.full((len(loop.history), len(ids)), np.nan)
        uncertainty[:, members[here] - ids[0]] = [1 - past.confidence.cpu().numpy()[here] for past in loop.history]
        answers = [past.answers for past in loop.history]
        yield ReportSection(
            "uncertainty",
            "Uncertainty by round",
            f"One minus the likeliest class's probability, along '{name}'. Blank windows are not in the pool.",
            figure=uncertainty_map(uncertainty, answers, _truth(trial)[ids], loop.classes),
        )


@dataclass(frozen=True)
class HorizonPlot(Analysis):
    """Plots, along one recording, the inputs that best tell the model's classes apart.

    Args:
        features: The number of inputs to show.
    """

    features: int = 15

    def __post_init__(self) -> None:
        require(self.features > 0, f"HorizonPlot must show one or more features, not {self.features}.")

    def __call__(self, trial: Finished) -> Iterator[ReportSection]:
        pool, (name, ids) = trial.loop.outcome.pool, _most_asked_recording(trial)
        values, predicted = pool.inputs.flatten(1).cpu().numpy(), pool.probs.argmax(dim=1).cpu().numpy()
        varying = np.flatnonzero(np.ptp(values, axis=0))
        with np.errstate(all="ignore"):
            f_values = np.nan_to_num(f_classif(values[:, varying], predicted)[0])
        best, names = np.sort(varying[np.argsort(-f_values)[: self.features]]), trial.feature_names
        scores = (values[ids][:, best] - values[:, best].mean(axis=0)) / values[:, best].std(axis=0)
        yield ReportSection(
            "features",
            "Features over time",
            f"Along '{name}', under a strip of its classes. "
            "Blue is above the pool's mean and orange below; each darker band is one more standard "
            "deviation.",
            figure=horizon_plot(scores, [names[at] for at in best], _truth(trial)[ids], trial.loop.classes),
        )


def _truth(trial: Finished) -> np.ndarray:
    """Each window's true class, or the model's guesses if no window has a true label."""
    truth, (guessed, _) = trial.evaluator.pool_truth, trial.loop.outcome.best_guess
    return (guessed if torch.all(truth == UNKNOWN) else truth).cpu().numpy()


def _most_asked_recording(trial: Finished) -> tuple[str, np.ndarray]:
    """The name and the window ids of the recording with the most answers."""
    windows, pool = trial.loop.windows, trial.loop.outcome.pool
    most_asked = np.bincount(
        windows.recording[(pool.answers.ids if len(pool.answers.ids) else pool.members).cpu()]
    ).argmax()
    return windows.recordings[most_asked].name, np.flatnonzero(windows.recording == most_asked)
