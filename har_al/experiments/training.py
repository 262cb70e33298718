"""Train on existing labels, with no questions."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from har_al.active import ActiveLoop
from har_al.active.prepared_pool import correction_of
from har_al.active.transfer import is_starter
from har_al.datasets import Fold, Split
from har_al.datasets.loading import relabelled
from har_al.errors import InputWarning, require
from har_al.experiments.experiment import Experiment
from har_al.experiments.settings import TrainSettings
from har_al.models import Model
from har_al.progress import log
from har_al.representations import Signals
from har_al.signals import Intervals, WindowLabels


class Training(Experiment[TrainSettings]):
    """The experiment of `har-al train`, which learns from `labels` and the weak labeller without questions.

    If either is given, the data's own labels are used only for scoring.
    """

    command = "train"

    def __init__(self, settings: TrainSettings) -> None:
        super().__init__(settings)
        stored = self.dataset
        self.dataset = self.at_hand = relabelled(stored, settings.labels, settings.reading, settings.coding)
        self.classes = self.at_hand.classes
        if self.at_hand is not stored:
            self.fingerprints["labels"] = self.at_hand.fingerprint
        if settings.labels and len(stored.labels):
            own = replace(stored, recordings=self.at_hand.recordings)
            self.dataset = relabelled(own, None, settings.reading, settings.coding)
        if settings.weak_labeller and isinstance(self.weak_labels, pl.DataFrame):
            if not settings.labels:
                self.at_hand = self.at_hand.labelled(Intervals.from_rows())
            found = set(self.weak_labels["label"])
            self.classes = _united(
                self.at_hand.classes, [one for one in settings.weak_labeller.classes if one in found]
            )
        require(self.classes, f"Nothing in {settings.labels or settings.data} has a label. {self._mend}")
        if len(self.at_hand.labels):
            log.info("Labelled minutes: %s.", _minutes_of_each(self.at_hand.labels))
        if settings.init_from:
            self._inherit(Model.load(settings.init_from, settings.trust))
        require(
            len(self.classes) > 1,
            f"Training needs labels of two or more classes, and {settings.labels or settings.data} has only "
            f"{self.classes[0]}. {self._mend} One class is enough to update a model given by --init-from.",
        )
        if unscored := [name for name in self.dataset.classes if name not in self.classes]:
            self.flags.append(f"Not among the given labels, and so left out of the scores: {', '.join(unscored)}.")

    @property
    def _mend(self) -> str:
        if self.settings.weak_labeller:
            return "Add more recordings, with GPS tracks beside them, or name a file of labels with --labels."
        return "Give the tables a `label` column, or name a file of labels with --labels."

    def _inherit(self, model: Model) -> None:
        """Keep the starting checkpoint's classes if the training updates that model and is not a new task."""
        rule, remember = self.settings.weak_labeller, self.settings.remember
        if is_starter(model) and (correction := correction_of(model, self.settings.learner)):  # It needs no replay.
            parents = correction.parents_of(self.classes, model.classes)
            if remember or (remember is None and (any(parents) or len(self.classes) == 1)):
                kept = [name for name in model.classes if name not in parents]
                log.info("Kept from the checkpoint: %s. To drop them, set --remember false.", ", ".join(kept) or "none")
                self.classes = _united(self.classes, kept)
            return
        # Between raw windows and features only the encoder carries over, and neither the head nor the examples.
        continued = self.settings.learner.reads_signals == isinstance(model.embedder, Signals)
        require(continued or not remember, f"--remember needs the kind of learner that made {self.settings.init_from}.")
        if remember is None:
            related = not set(model.classes).isdisjoint([*self.classes, *(rule.classes if rule else ())])
            remember = continued and bool(model.classes) and (related or len(self.classes) == 1)
        self.settings = replace(self.settings, remember=remember)
        if remember and (absent := [name for name in model.classes if name not in self.classes]):
            log.info("Kept from the checkpoint: %s. To drop them, set --remember false.", ", ".join(absent))
            if model.memory is None:
                message = f"{self.settings.init_from} kept no examples, so it may forget {', '.join(absent)}."
                warnings.warn(f"{message} Train it with --memory above 0.", InputWarning, stacklevel=2)
        if remember:
            self.classes = _united(model.classes, self.classes)

    @property
    def split(self) -> Split:
        return self.settings.split or ("official" if self.dataset.test_people else "none")

    @property
    def has_truth(self) -> bool:
        return self.dataset is not self.at_hand

    def rounds(self, loop: ActiveLoop, fold: Fold, truth: WindowLabels) -> Iterator[int]:
        """Run one round. Its count of answers is the number of windows that the labels cover."""
        given = self.at_hand.labels.within(fold.train.recordings).merged()
        loop.import_labels(given)
        labelled = len(loop.outcome.pool.answers.ids) + len(loop.outcome.weak.ids)
        require(
            labelled,
            f"No label of the training people covers a whole window of {self.seconds:g} s. "
            + (_too_short(given) if len(given) else "Use --split none to train on everyone."),
        )
        yield labelled


def _too_short(labels: Intervals) -> str:
    longest = (labels.table["end"] - labels.table["start"]).to_numpy().max()
    return (
        f"The longest lasts {longest:.3g} s. Plain numbers are seconds, so write a time of day as 9:30, not 9.30. "
        "If the labels are right, use a shorter --window."
    )


def _minutes_of_each(labels: Intervals) -> str:
    minutes = labels.table.group_by("label").agg((pl.col("end") - pl.col("start")).sum() / 60).sort("label")
    return ", ".join(f"{name} {total:,.1f}" for name, total in minutes.rows())


def _united(first: Sequence[str], second: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*first, *second]))
