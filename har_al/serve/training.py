"""Update one person's model from their weak labels and answers. This runs in a worker process."""

import hashlib
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from numpy.typing import NDArray

from har_al.active import ActiveLoop, PreparedPool
from har_al.deploy import export
from har_al.errors import InputError, InputWarning
from har_al.features.cache import uncached
from har_al.models import Model
from har_al.progress import log
from har_al.results.files import MODEL
from har_al.serve import training_set
from har_al.serve.answers import WearerAnswer, answers
from har_al.serve.classification import model_file
from har_al.serve.data_folder import write_data_folder
from har_al.serve.database import Database
from har_al.serve.readings import Span
from har_al.serve.settings import ServeSettings
from har_al.serve.training_set import MOST_ANSWERS, StoredWeakLabels, WeakLabel
from har_al.signals import Wear, Windows

Format = Literal["onnx", "pmml"]


@dataclass(frozen=True)
class Update:
    """A training's result: new weak labels by session and hour, and whether the model was kept (None if no fit)."""

    weak_labels: dict[tuple[int, Span], list[WeakLabel]]
    taken: bool | None = None


class PersonalTraining:
    """The slow jobs of the training worker: fitting personal models, exporting them, and writing the data folder."""

    def update(self, settings: ServeSettings, folder: Path, chunk: int) -> Update:
        """Fit a model to what the person has sent up to this chunk, and save it unless it is worse on their answers.

        Each update begins at `init_from` again, so a model follows from the data and carries no old mistake along.
        """
        with _quietly(), uncached():  # The cache would keep a person's features after they are deleted.
            with Database(folder) as db:
                hours = training_set.relabelled_hours(db, chunk, settings)
                weak = training_set.chosen_weak_labels(db, hours, settings.classes) if settings.weak_labeller else []
                given = training_set.thinned(answers(db, settings.classes), MOST_ANSWERS)
                recordings = training_set.training_recordings(db, weak, given, settings) if weak or given else []
            length = settings.window_samples
            if not any(len(segment.samples) >= length for one in recordings for segment in one.segments):
                return Update(hours)
            windows = Windows(recordings, length, length // 2)
            answered = [(ids, answer.label) for answer in given if len(ids := _windows_within(answer, windows))]
            if not (weak or answered):
                return Update(hours)
            new = _fit(windows, weak, answered, settings)
            current = model_file(folder, settings)
            worse = (
                current
                and answered
                and _is_worse(new, Model.load(current, settings.trust).without_tilt(), windows, answered)
            )
            if not worse:
                new.save(folder / MODEL)
            return Update(hours, taken=not worse)

    def convert(self, settings: ServeSettings, folder: Path, format: Format) -> tuple[str, bytes]:
        """Export a person's model, and return its version and bytes. Each version is exported once for each format."""
        file = model_file(folder, settings)
        if file is None:
            raise InputError("There is no model yet.")
        version = model_version(file)
        converted = folder / f"export-{version}.{format}"
        if not converted.exists():
            for older in folder.glob(f"export-*.{format}"):
                older.unlink()
            with _quietly(), uncached():
                export(file, converted, trust=settings.trust)
        return version, converted.read_bytes()

    def write_recordings(self, settings: ServeSettings) -> int:
        return write_data_folder(settings.out, settings.channels, settings.classes)


class BackgroundTraining(PersonalTraining):
    """Training with one thread and a low priority, so that replies and live labels go first."""

    def __init__(self) -> None:
        torch.set_num_threads(1)
        if hasattr(os, "nice"):
            os.nice(5)


def model_version(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:20]


Answered = Sequence[tuple[NDArray[np.intp], str]]
"""For each answer, the ids of its windows and its label."""


def _windows_within(answer: WearerAnswer, windows: Windows) -> NDArray[np.intp]:
    """The windows whose middle lies in the answer's stretch."""
    ids = np.arange(len(windows))[windows.of(str(answer.session))]
    if not len(ids):
        return ids
    middles = windows.recordings[windows.recording[ids[0]]].origin + (windows.start[ids] + windows.end[ids]) / 2
    return ids[(answer.start <= middles) & (middles < answer.end)]


def _fit(windows: Windows, weak: list[WeakLabel], answered: Answered, settings: ServeSettings) -> Model:
    recipe = replace(settings.recipe, weak_labeller=StoredWeakLabels(tuple(weak)) if weak else None)
    loop = ActiveLoop(PreparedPool.fit(windows, recipe, tilt=False), settings.classes, recipe=recipe)
    if labels := {int(window): label for ids, label in answered for window in ids}:
        loop.tell(list(labels), list(labels.values()))
    model, count = loop.model, sum(len(ids) > 0 for ids, _ in answered)  # The loop has counted each window.
    training = replace(model.training, answers=count) if model.training else None
    return replace(model, training=training, wear=settings.wear or Wear())  # It may later be applied to whole days.


def _is_worse(new: Model, current: Model, windows: Windows, answered: Answered) -> bool:
    """Whether `new` gets fewer answers right than `current`. False if they differ in channels, rate or window."""
    same_windows = (current.channels, current.rate, current.length) == (new.channels, new.rate, new.length)
    if not (current.classifier and same_windows):
        return False

    def right(model: Model) -> int:
        probs = model.probabilities(windows)
        return sum(model.classes[int(probs[ids].mean(dim=0).argmax())] == label for ids, label in answered)

    return right(new) < right(current)


@contextmanager
def _quietly() -> Iterator[None]:
    """Suppress progress lines and input warnings, which would repeat at every update."""
    level = log.level
    log.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            yield
    finally:
        log.setLevel(level)
