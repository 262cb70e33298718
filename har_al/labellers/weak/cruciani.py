"""The rule of Cruciani et al. 2018, "Automatic annotation for human activity recognition in free living"."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.labellers.weak.epochs import GaitEpochs
from har_al.labellers.weak.fuzzy import (
    CYCLING,
    TRANSPORTATION,
    EpochLabels,
    FuzzyRule,
    Gaussian,
    Trapezoid,
    gaussian,
    trapezoid,
)
from har_al.labellers.weak.speeds import accuracies, over_legs
from har_al.signals.gps_and_steps import Track


@dataclass(frozen=True, kw_only=True)
class Cruciani2018(FuzzyRule):
    """The rule of Cruciani et al. 2018: a weighted mean of step and GPS evidence, for each interval of steady cadence.

    A cadence is a Gaussian's centre and deviation in steps a minute, and a speed a trapezoid's corners in m/s. The
    paper gives the usual range of each activity; the slopes are ours.

    Minutes less than 10 steps apart are merged. Cycling and transportation go by speed alone, and cycling next to
    transportation becomes transportation.

    Args:
        sitting_cadence: The cadence of sitting, near 0.
        walking_cadence: The cadence of walking, usually 90 to 110.
        running_cadence: The cadence of running, usually 160 to 180.
        sitting_speed: The speed of sitting, near 0.
        walking_speed: The speed of walking, near 1.4.
        running_speed: The speed of running, usually 3 to 4.
        cycling_speed: The speed of cycling, usually 4 to 8.
        transportation_speed: The speed of transportation, which is certain from 20.
        even_accuracy: Fixes of this accuracy, in metres, weigh as much as the steps; twice as good, twice as much.
    """

    sitting_cadence: Gaussian = (0, 15)
    walking_cadence: Gaussian = (100, 20)
    running_cadence: Gaussian = (170, 20)
    sitting_speed: Trapezoid = (0, 0, 0.3, 0.8)
    walking_speed: Trapezoid = (0.5, 1, 1.8, 2.5)
    running_speed: Trapezoid = (2, 3, 4, 5)
    cycling_speed: Trapezoid = (3, 4, 8, 12)
    transportation_speed: Trapezoid = (8, 20, 1000, 1000)
    even_accuracy: float = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.even_accuracy >= 0, f"weak_labeller.even_accuracy can't be negative, as {self.even_accuracy} is.")

    def judge(self, epochs: GaitEpochs, fixes: Track | None) -> EpochLabels:
        intervals = epochs.merged(epochs.alike(self.merge_within))
        speed = weight = np.zeros(len(intervals.start))
        if fixes is not None:
            weights = self.even_accuracy / np.convolve(accuracies(fixes), [0.5, 0.5])[1:-1]
            speed, weight = (over_legs(fixes, legs, *intervals[:2]) for legs in (fixes.leg_speeds, weights))

        def both(cadence: Gaussian, pace: Trapezoid) -> NDArray[np.float64]:
            return (gaussian(intervals.cadence, cadence) + weight * trapezoid(speed, pace)) / (1 + weight)

        _, labels, confidences = self.likeliest(
            intervals,
            [
                both(self.sitting_cadence, self.sitting_speed),
                both(self.walking_cadence, self.walking_speed),
                both(self.running_cadence, self.running_speed),
                trapezoid(speed, self.cycling_speed),
                trapezoid(speed, self.transportation_speed),
            ],
        )
        riding = np.isin(labels, (CYCLING, TRANSPORTATION))
        rides = intervals.runs(np.diff(riding))
        labels[np.isin(rides, rides[labels == TRANSPORTATION])] = TRANSPORTATION
        return EpochLabels(intervals, labels, confidences)
