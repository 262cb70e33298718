"""Active learning with a simulated annotator."""

import uuid
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.active import ActiveLoop
from har_al.datasets import Dataset, Fold, Split, default_split
from har_al.errors import require
from har_al.experiments.evaluator import Evaluator
from har_al.experiments.experiment import Experiment
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulated_annotator import SimulatedAnnotator, look_alikes
from har_al.ledger import SIMULATED
from har_al.ledger.actions import Act, Answer
from har_al.results import MILESTONES, Score, Trial
from har_al.signals import WindowLabels
from har_al.signals.runs import true_runs
from har_al.signals.stable_stretch import steady_stretch

EARLY_ANSWERS = 50


class SimulatedTeam:
    """Several simulated annotators. Each makes independent mistakes, and nobody settles a conflict.

    The seed decides who gets a window and whether a second annotator does too, so a resumed run gives the same answers.
    """

    def __init__(self, settings: RunSettings, loop: ActiveLoop, truth: WindowLabels, classes: Sequence[str]) -> None:
        self._loop, self._truth, self._stretches = loop, truth, settings.stretches
        confusions = look_alikes(loop.windows, truth, len(classes)) if settings.mistakes == "look-alike" else None
        seeds = (loop.seed + 2**32 * number for number in range(settings.annotators))
        self._annotators = [
            SimulatedAnnotator(truth, classes, settings.error_rate, one, confusions, settings.careful) for one in seeds
        ]
        random, count = np.random.default_rng([loop.seed % 2**64, 2]), len(truth.majority)
        self._first = random.integers(settings.annotators, size=count)
        self._doubled = (random.random(count) < settings.double_coding) & (settings.annotators > 1)

    def answer(self, n: int) -> bool:
        """Give a round of up to `n` answers, second opinions included. Returns whether there was anything to answer."""
        loop = self._loop
        if len(self._annotators) == 1 and self._stretches == "none":
            loop.tell(ids := loop.ask(n), self._annotators[0].answer(ids), source=SIMULATED)
            return bool(ids)
        acts = self._second_opinions()[:n]
        if len(acts) < n:
            free = np.zeros(len(loop.windows), bool)
            free[loop.outcome.pool.candidates.cpu().numpy()] = True
            for at in loop.ask(n - len(acts)):
                if free[at]:  # Or an earlier stretch of this round holds it.
                    first, last = self._stretch(at, free)
                    free[first : last + 1] = False
                    acts.append(self._act(at, self._first[at], loop.windows.start[first], loop.windows.end[last]))
        loop.record(acts, SIMULATED)
        return bool(acts)

    def _second_opinions(self) -> list[Act]:
        given = [entry for entry in self._loop.ledger.entries() if entry.who]
        counts = np.bincount([entry.detail["window"] for entry in given], minlength=len(self._doubled))
        return [
            self._act(at, (self._first[at] + 1) % len(self._annotators), entry.start, entry.end)
            for entry in given
            if self._doubled[at := entry.detail["window"]] and counts[at] == 1 and entry.label
        ]

    def _stretch(self, at: int, free: NDArray[np.bool_]) -> tuple[int, int]:
        """The first and last window that an answer about `at` covers."""
        first, last = (at, at) if self._stretches == "none" else steady_stretch(self._loop.windows, at, free)
        if self._stretches == "corrected":
            runs = true_runs(self._truth.majority[first : last + 1] == self._truth.majority[at]) + first
            return next((start, stop - 1) for start, stop in runs.tolist() if start <= at < stop)
        return first, last

    def _act(self, at: int, annotator: int, start: float, end: float) -> Act:
        windows, (label,) = self._loop.windows, self._annotators[annotator].answer([at])
        answer = Answer(windows.recordings[windows.recording[at]].name, float(start), float(end), label)
        detail = {"independent": True, "question": float(windows.start[at]), "window": at}
        return Act(uuid.uuid4().hex, f"simulated {annotator + 1}", detail, answer)


def round_size(answers: int, batch: tuple[int, ...], budget: int) -> int:
    """The number of questions in the next round, cut short to land on every milestone and on the budget.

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

    def __init__(self, settings: RunSettings, loaded: tuple[Dataset, float] | None = None) -> None:
        super().__init__(settings, loaded)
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
        return evaluator.all_labels(self.settings, loop.outcome.pool.members, self.settings.reference_limit)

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
