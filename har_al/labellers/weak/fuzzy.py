"""Fuzzy membership functions, and the base of the rules that apply them to each epoch's steps and GPS."""

import warnings
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, first_few, require
from har_al.labellers.weak.base import COLUMNS, WeakLabeller
from har_al.labellers.weak.epochs import SHORTEST, GaitEpochs, measure
from har_al.progress import track
from har_al.signals import UNKNOWN, Recording
from har_al.signals.gps_and_steps import Track

ACTIVITIES = ("sitting", "walking", "running", "cycling", "transportation")
SITTING, WALKING, RUNNING, CYCLING, TRANSPORTATION = range(len(ACTIVITIES))

Gaussian = tuple[float, float]
"""The shape of a Gaussian membership function: its centre and its standard deviation."""

Trapezoid = tuple[float, float, float, float]
"""The corners of a trapezoid membership function: where it starts to rise, reaches 1, starts to fall, and is 0."""


def gaussian(values: NDArray[np.float64], shape: Gaussian) -> NDArray[np.float64]:
    """Compute how well each value fits a Gaussian membership function, from 0 to 1 at the centre.

    >>> gaussian(np.array([100, 120]), (100, 20)).round(2)
    array([1.  , 0.61])
    """
    centre, deviation = shape
    return np.exp(-0.5 * ((values - centre) / deviation) ** 2)


def trapezoid(values: NDArray[np.float64], shape: Trapezoid) -> NDArray[np.float64]:
    """Compute how well each value fits a trapezoid, from 0 to 1. The corner of a vertical edge counts as inside.

    >>> trapezoid(np.array([0, 1, 2.5, 9]), (0, 0, 2, 3))
    array([1. , 1. , 0.5, 0. ])
    """
    return np.where((shape[1] <= values) & (values <= shape[2]), 1, np.interp(values, shape, [0, 1, 1, 0], 0, 0))


class EpochLabels(NamedTuple):
    """For each epoch, a position in `ACTIVITIES` or `UNKNOWN`, and the confidence in it."""

    epochs: GaitEpochs
    labels: NDArray[np.intp]
    confidences: NDArray[np.float64]


@dataclass(frozen=True, kw_only=True)
class FuzzyRule(WeakLabeller):
    """Labels an epoch with the activity whose membership is highest.

    Args:
        epoch: The seconds over which steps are counted.
        merge_within: Consecutive epochs are one interval if they are less than this many steps a minute apart.
        min_confidence: Below this membership, no label is given.
        names: Your own names for any of the five activities, as in `{sitting: still}`.
    """

    epoch: float = 60.0
    merge_within: float = 10.0
    min_confidence: float = 0.5
    names: dict[str, str] | None = None

    def __post_init__(self) -> None:
        require(SHORTEST <= self.epoch < np.inf, f"weak_labeller.epoch must be {SHORTEST:g} seconds or more.")
        require(self.merge_within >= 0, f"weak_labeller.merge_within can't be negative, as {self.merge_within} is.")
        require(0 < self.min_confidence <= 1, "weak_labeller.min_confidence must be above 0, and at most 1.")
        require(
            all(old in ACTIVITIES and new for old, new in (self.names or {}).items()),
            f"weak_labeller.names gives new names to any of {', '.join(ACTIVITIES)}, unlike {self.names}.",
        )
        for name, shape in ((field.name, getattr(self, field.name)) for field in fields(self)):
            if name.endswith("_cadence"):
                require(len(shape) == 2 and shape[1] > 0, f"weak_labeller.{name} is a centre and a deviation above 0.")
            elif name.endswith(("_speed", "_shaking", "_steadiness")):
                require(
                    len(shape) == 4 and list(shape) == sorted(shape),
                    f"weak_labeller.{name} is a trapezoid's four corners in rising order, unlike {list(shape)}.",
                )

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._names))

    @abstractmethod
    def judge(self, epochs: GaitEpochs, fixes: Track | None) -> EpochLabels:
        """Label the epochs of one recording. It has at least one epoch, and its track, if any, at least one fix."""

    def likeliest(self, epochs: GaitEpochs, memberships: Sequence[NDArray[np.float64]]) -> EpochLabels:
        """Choose each epoch's activity, given a membership for each of the `ACTIVITIES`."""
        best = np.max(memberships, axis=0)
        return EpochLabels(epochs, np.where(best >= self.min_confidence, np.argmax(memberships, axis=0), UNKNOWN), best)

    def label(self, recordings: Sequence[Recording]) -> pl.DataFrame:
        rows, lost = [], []
        for recording in track(recordings, "Steps and GPS of recordings"):
            epochs, fixes = measure(recording, self.epoch), recording.companions.track
            if fixes is None or np.sum((fixes.time >= 0) & (fixes.time <= recording.duration)) < 2:
                lost.append(f"'{recording.name}'")
            if len(epochs.start):
                judged, labels, confidences = self.judge(epochs, fixes)
                rows += [
                    (recording.name, start, end, self._names[label], round(confidence, 4))
                    for start, end, label, confidence in zip(judged.start, judged.end, labels, confidences, strict=True)
                    if label != UNKNOWN
                ]
        if lost:
            listed = first_few(lost, 3)
            message = (
                f"Fewer than two GPS fixes fall within {listed}. Steps alone show no cycling or transportation, and "
                "pedalling may pass for walking. A track belongs beside its recording, on the same clock."
            )
            warnings.warn(message, InputWarning, stacklevel=2)
        return pl.DataFrame(rows, COLUMNS, orient="row")

    @property
    def _names(self) -> list[str]:
        return [(self.names or {}).get(activity, activity) for activity in ACTIVITIES]
