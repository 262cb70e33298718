"""One recipe on one set, from a cold start with every window in the pool."""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl

from har_al import ActiveLoop
from har_al.active import PreparedPool
from har_al.datasets import Fold
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.evaluator import Evaluator, score
from har_al.experiments.settings import RunSettings
from har_al.experiments.simulation import round_size
from har_al.signals import UNKNOWN, Intervals
from har_al.signals.wear import find_unworn, is_worn

LONG = 3600
"""Seconds. On the days, an unlabelled stretch is unworn time, and one of this length is a long one."""

LARGE = 0.05
"""A class with more than this share of the labelled time must not stay unfound."""


class Trials:
    """What the seeds of one recipe on one fold share. On the days, lying is scored as sitting."""

    def __init__(self, fold: Fold, settings: RunSettings, days: bool) -> None:
        assert fold.test
        self.settings, self.classes = settings, fold.train.classes
        windows, self.test = (side.windows(settings.window, settings.overlap) for side in (fold.train, fold.test))
        self.prepared, self.truth = PreparedPool.fit(windows, settings), fold.train.labels.on(windows, self.classes)
        self.test_truth = fold.test.labels.on(self.test, self.classes)
        self.evaluator = Evaluator(self.prepared, self.classes, self.truth, (self.test, self.test_truth))
        known = self.truth.majority[self.truth.majority != UNKNOWN]
        self.large = np.bincount(known, minlength=len(self.classes)) > LARGE * len(known)
        self.worn = is_worn(self.test, find_unworn(self.test.recordings, settings.wear))
        merged = {"lying": "sitting"} if days else {}
        self.scored_as = np.array([self.classes.index(merged.get(name, name)) for name in self.classes])
        labels = Intervals(fold.test.labels.table.with_columns(pl.col("label").replace(merged)))
        self.scorer = TimelineScorer(self.test, labels, self.classes)

    def rounds(self, seed: int) -> Iterator[ActiveLoop]:
        """The loop after each round."""
        annotator = SimulatedAnnotator(
            self.truth, self.classes, self.settings.error_rate, seed, careful=self.settings.careful
        )
        with TemporaryDirectory() as folder:
            loop = ActiveLoop(self.prepared, self.classes, folder, self.settings, seed=seed)
            while loop.answers < self.settings.budget:
                ids = loop.ask(round_size(loop.answers, self.settings.batch, self.settings.budget))
                loop.tell(ids, annotator.answer(ids))
                yield loop

    def measure(self, loop: ActiveLoop) -> dict[str, Any]:
        outcome = loop.outcome
        predicted = self.scored_as[self.evaluator.timeline(outcome).cpu().numpy()]
        timeline = self.scorer(np.where(self.worn, predicted, len(self.classes)))
        matrix = self.evaluator.confusion(outcome.pool.model)
        assert timeline
        assert matrix is not None
        return timeline._asdict() | {
            "window_accuracy": score(matrix).accuracy,
            "cant_tell": int((outcome.pool.answers.labels == UNKNOWN).sum()),
            "unfound": int((~outcome.pool.seen).sum()),
            "large_unfound": [self.classes[at] for at in np.flatnonzero(self.large & ~outcome.pool.seen.cpu().numpy())],
            "advice": [advice.merge or advice.window for advice in loop.advice()],
        }

    def trial(self, seed: int) -> dict[str, Any]:
        """The measures at 50, 100 and 250 answers and at the budget; and where the stopping rule first held."""
        found: dict[str, Any] = {}
        for loop in self.rounds(seed):
            if loop.answers in (50, 100, 250, self.settings.budget):
                found[str(loop.answers)] = self.measure(loop)
            if "stop" not in found and loop.settled:
                found["stop"] = self.measure(loop) | {"answers": loop.answers}
        return found | {"wear": self._wear()}

    def _wear(self) -> dict[str, int]:
        """Windows of both sides: in long unlabelled stretches and in labelled time, and of each those called unworn."""
        truth, worn = np.r_[self.truth.majority, self.test_truth.majority], np.r_[self.prepared.worn, self.worn]
        first = np.r_[self.prepared.represented.windows.segment, -1 - self.test.segment]
        stretch = np.cumsum(np.diff(truth, prepend=0).astype(bool) | np.diff(first, prepend=0).astype(bool))
        long = (truth == UNKNOWN) & (np.bincount(stretch)[stretch] * self.test.hop / self.test.rate >= LONG)
        masks = {"long": long, "long_found": long & ~worn, "worn": truth != UNKNOWN}
        return {name: int(mask.sum()) for name, mask in (masks | {"worn_lost": masks["worn"] & ~worn}).items()}
