"""The base class of analyses, and the finished trial that they are given."""

from collections.abc import Iterable
from dataclasses import dataclass

from har_al.active import ActiveLoop, Recipe
from har_al.datasets import Dataset, Fold
from har_al.experiments.evaluator import Evaluator
from har_al.parts import Part
from har_al.reports import ReportSection


@dataclass(frozen=True, eq=False)
class Finished:
    """A trial that has ended, with the truth of both sides, which `evaluator` holds."""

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
        """Report sections about the recordings and their labels, made before anything is fitted."""
        return ()

    def __call__(self, trial: Finished) -> Iterable[ReportSection]:
        """Report sections about the first trial, made once it has ended."""
        return ()
