"""What an analysis is."""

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
    """Adds tables and figures to a run's folder and report. Nothing that it works out goes back into a loop."""

    def before(self, data: Dataset, recipe: Recipe) -> Iterable[ReportSection]:
        """What to show of the recordings and the labels at hand, before anything is fitted."""
        return ()

    def __call__(self, trial: Finished) -> Iterable[ReportSection]:
        """What to show of the first trial, once it has ended."""
        return ()
