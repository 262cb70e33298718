"""Splitting a data set into training and test recordings. No split is random."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from har_al.datasets.dataset import Dataset, natural_order
from har_al.errors import require
from har_al.progress import log
from har_al.readers.times.dates import DAY, wall_seconds
from har_al.signals import Recording, Segment

Split = Literal["official", "holdout", "kfold", "loso", "within-person", "validation", "none"]

FOLDS = 10
VALIDATION_FOLDS = 3


@dataclass(frozen=True)
class Fold:
    """A training set and a test set that share no sample. Both keep the classes of the whole data set."""

    name: str
    train: Dataset
    test: Dataset | None


def default_split(dataset: Dataset) -> Split:
    return "official" if dataset.test_people else "holdout"


def split(dataset: Dataset, kind: Split | None = None) -> list[Fold]:
    """Split a data set into folds. The default `kind` is the official split if there is one, or else `holdout`.

    >>> from har_al.datasets import simulate
    >>> [fold.test.people for fold in split(simulate(people=6, minutes=1))]
    [('p3', 'p6')]
    """
    kind = kind or default_split(dataset)
    require(kind in _SPLITS, f"There is no split called '{kind}'. --split is one of {', '.join(_SPLITS)}.")
    return _SPLITS[kind](dataset)


def _official(dataset: Dataset) -> list[Fold]:
    require(dataset.test_people, f"'{dataset.name}' has no official split. Use --split holdout, kfold or loso.")
    return [_testing_on(dataset.test_people, dataset, "official")]


def _holdout(dataset: Dataset) -> list[Fold]:
    if len(dataset.people) > 1:
        return [_testing_on(dataset.people[2::3] or dataset.people[-1:], dataset, "holdout")]
    recordings = sorted(dataset.recordings, key=lambda recording: natural_order(recording.name))
    require(
        len(recordings) > 1,
        f"'{dataset.name}' is a single recording, so none can be held out. "
        "Use --split within-person to test on its later part, or --split none.",
    )
    test = recordings[2::3] or recordings[-1:]
    log.info("There is one person, so the test is on recordings of theirs: %s.", ", ".join(one.name for one in test))
    return [Fold("holdout", dataset.subset(one for one in recordings if one not in test), dataset.subset(test))]


def _kfold(dataset: Dataset, folds: int = FOLDS) -> list[Fold]:
    people = dataset.people
    return [_testing_on(people[fold::folds], dataset, f"fold{fold + 1}") for fold in range(min(folds, len(people)))]


def _validation(dataset: Dataset) -> list[Fold]:
    """Split the default split's training people into folds, to tune settings without using its test people."""
    return _kfold(split(dataset)[0].train, VALIDATION_FOLDS)


def _loso(dataset: Dataset) -> list[Fold]:
    return [_testing_on([person], dataset, person) for person in dataset.people]


def _within_person(dataset: Dataset) -> list[Fold]:
    sides = {
        person: _earlier_and_later([recording for recording in dataset.recordings if recording.person == person])
        for person in dataset.people
    }
    return [Fold(person, dataset.subset(earlier), dataset.subset(later)) for person, (earlier, later) in sides.items()]


_SPLITS: dict[Split, Callable[[Dataset], list[Fold]]] = {
    "official": _official,
    "holdout": _holdout,
    "kfold": _kfold,
    "loso": _loso,
    "within-person": _within_person,
    "validation": _validation,
    "none": lambda dataset: [Fold("all", dataset, None)],
}


def _testing_on(people: Collection[str], dataset: Dataset, name: str) -> Fold:
    train = [recording for recording in dataset.recordings if recording.person not in people]
    test = [recording for recording in dataset.recordings if recording.person in people]
    require(
        train and test,
        f"Testing on {', '.join(people)} needs them and someone else to learn from, but '{dataset.name}' has only "
        f"{', '.join(dataset.people)}. Use --split holdout, within-person or none.",
    )
    return Fold(name, dataset.subset(train), dataset.subset(test))


def _earlier_and_later(recordings: list[Recording]) -> tuple[list[Recording], list[Recording]]:
    """Split one person's recordings in time: by their clocks, or else in the order that the data set lists them."""
    if len(recordings) == 1:
        earlier, later = _cut(recordings[0], _split_time(recordings[0]))
        return [earlier], [later]
    clocks = {recording: recording.clock.timestamp() for recording in recordings if recording.clock}
    ordered = sorted(recordings, key=clocks.__getitem__) if len(clocks) == len(recordings) else recordings
    tested = round(len(ordered) / 3)
    return ordered[:-tested], ordered[-tested:]


def _split_time(recording: Recording) -> float:
    """Choose when to split a recording: the midnight before its last third of days, or two thirds of its samples."""
    times = _sample_times(recording)
    if recording.clock:
        since_midnight = wall_seconds(recording.clock) % DAY
        days = np.unique((recording.shown(times) + since_midnight) // DAY)
        midnight = recording.elapsed(days[-max(1, round(len(days) / 3))] * DAY - since_midnight)
        if 0.1 <= np.mean(times >= midnight) <= 0.75:  # A few minutes on one side of midnight are not a day.
            return float(midnight)
    return float(times[len(times) * 2 // 3])


def _sample_times(recording: Recording) -> NDArray[np.float64]:
    return np.concatenate([part.start + np.arange(len(part.samples)) / recording.rate for part in recording.segments])


def _cut(recording: Recording, at: float) -> tuple[Recording, Recording]:
    """Split a recording into the samples before `at` seconds and the rest. Both parts keep their original times."""
    before, after = [], []
    for segment in recording.segments:
        count = max(0, math.ceil((at - segment.start) * recording.rate - 1e-3))
        if count:
            before.append(Segment(segment.start, segment.samples[:count]))
        if count < len(segment.samples):
            after.append(Segment(segment.start + count / recording.rate, segment.samples[count:]))
    require(before and after, f"Recording '{recording.name}' is too short to split. Use --split none.")
    part = replace(recording, source_hashes=())  # A model of one side has not seen the other.
    return replace(part, segments=tuple(before)), replace(part, segments=tuple(after))
