"""The `evaluate` command: score a saved or shipped model on labelled recordings."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import torch

from har_al.datasets import Dataset, Split, load
from har_al.datasets import split as folds_of
from har_al.errors import InputWarning, first_few, require
from har_al.evaluation.predictions import Predictions, people_among
from har_al.evaluation.sample_size import small_sample_warnings
from har_al.evaluation.timeline_metrics import TimelineScorer
from har_al.experiments.leaks import ONE_ACTIVITY_EACH, has_one_activity_each, leak
from har_al.files import file_fingerprint, write_csv, write_text
from har_al.learners import TrainerSettings
from har_al.learners.correction import parent_of
from har_al.models import Model
from har_al.parts import describe
from har_al.progress import log
from har_al.readers import Reading
from har_al.readers.labels.coding import Coding, texts
from har_al.results.files import CLASS_SCORES, CONFIG, PERSON_SCORES
from har_al.settings.config_file import PROVENANCE
from har_al.settings.output_folder import check_owner, claimed, new_provenance, store
from har_al.signals import NOT_WORN, Windows
from har_al.signals.wear import find_unworn, is_worn

SCORES, CONFUSION, PREDICTIONS, WARNINGS = "scores.csv", "confusion.csv", "predictions.csv", "warnings.txt"

_OUTPUTS = (CONFIG, SCORES, CLASS_SCORES, PERSON_SCORES, CONFUSION, PREDICTIONS, WARNINGS)


class Evaluation(NamedTuple):
    """A model's scores: one row in all, a row for each class and for each person, and the warnings about them."""

    scores: pl.DataFrame
    by_class: pl.DataFrame
    by_person: pl.DataFrame
    warnings: list[str]


def evaluate(
    model: str | Path | Model,
    data: str | Path | Any,
    out: str | Path | None = None,
    *,
    split: Split | None = None,
    predictions: bool = False,
    labels: str | Path | None = None,
    coding: Coding = Coding(),
    trust: Collection[str] = (),
    reading: Reading = Reading(),
    trainer: TrainerSettings = TrainerSettings(),
) -> Evaluation:
    """Score a model on labelled recordings, as `run` scores its own. The data is read whole.

    Classes are matched by name, in any letter case. A class that the model doesn't have counts as wrong.
    `coding.rename` gives labels the model's names, and also merges the model's classes, as in `{lying: sitting}`.

    Args:
        model: A checkpoint, a run's folder, or a starter model: `thigh`, `wrist` or `trunk`.
        data: Labelled recordings, as `har_al.load` takes them.
        out: The folder for the tables. An earlier evaluation there is replaced.
        split: Score only the test side of this split's first fold, which a run's model has not seen. By default, all.
        predictions: Also write each window's true class, predicted class and probabilities.
        labels: A file or folder of labels to use in place of the data's own.
        coding: What the codes and times in the labels mean.
        trust: Import paths of classes from outside har-al that the checkpoint may use.
        reading: What to assume where a file leaves something open.
        trainer: The device.
    """
    folder = None if out is None else Path(out).expanduser()
    if folder:
        check_owner(folder, "evaluate", _OUTPUTS)
    loaded = model if isinstance(model, Model) else Model.load(model, trust)
    loaded.trained_classifier()
    dataset = _read_for(loaded, data, labels, coding, reading)
    fold = folds_of(dataset, split or "none")[0]
    tested = fold.test or fold.train
    require(len(tested.labels), f"'{dataset.name}' has no labels to score against. Name a file of them with --labels.")

    names = _matched_classes(loaded.classes, dataset.classes, coding)
    found = _predictions(loaded, names, tested, trainer.device)
    notes = [*_warnings(loaded, names, found, dataset, tested), *_input_warnings(loaded, tested, trainer.device)]
    result = Evaluation(found.overall(), found.by_class(), found.by_person(), notes)
    if folder:
        settings = {"split": split, "labels": labels, "coding": coding, "reading": reading}
        config = describe({"model": _name(model), "data": _name(data)} | settings)
        hashes = {} if isinstance(model, Model) else {"model": file_fingerprint(Model.locate(model))}
        with claimed(folder, "evaluate", _OUTPUTS):
            store(
                config | {PROVENANCE: new_provenance("evaluate", folder, hashes | {"data": dataset.fingerprint})},
                folder,
            )
            _write(folder, result, found, predictions)
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    return result


def _read_for(model: Model, data: Any, labels: str | Path | None, coding: Coding, reading: Reading) -> Dataset:
    """Load the data as `predict` would prepare it for this model."""
    signals = {"channels": model.channels_to_read, "rate": model.rate, "calibrate": model.calibrated}
    dataset = load(data, labels=labels, coding=coding, reading=reading, **signals)  # type: ignore[arg-type]
    if model.resampler:
        chosen = model.for_input(dataset.channels, dataset.rate).channels
        dataset = dataset.subset(one.select(chosen) for one in dataset.recordings)
    return dataset


def _matched_classes(own: Sequence[str], true: Sequence[str], coding: Coding) -> list[str]:
    """The name under which each of the model's classes is scored."""
    spellings, targets, names = {name.casefold(): name for name in true}, texts(coding.rename.values()), []
    for name in own:
        renamed = name if name in (*true, *targets) else coding.class_of(name) or name
        names.append(renamed if renamed in true else spellings.get(renamed.casefold(), renamed))
        if names[-1] != name:
            log.info("The model's '%s' is scored as '%s'.", name, names[-1])
    require(
        not set(names).isdisjoint(true),
        f"The model's classes are {first_few(own, 10)}, and the labels are {first_few(true, 10)}. {_mend(true, own)}",
    )
    return names


def _mend(unknown: Sequence[str], known: Sequence[str]) -> str:
    pairs = [f"{name}: {parent}" for name in unknown if (parent := parent_of(name, known))] or ["LABEL: CLASS"]
    return f"Match them with --coding.rename '{{{', '.join(pairs)}}}', or leave labels out with --coding.unlabelled."


def _predictions(model: Model, names: list[str], data: Dataset, device: torch.device) -> Predictions:
    """Predict every window, in the data's classes followed by those that only the model has."""
    classes, windows = list(dict.fromkeys([*data.classes, *names])), Windows(data.recordings, model.length, model.hop)
    truth = data.labels.on(windows, classes)
    require(
        truth.pure.any(),
        f"No window of the model's length, {model.length / model.rate:g} s, lies wholly in one labelled activity.",
    )
    probs, unworn = model.probabilities(windows, device), find_unworn(data.recordings, model.wear)
    if data.precut and len(windows) > len(given := data.windows()):  # A longer window gets the mean of those within it.
        probs = probs.unflatten(0, (len(given), -1)).mean(dim=1)
        windows, truth = given, data.labels.on(given, classes)
    numbers = np.array([[*classes, NOT_WORN].index(name) for name in (*names, NOT_WORN)])
    alone, timeline = probs.argmax(dim=1), model.decode(probs, windows, unworn)[0]
    if NOT_WORN in classes and NOT_WORN not in names:
        alone[~torch.as_tensor(is_worn(windows, unworn))] = len(names)
    by_class = dict(zip(model.classes, probs.T.float().cpu().numpy(), strict=True))
    scorer = TimelineScorer(windows, data.labels, classes) if len(windows.pairs()[0]) else None
    labels = numbers[alone.cpu().numpy()], numbers[timeline.cpu().numpy()]
    return Predictions(windows, classes, truth, *labels, by_class, scorer)


def _warnings(model: Model, names: list[str], found: Predictions, whole: Dataset, tested: Dataset) -> Iterator[str]:
    if flag := leak(model, whole, tested.recordings, called="The model"):
        yield flag
    counts = dict(found.by_class().select("class", "windows").rows())
    known = {*names, *[NOT_WORN] * bool(model.wear)}
    if unknown := [name for name, count in counts.items() if count and name not in known]:
        share = sum(counts[name] for name in unknown) / sum(counts.values())
        yield (
            f"The model has no class {first_few(unknown, 10)}, so those windows ({share:.0%}) count as wrong. "
            f"{_mend(unknown, model.classes)}"
        )
    if model.context and has_one_activity_each(tested):
        yield ONE_ACTIVITY_EACH
    yield from small_sample_warnings(counts, len(people_among(found.windows, found.truth.pure)))


def _input_warnings(model: Model, data: Dataset, device: torch.device) -> list[str]:
    """What `predict` says of these recordings, such as that a sensor was worn another way round."""
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        for _ in model.label_each(data, device=device):
            pass
    return list(dict.fromkeys(str(one.message) for one in caught if issubclass(one.category, InputWarning)))


def _write(folder: Path, result: Evaluation, found: Predictions, predictions: bool) -> None:
    counts = found.confusion().tolist()
    pairs = [
        (truth, *one)
        for truth, row in zip(found.classes, counts, strict=True)
        for one in zip(found.classes, row, strict=True)
    ]
    for name in _OUTPUTS[1:]:  # So that no table of an earlier evaluation is left beside the new ones.
        (folder / name).unlink(missing_ok=True)
    if result.warnings:
        write_text(folder / WARNINGS, "".join(f"{note}\n" for note in result.warnings))
    if predictions:
        write_csv(folder / PREDICTIONS, found.table())
    write_csv(folder / CONFUSION, pl.DataFrame(pairs, ["truth", "label", "windows"], orient="row"))
    write_csv(folder / CLASS_SCORES, result.by_class)
    write_csv(folder / PERSON_SCORES, result.by_person)
    write_csv(folder / SCORES, result.scores)


def _name(given: Any) -> str:
    return str(given) if isinstance(given, str | Path) else "<given in Python>"
