"""The default rule: an activity must fit both how the body moves and how fast it travels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.labellers.weak.epochs import GaitEpochs, bounds
from har_al.labellers.weak.fuzzy import (
    CYCLING,
    SITTING,
    TRANSPORTATION,
    EpochLabels,
    FuzzyRule,
    Gaussian,
    Trapezoid,
    gaussian,
    trapezoid,
)
from har_al.labellers.weak.speeds import best_speeds
from har_al.signals import UNKNOWN
from har_al.signals.gps_and_steps import Track

UNAIDED = 0.8
"""The highest confidence of a label that comes from the accelerometer alone."""


@dataclass(frozen=True, kw_only=True)
class StepsAndGPS(FuzzyRule):
    """Labels sitting, walking, running, cycling and transportation, from cadence, shaking and speed.

    Each minute gets a fuzzy membership in each activity for each kind of evidence. These are multiplied, so all the
    evidence must fit, and nothing under 0.5 is labelled. Without GPS there is no cycling or transportation, and
    pedalling may pass for walking. The defaults come from gait and physics, one person's ten trips, and nine people of
    HARTH.

    A cadence is given as a Gaussian's centre and deviation, in steps a minute. The other memberships are a trapezoid's
    corners: speeds in m/s, and shaking, the standard deviation of the acceleration's magnitude, in g.

    Args:
        sitting_cadence: The cadence of sitting: next to no steps.
        walking_cadence: The cadence of walking, from a stroll to a brisk walk.
        running_cadence: The cadence of running, from a jog to a race.
        sitting_speed: The speed of sitting: staying in one place.
        walking_speed: The speed of walking, from 0, as indoors, to where people break into a run.
        running_speed: The speed of running, from 0, as on a treadmill.
        cycling_speed: The speed of cycling, from faster than a walk.
        carried_speed: Speeds that a body at rest reaches only in a vehicle.
        transportation_speed: Speeds that need an engine, however the sensor shakes.
        motionless_shaking: Less shaking than in any moving vehicle. It shows sitting where GPS shows nothing.
        resting_shaking: The shaking of a body at rest, in a chair or on sprung wheels.
        cycling_shaking: The shaking of pedalling, and of the road through a bicycle.
        running_shaking: The shaking of a runner, who is in free fall between steps, and lands at over 2 g.
        gait_steadiness: The share of an epoch that must shake alike. Running and resting by turns is no walk.
        longest_stop: Seconds that a ride may pause or crawl and still be one ride.
    """

    sitting_cadence: Gaussian = (0, 15)
    walking_cadence: Gaussian = (108, 25)
    running_cadence: Gaussian = (168, 25)
    sitting_speed: Trapezoid = (0, 0, 0.4, 1)
    walking_speed: Trapezoid = (0, 0, 1.8, 2.4)
    running_speed: Trapezoid = (0, 0, 5.5, 7)
    cycling_speed: Trapezoid = (2, 2.8, 9, 13)
    carried_speed: Trapezoid = (1.5, 3, 300, 400)
    transportation_speed: Trapezoid = (10, 14, 300, 400)
    motionless_shaking: Trapezoid = (0, 0, 0.008, 0.014)
    resting_shaking: Trapezoid = (0, 0, 0.07, 0.11)
    cycling_shaking: Trapezoid = (0.09, 0.13, 0.7, 0.9)
    running_shaking: Trapezoid = (0.3, 0.5, 10, 10)
    gait_steadiness: Trapezoid = (0.5, 0.9, 1, 1)
    longest_stop: float = 180.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.longest_stop >= 0, f"weak_labeller.longest_stop can't be negative, as {self.longest_stop} is.")

    def judge(self, epochs: GaitEpochs, fixes: Track | None) -> EpochLabels:
        speeds = best_speeds(fixes, epochs, epochs.alike(self.merge_within))
        cadence, shaking = epochs.cadence, epochs.shaking

        def pace(shape: Trapezoid, unaided: float | NDArray[np.float64] = 0) -> NDArray[np.float64]:
            return speeds.weight * trapezoid(speeds.speed, shape) + (1 - speeds.weight) * UNAIDED * unaided

        motionless = trapezoid(shaking, self.motionless_shaking)
        motionless[self._brief(epochs, epochs.runs(np.diff(motionless > 0)))] = 0  # It may be a stop at a station.
        resting = trapezoid(shaking, self.resting_shaking)
        flying = gaussian(cadence, self.running_cadence) * trapezoid(shaking, self.running_shaking)
        running = flying * pace(self.running_speed, 1)
        steady = trapezoid(epochs.steadiness, self.gait_steadiness)
        labelled = self.likeliest(
            epochs,
            [
                gaussian(cadence, self.sitting_cadence) * resting * pace(self.sitting_speed, motionless),
                gaussian(cadence, self.walking_cadence) * pace(self.walking_speed, 1) * steady,
                running * steady,
                trapezoid(shaking, self.cycling_shaking) * (1 - running) * pace(self.cycling_speed),
                np.maximum(resting * pace(self.carried_speed), pace(self.transportation_speed)),
            ],
        )
        return self._merge_pauses(self._merge_pauses(labelled, TRANSPORTATION, SITTING, CYCLING), CYCLING, SITTING)

    def _brief(self, epochs: GaitEpochs, runs: NDArray[np.intp]) -> NDArray[np.bool_]:
        return np.bincount(runs, epochs.end - epochs.start)[runs] <= self.longest_stop

    def _merge_pauses(self, labelled: EpochLabels, ride: int, *pauses: int) -> EpochLabels:
        """Label a brief pause inside a ride as part of the ride, and one at its end as unknown.

        Changing vehicle would take some steps.
        """
        epochs, labels, confidences = labelled
        pausing = np.isin(labels, pauses)
        runs = epochs.runs(np.diff(pausing))
        first, last = bounds(runs)
        touching = epochs.start[1:] <= epochs.end[:-1]
        after = np.append(False, touching & (labels[:-1] == ride))[first][runs]
        before = np.append(touching & (labels[1:] == ride), False)[last][runs]
        changed = pausing & self._brief(epochs, runs) & (after | before)
        labels = np.where(changed, np.where(after & before, ride, UNKNOWN), labels)
        return EpochLabels(epochs, labels, np.where(changed, self.min_confidence, confidences))
