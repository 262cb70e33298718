"""Simulated people wearing an accelerometer and a gyroscope at the hip, for tests and for scale."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.datasets.dataset import Dataset
from har_al.errors import require
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.disk_arrays import DiskArrays

CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
TRANSITION = 1.5
"""Unlabelled seconds between two bouts, in which one style blends into the next."""


class Style(NamedTuple):
    """The parameters of the movement that an activity gives the simulated sensor."""

    pitch: float  # Radians from upright.
    cadence: float  # Steps a second.
    bounce: float  # g, along gravity.
    impact: float  # The second harmonic's share of the bounce.
    swing: float  # Radians, once a stride.
    tremor: float  # g.


STYLES = {
    "sitting": Style(pitch=0.62, cadence=0.4, bounce=0.004, impact=0.1, swing=0.008, tremor=0.008),
    "standing": Style(pitch=0.05, cadence=0.5, bounce=0.006, impact=0.1, swing=0.014, tremor=0.010),
    "walking": Style(pitch=0.10, cadence=1.85, bounce=0.28, impact=0.45, swing=0.10, tremor=0.04),
    "climbing_stairs": Style(pitch=0.25, cadence=1.55, bounce=0.30, impact=0.25, swing=0.14, tremor=0.04),
    "running": Style(pitch=0.20, cadence=2.60, bounce=0.70, impact=0.35, swing=0.17, tremor=0.08),
}
_SPREAD = Style(pitch=0.11, cadence=0.06, bounce=0.2, impact=0.2, swing=0.2, tremor=0.25)
"""How much people differ: in radians for the pitch, and as a share for the rest. One person's bouts differ by half."""


def simulate(people: int = 6, minutes: float = 10.0, seed: int = 0, rate: float = 50.0) -> Dataset:
    """Simulate a recording for each person: bouts of five postures and gaits, with unlabelled transitions.

    Everyone has a style of their own, and does every activity once before repeating any. Adding people leaves the
    earlier ones as they were.

    >>> simulate(people=2, minutes=1)
    <simulated: 2 recordings of 2 people at 50 Hz>
    """
    require(people >= 1 and seed >= 0, f"Can't simulate {people} people with seed {seed}: both must be counts.")
    require(0 < rate < math.inf and 1 <= minutes * 60 * rate < math.inf, f"Can't simulate {minutes} min at {rate} Hz.")
    times = np.arange(round(minutes * 60 * rate)) / rate
    classes = tuple(STYLES)
    recordings, rows, store = [], [], DiskArrays()
    for number in range(1, people + 1):
        rng, person = np.random.default_rng([seed, number]), f"p{number}"
        activities, edges = _bouts(minutes * 60, rng)
        habits = varied(np.array(list(STYLES.values())), 1.0, rng)
        styles = varied(habits[activities], 0.5, rng)
        blended = [np.interp(times, edges.ravel(), setting.repeat(2)) for setting in styles.T]
        sensed = Segment(0.0, sense(blended, rate, rng))
        recordings.append(store.keep(Recording(person, person, float(rate), CHANNELS, (sensed,))))
        rows += [(person, start, end, classes[kind]) for kind, (start, end) in zip(activities, edges, strict=True)]
    labels = Intervals.from_rows(rows).within(recordings).merged()
    return Dataset("simulated", tuple(recordings), labels, classes, note="These recordings are simulated.")


def _bouts(seconds: float, rng: np.random.Generator) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Draw bouts that cover at least `seconds`. Return each one's activity, and its start and end."""
    longest = float(np.clip(seconds / len(STYLES) - TRANSITION, 4, 40))
    rounds = math.ceil(seconds / (len(STYLES) * longest / 2))
    activities = rng.permuted(np.tile(np.arange(len(STYLES)), (rounds, 1)), axis=1).ravel()
    lengths = rng.uniform(longest / 2, longest, len(activities)).round(1)
    ends = (lengths + TRANSITION).cumsum() - TRANSITION
    return activities, np.stack([ends - lengths, ends], axis=1)


def varied(styles: NDArray[np.float64], strength: float, rng: np.random.Generator) -> NDArray[np.float64]:
    """Randomly perturb rows of `Style` parameters, by `strength` times the spread between people."""
    change = rng.normal(size=styles.shape) * strength * np.array(_SPREAD)
    return np.column_stack([styles[:, 0] + change[:, 0], styles[:, 1:] * np.exp(change[:, 1:])])


def sense(style: list[NDArray[np.float64]], rate: float, rng: np.random.Generator) -> NDArray[np.float32]:
    """Simulate acceleration and rotation, shaped (time, channel), from each `Style` parameter at each sample."""
    pitch, cadence, bounce, impact, swing, tremor = style
    step = 2 * np.pi * cadence.cumsum() / rate
    pitch = pitch + swing * np.sin(step / 2)
    roll = rng.normal(0, 0.12) + 0.4 * swing * np.cos(step / 2)  # No two people wear it quite the same way.
    up = np.stack([np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll)])
    acc = up * (1 + bounce * (np.sin(step) + impact * np.sin(2 * step + rng.uniform(0, 1))))
    acc[0] += 0.4 * bounce * np.cos(step)
    turn = np.stack([roll, -pitch, 0.5 * swing * np.sin(step / 2 + 1)])
    gyro = np.diff(turn, prepend=turn[:, :1]) * rate
    signals = np.concatenate([acc, gyro]) + tremor * rng.normal(size=(len(CHANNELS), len(step)))
    return np.ascontiguousarray(signals.T, dtype=np.float32)
