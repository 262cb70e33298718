"""The base of `run` and `train`: a resumable trial for each fold and seed, scored after each round."""

import hashlib
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import astuple, replace
from typing import ClassVar, Generic, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.active import ActiveLoop, PreparedPool
from har_al.active.prepared_pool import check_storable, correction_of
from har_al.datasets import Dataset, Fold, Split, split
from har_al.errors import require
from har_al.evaluation.predictions import Predictions, people_among
from har_al.experiments.analyses import Finished
from har_al.experiments.description import part_names, pretrained_models, recipe_flags, weights_fingerprint
from har_al.experiments.evaluator import Evaluator, score
from har_al.experiments.leaks import ONE_ACTIVITY_EACH, has_one_activity_each, leak, overlap
from har_al.experiments.settings import ExperimentSettings
from har_al.experiments.tracking import Tracker, recording_fits, report_to_sweep, tracking
from har_al.files import check_table, file_fingerprint, write_csv
from har_al.learners import Neural, PretrainedCNN
from har_al.models import Model
from har_al.models.serialization import is_intact
from har_al.progress import Throttled, log
from har_al.reports import ReportSection, report
from har_al.results import MILESTONES, CurvePoint, Doubt, Results, Score, Trial, read_curve, write_curve
from har_al.results.breakdowns import store_breakdown
from har_al.results.files import (
    CLASS_SCORES,
    MODEL,
    PERSON_SCORES,
    PREDICTIONS_HEADER,
    RESULTS,
    holds_predictions,
    predictions_path,
)
from har_al.results.run import Run
from har_al.settings.output_folder import PRETRAINING, TRIALS, output_folder
from har_al.signals import UNKNOWN, WindowLabels

DOUBTS_KEPT = 20

_LOW_CEILING = (
    "The network with all labels was still improving when it ended, so its score is too low. Raise --reference-limit."
)

AnySettings = TypeVar("AnySettings", bound=ExperimentSettings)


class Experiment(ABC, Generic[AnySettings]):
    """A trial for each fold and seed. The constructor checks the input, and `run` does the unfinished trials."""

    command: ClassVar[str]

    def __init__(self, settings: AnySettings, loaded: tuple[Dataset, float] | None = None) -> None:
        """`loaded` is the result of `settings.load`, if that is at hand."""
        self.settings, self.out = settings, settings.out
        start = Model.load(settings.init_from, settings.trust) if settings.init_from else None
        self.dataset, self.seconds = loaded or settings.load(like=start)
        self.at_hand, self.classes = self.dataset, self.dataset.classes
        self.fingerprints = {"data": self.dataset.fingerprint} | weights_fingerprint(settings)
        if settings.init_from:
            self.fingerprints["init_from"] = file_fingerprint(Model.locate(settings.init_from))
        self.weak_labels = settings.weak_labeller.label(self.dataset.recordings) if settings.weak_labeller else None
        if self.weak_labels is not None:
            self.fingerprints["weak_labeller"] = hashlib.sha256(self.weak_labels.write_csv().encode()).hexdigest()
        self.flags, self._pretrained = list(recipe_flags(settings, start)), pretrained_models(settings, start)
        self._correction = start and correction_of(start, settings.learner)
        self._progress = Throttled()

    @property
    @abstractmethod
    def split(self) -> Split: ...

    @abstractmethod
    def rounds(self, loop: ActiveLoop, fold: Fold, truth: WindowLabels) -> Iterator[int]:
        """Give the loop its remaining answers. Yield its count of answers at the start and after each round."""

    @property
    def protocol(self) -> str:
        return "continuous"

    @property
    def has_truth(self) -> bool:
        """Whether there are true labels beyond those that the loop gets, to score its pseudo-labels with."""
        return True

    def pool(self, truth: WindowLabels, seed: int) -> NDArray[np.intp]:
        """The ids of the windows that a trial may ask about and label."""
        return np.arange(len(truth.pure))

    def reference(self, evaluator: Evaluator, loop: ActiveLoop) -> Score | None:
        """The score that a fold's trials are compared with, or None if the experiment has none."""
        return None

    def is_complete(self, trial: Trial) -> bool:
        return trial.finished

    def chosen_folds(self) -> dict[int, Fold]:
        """The folds that `--folds` selects, by their number in the whole split."""
        folds = dict(enumerate(split(self.dataset, self.split)))
        chosen = sorted(self.settings.folds or folds)
        require(
            folds.keys() >= set(chosen),
            f"--folds is {chosen}, but the {self.split} split has {len(folds)}, counted from 0. Is --split right?",
        )
        require(
            not self.settings.predictions or folds[chosen[0]].test, "--predictions needs a --split with a test side."
        )
        return {number: folds[number] for number in chosen}

    def run(self) -> None:
        folds = self.chosen_folds()
        self._flag_leaks(list(folds.values()))
        for flag in self.flags:
            log.warning("Warning: %s", flag)
        with output_folder(self.command, self.settings, self.fingerprints) as self.config:
            self.results, self.points = self._results_so_far(), read_curve(self.out)
            self._show(analysis.before(self.at_hand, self.settings) for analysis in self.settings.analyses)
            complete = {
                (one.fold, one.seed)
                for one in self.results.trials
                if self.is_complete(one) and self._has_all_outputs(one)
            }
            if (first := (min(folds), self.settings.seeds[0])) in complete and not is_intact(self.out / MODEL):
                log.info("%s is missing or damaged, so it is trained again from the answers.", self.out / MODEL)
                complete.remove(first)
            due = {number: [seed for seed in self.settings.seeds if (number, seed) not in complete] for number in folds}
            if not any(due.values()):
                log.info("%s had finished, so nothing was run. If your own code has changed, delete it.", self.out)
            for number, seeds in due.items():
                if seeds:
                    self._conduct_fold(number, folds[number], seeds)
            for warning in Run(self.out.name, self.out, self.results, self.points, "").small_sample:
                log.warning("Warning: %s", warning)
            report([self.out])
            report_to_sweep(self.out, self.config, self.points)

    def _flag_leaks(self, folds: list[Fold]) -> None:
        """Flag weights that have seen the test people, and recordings whose ends give away the boundaries."""
        settings, tested = self.settings, [one for fold in folds if fold.test for one in fold.test.recordings]
        self.flags += [*filter(None, (leak(model, self.dataset, tested) for model in self._pretrained))][:1]
        smooths = bool(getattr(settings.labeller, "smoothing", 0)) or settings.context
        if has_one_activity_each(self.dataset) and (smooths or (settings.sample and settings.sample.seconds)):
            self.flags.append(ONE_ACTIVITY_EACH)

    def _has_all_outputs(self, trial: Trial) -> bool:
        return not self.settings.predictions or holds_predictions(predictions_path(self.out, trial.fold, trial.seed))

    def _results_so_far(self) -> Results:
        if (self.out / RESULTS).exists():
            return Results.load(self.out)
        data, recipe = self.dataset, part_names(self.settings, self._correction or self.settings.learner)
        described = data.name, data.note, list(self.classes), self.split, self.protocol, recipe
        return Results(self.command, *described, flags=list(self.flags))

    def _flag(self, flag: str | None) -> None:
        if flag and flag not in self.results.flags:
            self.results.flags.append(flag)
            log.warning("Warning: %s", flag)

    def _conduct_fold(self, number: int, fold: Fold, seeds: list[int]) -> None:
        windows = fold.train.windows(self.seconds, self.settings.overlap)
        truth, test = fold.train.labels.on(windows, self.classes), None
        if fold.test:
            test_windows = fold.test.windows(self.seconds, self.settings.overlap)
            test = test_windows, fold.test.labels.on(test_windows, self.classes)
            self.results.tested[number] = people_among(test_windows, test[1].pure)
            self._flag(overlap(fold))
            if not test[1].pure.any():
                log.warning(
                    "Warning: No test window of %g s lies wholly in one labelled activity, so there are no scores. "
                    "--window is in seconds.",
                    self.seconds,
                )
        first = min(self.settings.folds, default=0)
        if number == first:
            self._count(truth, test and test[1], self.pool(truth, self.settings.seeds[0]))
        with recording_fits(self.out / PRETRAINING / f"fold{number}"):
            prepared = PreparedPool.fit(windows, self.settings, self._truth_for_selection(truth))
        check_storable(prepared.represented, self.settings, len(self.classes))
        evaluator = Evaluator(prepared, self.classes, truth, test)
        if fold.test:
            evaluator.score_timelines_against(fold.test.labels, self.settings.wear)
        for seed in seeds:
            folder = self.out / TRIALS / f"fold{number}-seed{seed}"
            loop = ActiveLoop(prepared, self.classes, folder, self.settings, pool=self.pool(truth, seed), seed=seed)
            loop.origin = {"command": self.command, "data": self.dataset.name}
            with tracking(self.out, folder, self.config, fold=number, seed=seed) as tracker:
                trial = self._record_rounds(number, loop, self.rounds(loop, fold, truth), evaluator, tracker)
                if (number, seed) == (first, self.settings.seeds[0]):
                    loop.save(self.out)
                    self._show(analysis(Finished(loop, fold, evaluator)) for analysis in self.settings.analyses)
                loop.ledger.flush()
                tracker.log_end(trial, loop)
            if number not in self.results.all_labels and (best := self.reference(evaluator, loop)):
                self.results.all_labels[number] = best
                self._flag(_LOW_CEILING if evaluator.still_improving else None)
            if predictions := evaluator.predictions(loop.outcome):
                self._store_scores(predictions, trial)
                if self.settings.predictions:
                    check_table(
                        path := predictions_path(self.out, number, seed), "--out", "predictions", PREDICTIONS_HEADER
                    )
                    write_csv(path, predictions.table())
            smoothed = evaluator.after_smoothing(loop.outcome.pool.model, self.settings.smooth, self.settings.vote)
            advice = [one.text for one in loop.advice()]
            self._keep(replace(trial, smoothed=smoothed, doubts=_doubts(loop), advice=advice, finished=True))

    def _truth_for_selection(self, truth: WindowLabels) -> Tensor | None:
        if not any(step.needs_truth for step in self.settings.selection):
            return None
        return torch.as_tensor(np.where(truth.pure, truth.majority, UNKNOWN), device=self.settings.trainer.device)

    def _show(self, groups: Iterable[Iterable[ReportSection]]) -> None:
        captions = [*self.results.analyses, *(section.save(self.out) for group in groups for section in group)]
        self.results.analyses = list({caption.name: caption for caption in captions}.values())

    def _count(self, truth: WindowLabels, test: WindowLabels | None, pool: NDArray[np.intp]) -> None:
        pure = np.concatenate([truth.pure, test.pure if test else []])
        counts = {"windows": len(pure), "pure": pure.sum(), "pool": len(pool), "test": pure[len(truth.pure) :].sum()}
        self.results.counts = {name: int(count) for name, count in counts.items()}
        log.info(
            "{windows:,} windows, {pure:,} pure; {pool:,} in the pool, {test:,} to test on.".format(
                **self.results.counts
            )
        )

    def _record_rounds(
        self, fold: int, loop: ActiveLoop, rounds: Iterator[int], evaluator: Evaluator, tracker: Tracker
    ) -> Trial:
        """Score each round that the curve lacks. The row is written last, so a row means that its round is complete."""
        key = fold, loop.seed
        trial = next((one for one in self.results.trials if (one.fold, one.seed) == key), Trial(*key, answers=0))
        recorded = {point.round for point in self.points if (point.fold, point.seed) == key}
        began = time.perf_counter()
        for answers in rounds:
            if loop.round not in recorded:
                outcome, seconds = loop.outcome, round(time.perf_counter() - began, 3)
                matrix = evaluator.confusion(outcome.pool.model)
                trial = Trial(
                    *key,
                    answers=answers,
                    confusion=None if matrix is None else matrix.tolist(),
                    cant_tell=int((outcome.pool.answers.labels == UNKNOWN).sum()),
                    stopped_at=trial.stopped_at or (answers if loop.answers and loop.settled else None),
                    pseudo_labels=evaluator.pseudo_label_counts(outcome, self.has_truth),
                )
                accuracy, f1 = (None, None) if matrix is None else astuple(score(matrix))
                share, right = evaluator.pseudo_labels(outcome)
                right = right if self.has_truth else None
                timeline = evaluator.timeline_score(outcome) or ()
                point = CurvePoint(*key, loop.round, answers, accuracy, f1, share, right, seconds, *timeline)
                if holds_predictions(outdated := predictions_path(self.out, *key)):
                    outdated.unlink()
                if answers in MILESTONES and (predictions := evaluator.predictions(outcome)):
                    self._store_scores(predictions, trial)
                self._keep(trial)
                self._add(point)
                tracker.log(point)
            began = time.perf_counter()
        return trial

    def _store_scores(self, predictions: Predictions, trial: Trial) -> None:
        for name, scores in {CLASS_SCORES: predictions.by_class(), PERSON_SCORES: predictions.by_person()}.items():
            store_breakdown(self.out, name, scores, trial.fold, trial.seed, trial.answers)

    def _keep(self, trial: Trial) -> None:
        others = [one for one in self.results.trials if (one.fold, one.seed) != (trial.fold, trial.seed)]
        self.results.trials = sorted([*others, trial], key=self._order)
        self.results.save(self.out)

    def _add(self, point: CurvePoint) -> None:
        self.points = sorted([*self.points, point], key=self._order)
        write_curve(self.out, self.points)
        scored = "" if point.accuracy is None else f", {point.accuracy:.1%} accuracy"
        self._progress("Fold %d, seed %d: %d answers%s", point.fold, point.seed, point.answers, scored)

    def _order(self, row: Trial | CurvePoint) -> tuple[int, int]:
        return row.fold, self.settings.seeds.index(row.seed)


def _doubts(loop: ActiveLoop) -> list[Doubt]:
    learner, answers = loop.recipe.learner, len(loop.outcome.pool.answers.ids)
    is_slow = isinstance(learner, Neural) or (isinstance(learner, PretrainedCNN) and answers >= learner.unfreeze_at)
    if is_slow and not loop.recipe.teacher:
        return []  # They would take five more fits, which may be hours each.
    return [Doubt(**row) for row in loop.doubts().drop("id").head(DOUBTS_KEPT).iter_rows(named=True)]
