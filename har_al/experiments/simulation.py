"""Active learning with a simulated annotator."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from har_al.active import ActiveLoop
from har_al.datasets import Fold, Split, default_split
from har_al.errors import require
from har_al.experiments.evaluator import Evaluator
from har_al.experiments.experiment import Experiment
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulated_annotator import SimulatedAnnotator
from har_al.experiments.simulated_team import SimulatedTeam
from har_al.ledger import SIMULATED
from har_al.results import MILESTONES, Score, Trial
from har_al.signals import WindowLabels

EARLY_ANSWERS = 50


def round_size(answers: int, batch: tuple[int, ...], budget: int) -> int:
    """How many to ask next, cut short so as to land on every milestone and on the budget.

    >>> [round_size(answers, (2, 10), budget=105) for answers in (7, 29, 50, 100)]
    [2, 1, 10, 5]
    """
    step = batch[0] if answers < EARLY_ANSWERS else batch[-1]
    return min(step, *(stop - answers for stop in (*MILESTONES, budget) if stop > answers))


def first_examples(settings: RunSettings, annotator: SimulatedAnnotator) -> tuple[list[int], list[str]]:
    return annotator.first_examples(settings.per_class) if settings.start == "one-per-class" else ([], [])


def drawn_pool(settings: RunSettings, truth: WindowLabels, first: list[int], seed: int) -> NDArray[np.intp]:
    """The ids of the windows that the protocol allows.

    With `pool_size`, only `first` and that many others. A larger pool contains every smaller one.
    """
    allowed = np.flatnonzero(truth.pure) if settings.protocol == "pure" else np.arange(len(truth.pure))
    if settings.pool_size is None:
        return allowed
    order = np.random.default_rng([seed % 2**64, 1]).permutation(allowed)  # A stream apart from the annotator's.
    return np.sort([*first, *order[~np.isin(order, first)][: settings.pool_size]])


class Simulation(Experiment[RunSettings]):
    command = "run"

    def __init__(self, settings: RunSettings) -> None:
        super().__init__(settings)
        count = len(self.classes)
        require(
            count > 1,
            f"The simulated annotator answers from labels of two or more classes, and {settings.data} has {count}. "
            "Give its tables a `label` column, or name a file of labels with --labels FILE.",
        )
        require(
            settings.budget >= count,
            f"--budget {settings.budget} is less than one answer for each of the {count} classes. Raise it.",
        )
        if settings.error_rate:
            self.flags.append(f"The simulated annotator names a wrong class {settings.error_rate:.0%} of the time.")
        if settings.stretches != "none":
            self.flags.append(f"Each answer labels the {settings.stretches} stretch around its window.")

    @property
    def split(self) -> Split:
        return self.settings.split or default_split(self.dataset)

    @property
    def protocol(self) -> str:
        return self.settings.protocol

    def is_complete(self, trial: Trial) -> bool:
        settings = self.settings
        wanted = settings.budget if any(settings.batch) else settings.per_class * len(self.classes)
        return trial.finished and trial.answers >= min(wanted, settings.budget)

    def pool(self, truth: WindowLabels, seed: int) -> NDArray[np.intp]:
        first, _ = first_examples(self.settings, SimulatedAnnotator(truth, self.classes, seed=seed))
        return drawn_pool(self.settings, truth, first, seed)

    def reference(self, evaluator: Evaluator, loop: ActiveLoop) -> Score | None:
        return evaluator.all_labels(self.settings, loop.outcome.pool.members)

    def rounds(self, loop: ActiveLoop, fold: Fold, truth: WindowLabels) -> Iterator[int]:
        settings = self.settings
        ids, labels = first_examples(settings, SimulatedAnnotator(truth, self.classes, seed=loop.seed))
        if loop.answers or not ids:
            yield loop.answers
        if ids[owed := slice(loop.answers, settings.budget)]:
            loop.tell(ids[owed], labels[owed], source=SIMULATED)
            yield loop.answers
        team = SimulatedTeam(settings, loop, truth, self.classes)
        while (
            any(settings.batch)
            and loop.answers < settings.budget
            and team.answer(round_size(loop.answers, settings.batch, settings.budget))
        ):
            yield loop.answers
