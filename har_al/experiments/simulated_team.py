"""Simulated annotators who share the questions, give second opinions, and answer stretches as the page proposes."""

import uuid
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.active import ActiveLoop
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulated_annotator import SimulatedAnnotator, look_alikes
from har_al.ledger import SIMULATED
from har_al.ledger.actions import Act, Answer
from har_al.signals import WindowLabels
from har_al.signals.runs import true_runs
from har_al.signals.stable_stretch import steady_stretch


class SimulatedTeam:
    """Several simulated annotators. Each makes independent mistakes, and nobody settles a conflict.

    The seed decides who gets a window and whether a second annotator does too, so a resumed run gives the same answers.
    """

    def __init__(self, settings: RunSettings, loop: ActiveLoop, truth: WindowLabels, classes: Sequence[str]) -> None:
        self._loop, self._truth, self._stretches = loop, truth, settings.stretches
        confusions = look_alikes(loop.windows, truth, len(classes)) if settings.mistakes == "look-alike" else None
        seeds = (loop.seed + 2**32 * number for number in range(settings.annotators))
        self._annotators = [SimulatedAnnotator(truth, classes, settings.error_rate, one, confusions) for one in seeds]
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
