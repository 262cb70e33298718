import numpy as np
import pytest

from har_al.signals import Recording, Segment
from har_al.signals.gps_and_steps import Logged, Track

RATE = 25
DEGREE = 111_195
"""Metres along a meridian."""


@pytest.fixture
def outing():
    """Bouts of (minutes, steps a minute, shaking in g, m/s), going north with a fix `every` so many seconds."""

    def outing(*bouts, every=1, accuracy=5.0, reported=np.nan, steps=None):
        minutes, *settings = np.array(bouts, dtype=float).T
        cadence, shaking, speed = (setting.repeat(np.rint(minutes * 60 * RATE).astype(int)) for setting in settings)
        rng, time = np.random.default_rng(0), np.arange(len(speed)) / RATE
        hertz = np.where(cadence > 0, cadence / 60, 7)  # Without steps, the road's rattle.
        height = 1 + shaking * np.sqrt(2) * np.sin(2 * np.pi * hertz.cumsum() / RATE)
        samples = np.float32(height[:, None] * [0.6, 0, 0.8])
        track = None
        if every:
            at = slice(None, None, every * RATE)
            north, east = rng.normal(0, accuracy / 2, (2, len(time[at]))) / DEGREE
            fixes = time[at], speed.cumsum()[at] / RATE / DEGREE + north, east
            track = Track(*fixes, np.full(len(east), reported), np.full(len(east), accuracy))
        channels, segments = ("acc_x", "acc_y", "acc_z"), (Segment(0.0, samples),)
        return Recording("day", "p", RATE, channels, segments, companions=Logged(track, steps))

    return outing


@pytest.fixture
def spelled():
    """A rule's labels as an initial for each minute, and a dot where there is none."""

    def spelled(rule, recording):
        rows = rule.label([recording]).select("start", "end", "label").rows()
        middles = np.arange(30, recording.duration, 60)
        return "".join(next((label[0] for start, end, label in rows if start <= at < end), ".") for at in middles)

    return spelled
