"""Simulated days of free living, with a phone's GPS and step counter."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import cycle
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.datasets.dataset import Dataset
from har_al.datasets.simulated.activities import CHANNELS, STYLES, TRANSITION, Style, sense, varied
from har_al.errors import require
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.gps_and_steps import EARTH_RADIUS, Logged, Steps, Track

CLASSES = ("sitting", "standing", "walking", "running", "cycling", "transportation")
FIRST_MORNING = datetime(2024, 1, 1, 8, tzinfo=UTC)


class _Activity(NamedTuple):
    """One way of doing an activity."""

    label: str
    style: Style
    minutes: float
    speed: float = 0.0  # m/s.
    accuracy: float = 6.0  # Metres.
    counted: float = 0.0  # The share of its cadence that a step counter takes for steps.


_ACTIVITIES = {
    "desk": _Activity("sitting", STYLES["sitting"], 7, accuracy=40),
    "sofa": _Activity("sitting", STYLES["sitting"]._replace(pitch=1.1, tremor=0.005), 6, accuracy=150),
    "bench": _Activity("sitting", STYLES["sitting"]._replace(pitch=0.8, tremor=0.018), 3),
    "wait": _Activity("standing", STYLES["standing"], 2),
    "potter": _Activity("walking", STYLES["walking"]._replace(cadence=1.5, bounce=0.15), 0.4, accuracy=40, counted=1),
    "walk": _Activity("walking", STYLES["walking"], 2, speed=1.4, counted=1),
    "run": _Activity("running", STYLES["running"], 4, speed=3, counted=1),
    "pedal": _Activity("cycling", Style(0.7, 2.0, 0.16, 0.2, 0.25, 0.16), 2, speed=4, counted=0.5),
    "coast": _Activity("cycling", Style(0.6, 1.0, 0.03, 0.1, 0.02, 0.15), 0.5, speed=4.5),
    "bus": _Activity("transportation", Style(0.62, 1.3, 0.04, 0.3, 0.02, 0.06), 2, speed=7, accuracy=10),
    "halt": _Activity("transportation", Style(0.62, 0.4, 0.004, 0.1, 0.008, 0.025), 0.4, accuracy=10),
    "car": _Activity("transportation", Style(0.85, 1.4, 0.05, 0.2, 0.01, 0.05), 5, speed=16),
    "train": _Activity("transportation", Style(0.62, 1.5, 0.015, 0.1, 0.015, 0.018), 6, speed=28, accuracy=1000),
}
_OUTINGS = (
    "walk run walk",
    "walk pedal coast pedal coast pedal walk bench walk",
    "walk wait potter bus halt bus halt bus walk",
    "walk car walk",
    "walk wait potter train walk",
)
_POCKETED = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], dtype=np.float32)
"""The four ways that a phone fits into a pocket, as the signs of its axes."""


def simulate_days(people: int = 6, days: int = 2, minutes: float = 60.0, seed: int = 0, rate: float = 25.0) -> Dataset:
    """Simulate `minutes` of each person's days: time indoors, and outings on foot, by bicycle and by vehicle.

    The phone goes into the pocket any way round each morning. Its step counter takes some pedalling for steps. GPS
    gives a fix a minute with no speed, tens of metres out indoors and a kilometre in a train. As in life, a day may
    lack some activities, and steps and GPS can't tell standing from sitting.

    >>> simulate_days(people=1, days=2, minutes=1)
    <simulated-days: 2 recordings of 1 people at 25 Hz>
    """
    require(min(people, days) >= 1 and seed >= 0, f"Can't simulate {days} days of {people} people with seed {seed}.")
    require(0 < rate < math.inf and 1 <= minutes * 60 * rate < math.inf, f"Can't simulate {minutes} min at {rate} Hz.")
    times = np.arange(round(minutes * 60 * rate)) / rate
    recordings, rows = [], []
    for number in range(1, people + 1):
        rng = np.random.default_rng([seed, number, 1])
        styles = varied(np.array([activity.style for activity in _ACTIVITIES.values()]), 1.0, rng)
        habits, outings = dict(zip(_ACTIVITIES, styles, strict=True)), cycle(rng.permutation(_OUTINGS))
        for day in range(days):
            names, ends = _plan(minutes * 60, outings, rng)
            edges = np.column_stack([np.append(0, ends[:-1] + TRANSITION), ends])
            today = varied(np.array([habits[name] for name in names]), 0.5, rng)
            style = [np.interp(times, edges.ravel(), setting.repeat(2)) for setting in today.T]
            activities, name = [_ACTIVITIES[name] for name in names], f"p{number}/day{day + 1}"
            segments = (Segment(0.0, sense(style, rate, rng) * np.tile(rng.choice(_POCKETED), 2)),)
            clock = FIRST_MORNING + timedelta(days=day)
            logged = _logged(activities, ends, today[:, Style._fields.index("cadence")], minutes * 60, rng)
            recordings.append(Recording(name, f"p{number}", float(rate), CHANNELS, segments, clock, companions=logged))
            rows += [
                (name, start, end, activity.label) for activity, (start, end) in zip(activities, edges, strict=True)
            ]
    labels = Intervals.from_rows(rows).within(recordings).merged()
    return Dataset("simulated-days", tuple(recordings), note="These days are simulated.").labelled(labels, CLASSES)


def _plan(seconds: float, outings: Iterator[str], rng: np.random.Generator) -> tuple[list[str], NDArray[np.float64]]:
    """Draw activities that cover at least `seconds`. Return their names and end times."""
    names: list[str] = []
    lengths: list[float] = []
    while sum(lengths) < seconds:
        more = [str(rng.choice(["desk", "sofa"])), "potter", *next(outings).split()]
        names += more
        lengths += [round(60 * _ACTIVITIES[name].minutes * rng.uniform(0.4, 1.4), 1) for name in more]
    return names, np.cumsum(lengths)


def _logged(
    activities: list[_Activity],
    ends: NDArray[np.float64],
    cadences: NDArray[np.float64],
    seconds: float,
    rng: np.random.Generator,
) -> Logged:
    """Simulate the phone's GPS track and step counter from the owner's speed and cadence in each second."""
    time = np.arange(math.ceil(seconds) + 1, dtype=np.float64)
    now = np.searchsorted(ends, time).clip(max=len(ends) - 1)
    speed, accuracy, counted = np.array([(one.speed, one.accuracy, one.counted) for one in activities]).T
    speed = speed * rng.lognormal(0, 0.18, len(activities))
    place = (speed[now] * np.exp(1j * rng.normal(0, 0.06, len(time)).cumsum())).cumsum()
    fixes = np.arange(rng.integers(60), len(time), 60)
    error = accuracy[now[fixes]] * rng.lognormal(0, 0.3, len(fixes))
    seen = (place[fixes] + error * (rng.normal(0, 0.66, (len(fixes), 2)) @ [1, 1j])) / EARTH_RADIUS
    track = Track(time[fixes], np.degrees(seen.imag), np.degrees(seen.real), np.full(len(fixes), np.nan), error)
    return Logged(track, Steps(time, (counted * cadences)[now].cumsum().round()))
