"""Score a loop against the true labels. The scores are never passed back to the loop."""

from collections.abc import Sequence

import torch
from torch import Tensor

from har_al.active import PreparedPool, Recipe
from har_al.active.rounds import Outcome
from har_al.evaluation import accuracy, confusion, macro_f1
from har_al.evaluation.predictions import Predictions
from har_al.evaluation.timeline_metrics import TimelineScore, TimelineScorer
from har_al.experiments.ceiling import LONGEST, fit_all_labels
from har_al.learners import Classifier
from har_al.models.sequence import MovingAverage
from har_al.pool import Answers
from har_al.results import Score
from har_al.results.files import PseudoLabelCounts
from har_al.signals import UNKNOWN, Intervals, Wear, WindowLabels, Windows
from har_al.signals.wear import find_unworn


def score(matrix: Tensor) -> Score:
    return Score(accuracy(matrix), macro_f1(matrix))


class Evaluator:
    """Scores a loop's results against the true labels of one fold, for the pool and for the test side."""

    def __init__(
        self,
        prepared: PreparedPool,
        classes: Sequence[str],
        pool_truth: WindowLabels,
        test: tuple[Windows, WindowLabels] | None,
    ) -> None:
        self.prepared, self.classes = prepared, classes
        inputs = prepared.represented.inputs
        self.pool_truth = torch.as_tensor(pool_truth.majority, device=inputs.device)
        self.test_inputs, self.test_truth = inputs[:0], self.pool_truth[:0]
        self._test, self._labelled, self.still_improving = None, test, False
        self._scorer: TimelineScorer | None = None
        self._unworn = Intervals.from_rows()
        if test:
            windows, (labels, pure) = test
            timeline = prepared.represented.embedder(windows, inputs.device)
            self._test, self.test_inputs = (windows, timeline, pure), timeline[pure]
            self.test_truth = torch.as_tensor(labels[pure], device=inputs.device)

    @property
    def groundwork(self) -> PreparedPool:
        """The prepared pool, under its name in release 0.1."""
        return self.prepared

    def confusion(self, model: Classifier) -> Tensor | None:
        """The confusion matrix of the test windows, each judged alone. None if there are none."""
        if not len(self.test_truth):
            return None
        return confusion(model.predict(self.test_inputs).argmax(dim=1), self.test_truth, len(self.classes))

    def score_timelines_against(self, truth: Intervals, wear: Wear | None) -> None:
        """Set the test labels and the wear rule for `timeline_score`, which needs consecutive test windows."""
        if self._test and len((windows := self._test[0]).pairs()[0]):
            self._scorer = TimelineScorer(windows, truth, self.classes)
            self._unworn = find_unworn(windows.recordings, wear)

    def timeline_score(self, outcome: Outcome) -> TimelineScore | None:
        """Score the labels that `predict` would write for the test side. None if there is nothing to test on."""
        return self._scorer(self.timeline(outcome).cpu().numpy()) if self._scorer else None

    def timeline(self, outcome: Outcome) -> Tensor:
        """The class number that `predict` would give each test window."""
        assert self._test
        windows, inputs, _ = self._test
        return outcome.model.decode(outcome.pool.model.predict(inputs), windows, self._unworn)[0]

    def predictions(self, outcome: Outcome) -> Predictions | None:
        """The round's predictions for the test side, if there is one."""
        if not (self._test and self._labelled):
            return None
        (windows, truth), probs = self._labelled, outcome.pool.model.predict(self._test[1])
        timeline, probs = outcome.model.decode(probs, windows, self._unworn)[0].cpu(), probs.float().cpu()
        by_class = dict(zip(self.classes, probs.T.numpy(), strict=False))
        alone = probs.argmax(dim=1).numpy()
        return Predictions(windows, self.classes, truth, alone, timeline.numpy(), by_class, self._scorer)

    def after_smoothing(self, model: Classifier, seconds: float, vote: bool) -> Score | None:
        """Score the test side after smoothing all its windows. Smoothing only pure ones would leak the boundaries."""
        if not (seconds and self._test and len(self.test_truth)):
            return None
        windows, timeline, pure = self._test
        predicted = MovingAverage(seconds, vote)(model.predict(timeline), windows).argmax(dim=1)[torch.as_tensor(pure)]
        return score(confusion(predicted, self.test_truth, len(self.classes)))

    def pseudo_labels(self, outcome: Outcome) -> tuple[float, float | None]:
        """The share of the pool that has a pseudo-label, and the accuracy of those whose true label is known."""
        ids, labels, _, _ = outcome.pseudo_labels
        truth = self.pool_truth[ids]
        right = (labels == truth)[truth != UNKNOWN]
        return len(ids) / len(outcome.pool.members), float(right.double().mean()) if len(right) else None

    def pseudo_label_counts(self, outcome: Outcome, has_truth: bool) -> list[PseudoLabelCounts]:
        """Count each class's pseudo-labels. They are judged only if the pool `has_truth` beyond its answers."""
        (ids, labels, _, _), pool = outcome.pseudo_labels, outcome.pool
        truth, unasked = (
            self.pool_truth[ids],
            self.pool_truth[pool.members[~torch.isin(pool.members, pool.answers.ids)]],
        )
        judged = labels[truth != UNKNOWN], labels[labels == truth], unasked[unasked != UNKNOWN]
        columns = [
            one.bincount(minlength=len(self.classes)).tolist() for one in (labels, *(judged if has_truth else ()))
        ]
        return [PseudoLabelCounts(*row) for row in zip(*columns, strict=True)][: len(self.classes)]

    def all_labels(self, recipe: Recipe, members: Tensor, longest: int = LONGEST) -> Score | None:
        """The score of the recipe's learner on the true labels of the whole pool, trained until it stops improving."""
        if not (len(self.test_truth) and longest):
            return None
        ceiling = fit_all_labels(
            self.prepared, recipe, self.classes, Answers(members, self.pool_truth[members]), longest
        )
        self.still_improving = not ceiling.converged
        matrix = self.confusion(ceiling.model)
        return None if matrix is None else score(matrix)
