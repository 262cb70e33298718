"""The base class of analyses, and the finished trial that they are given."""

from collections.abc import Iterable
from dataclasses import dataclass

from har_al.active import ActiveDataModule, ActiveLoop, Recipe
from har_al.active.rounds import randomness
from har_al.datasets import Dataset, Fold
from har_al.experiments.evaluator import Evaluator
from har_al.learners import Classifier
from har_al.parts import Part
from har_al.pool import Answers
from har_al.reports import ReportSection


@dataclass(frozen=True, eq=False)
class Finished:
    """A finished trial: its loop, its fold, and the `evaluator` that holds the pool's and the test side's truth."""

    loop: ActiveLoop
    fold: Fold
    examiner: Evaluator

    @property
    def evaluator(self) -> Evaluator:
        return self.examiner  # The field keeps its name from release 0.1.

    @property
    def feature_names(self) -> list[str]:
        """A name for each of the learner's inputs; its position where the representation gives none."""
        represented = self.evaluator.prepared.represented
        named = represented.embedder.names(represented.windows.channels)
        return named or [f"input {position}" for position in range(represented.inputs.shape[1:].numel())]


class Analysis(Part):
    """Adds tables and figures to a run's folder and report. It has no effect on training."""

    def before(self, data: Dataset, recipe: Recipe) -> Iterable[ReportSection]:
        """Make report sections about the recordings and their labels, before anything is fitted."""
        return ()

    def __call__(self, trial: Finished) -> Iterable[ReportSection]:
        """Make report sections about the first trial, once it has ended."""
        return ()


def without_pseudo_labels(trial: Finished, answers: Answers) -> Classifier:
    """The trial's learner, fitted to these answers alone."""
    loop, pool = trial.loop, trial.loop.outcome.pool
    data = ActiveDataModule(pool.inputs, pool.n_classes, pool.members, pool.windows.channels)
    data.set_answers(answers)
    with randomness(loop.seed, loop.round, "learn"):
        prepared = trial.evaluator.prepared
        return prepared.learner_for(loop.recipe).fit(data, loop.recipe.trainer, prepared.start_for(loop.classes))
