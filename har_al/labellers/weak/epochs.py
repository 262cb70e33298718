"""Cut a recording into epochs, and measure each one's cadence and amount of shaking."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.signals import Recording
from har_al.signals.channels import accelerometers
from har_al.signals.gps_and_steps import Steps
from har_al.signals.step_counter import find_steps
from har_al.signals.steps import LEAST_PEAK, STEP_BAND, bounce

SHORTEST = 10.0
"""The shortest epoch in seconds, since fewer steps give no cadence. A shorter gap doesn't end an activity."""

_BLOCK = 5.0


class GaitEpochs(NamedTuple):
    """A recording's epochs in order of time, each with its cadence and amount of shaking.

    Attributes:
        cadence: Steps a minute.
        shaking: The standard deviation of the acceleration's magnitude in g, in the median block of five seconds.
        steadiness: The share of blocks that shake from half to twice as much as the median block.
    """

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    cadence: NDArray[np.float64]
    shaking: NDArray[np.float64]
    steadiness: NDArray[np.float64]

    def runs(self, changes: NDArray[np.bool_]) -> NDArray[np.intp]:
        """Number the runs of epochs. A run begins after a gap, and wherever `changes` is true between two epochs."""
        return np.append(0, (changes | (self.start[1:] > self.end[:-1])).cumsum())

    def alike(self, steps: float) -> NDArray[np.intp]:
        """Number the runs of consecutive epochs whose cadences differ by less than `steps` a minute."""
        return self.runs(np.abs(np.diff(self.cadence)) >= steps)

    def merged(self, runs: NDArray[np.intp]) -> "GaitEpochs":
        """Merge each of the `runs` into one epoch, averaging the measurements by duration.

        >>> minutes = GaitEpochs(*np.array([[0, 60, 120], [60, 120, 180], [0, 100, 106], [0, 0, 0], [1, 1, 1]]))
        >>> minutes.merged(minutes.alike(10))[:3]
        (array([ 0, 60]), array([ 60, 180]), array([  0., 103.]))
        """
        first, last = bounds(runs)
        seconds = self.end - self.start
        means = (np.bincount(runs, seconds * column) / np.bincount(runs, seconds) for column in self[2:])
        return GaitEpochs(self.start[first], self.end[last], *means)


def bounds(runs: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The positions of the first and the last epoch of each run."""
    first = np.flatnonzero(np.diff(runs, prepend=-1))
    return first, np.append(first[1:], len(runs)) - 1


def measure(recording: Recording, seconds: float) -> GaitEpochs:
    """Measure epochs of about `seconds` on the first accelerometer. A step counter is preferred where it has data.

    Only clear steps count, since a wrong label costs more than a missing one, and gentle pedalling looks like a walk.
    """
    sensors = accelerometers(recording.channels)
    require(sensors, f"Steps need an accelerometer, and '{recording.name}' has only {', '.join(recording.channels)}.")
    rate, counter = recording.rate, recording.companions.steps
    require(
        rate >= 2 * STEP_BAND[1] or counter,
        f"'{recording.name}' is sampled at {rate:g} Hz, too slowly to show steps. Put a table of steps beside it.",
    )
    times, steps, bounces = [], [], []
    for segment in recording.segments:
        acceleration = segment.samples[:, sensors[0].axes]
        bounces.append(bounce(acceleration, rate))
        times.append(segment.start + np.arange(len(segment.samples)) / rate)
        steps.append(segment.start + find_steps(acceleration, rate, LEAST_PEAK))
    time, height = np.concatenate(times), np.concatenate(bounces)

    start, end = _grid(time, rate, seconds)
    first, stop = np.searchsorted(time, [start, end])
    kept = stop - first >= rate * (end - start) / 2
    start, end, first, stop = start[kept], end[kept], first[kept], stop[kept]
    cadence = Steps.at(np.concatenate(steps)).between(start, end) * 60 * rate / (stop - first)
    if counter:
        counted = counter.between(start, end) * 60 / (end - start)
        covered = (counter.time[0] <= start) & (end <= counter.time[-1])
        cadence = np.where(covered, counted, np.maximum(counted, cadence))
    shaking = [_shaking(height[begin:after], rate) for begin, after in zip(first, stop, strict=True)]
    return GaitEpochs(start, end, cadence, *np.reshape(shaking, (-1, 2)).T)


def _grid(time: NDArray[np.float64], rate: float, seconds: float) -> NDArray[np.float64]:
    """Return the epochs' starts and ends in each unbroken stretch. A remainder under half an epoch joins the last."""
    epochs = [np.empty((2, 0))]
    for stretch in np.split(time, np.flatnonzero(np.diff(time) > SHORTEST) + 1):
        if (length := round(stretch[-1] + 1 / rate - stretch[0], 6)) >= SHORTEST:
            edges = stretch[0] + np.append(np.arange(max(1, round(length / seconds))) * seconds, length)
            epochs.append(np.stack([edges[:-1], edges[1:]]))
    return np.hstack(epochs).round(6)


def _shaking(bounces: NDArray[np.float32], rate: float) -> tuple[float, float]:
    blocks = max(1, int(len(bounces) / rate / _BLOCK))
    each = bounces[: len(bounces) // blocks * blocks].reshape(blocks, -1).std(axis=1)
    usual = float(np.median(each))
    return usual, float(np.mean((usual / 2 <= each) & (each <= 2 * usual)))
