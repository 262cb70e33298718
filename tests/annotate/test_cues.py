"""Posture, cadence, the day, and the steady stretch, on signals whose answers are known."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import har_al
from har_al.annotate.cues import Cues
from har_al.signals import Recording, Segment, Windows
from har_al.signals.stable_stretch import steady_stretch

RATE = 25


def bout(seconds, tilt, bounce=0.0, cadence=108):
    size = 1 + bounce * np.sin(2 * np.pi * cadence / 60 * np.arange(seconds * RATE) / RATE)
    return np.outer(size, [np.sin(np.radians(tilt)), 0, np.cos(np.radians(tilt))])


def recording(*bouts, name="r", clock=None):
    """Of a sensor that is put on askew."""
    samples = Rotation.from_euler("xyz", [70, 20, 130], degrees=True).apply(np.vstack(bouts)).astype(np.float32)
    return Recording(name, "p", RATE, ("acc_x", "acc_y", "acc_z"), (Segment(0.0, samples),), clock)


DAY = recording(bout(40, 0, 0.3), bout(60, 85), bout(20, 10))


def test_tilt_is_from_the_person_s_walking_however_the_sensor_is_put_on():
    still = recording(bout(30, 170), name="night")
    cues = Cues([DAY, still])
    walking, sitting = cues.of(DAY, 10, 12.56), cues.of(DAY, 60, 62.56)
    assert (walking["cadence"], walking["intensity"]) == pytest.approx((108, 300 * 2 / np.pi), abs=5)
    assert (sitting["cadence"], sitting["intensity"]) == (None, 0)
    assert [one["postures"][0]["tilt"] for one in (walking, sitting, cues.of(still, 0, 5))] == [0, 85, 170]


def test_nothing_is_made_up_without_walking_samples_or_an_accelerometer():
    still, other = recording(bout(30, 40)), replace(DAY, channels=("a", "b", "c"))
    assert Cues([still]).of(still, 0, 5)["postures"][0]["tilt"] is None
    assert Cues([DAY]).of(DAY, 500, 505) is Cues([other]).of(other, 0, 5) is None
    assert steady_stretch(Windows([other], 50, 25), 7) == (7, 7)


def test_the_day_runs_to_midnight_and_holds_the_person_s_other_recordings():
    late = replace(DAY, clock=datetime(2024, 3, 1, 23, 59))
    morning = recording(bout(60, 90), name="morning", clock=datetime(2024, 3, 2, 0, 5))
    cues = Cues([late, morning])
    before, after = cues.day(late, 30), cues.day(late, 90)
    assert [(day["start"], day["end"]) for day in (before, after)] == [(0, 60), (60, 420)]
    assert after["recordings"] == {"r": 0, "morning": 360}
    assert after["tilt"][::50] == [85, 10, None, None, None, None, 90, 90]


def test_the_steady_stretch_stops_short_of_a_change_or_an_answer():
    windows = Windows([DAY], 50, 25)
    first, last = steady_stretch(windows, 70)
    assert 40 <= windows.start[first] <= 42
    assert 98 <= windows.end[last] <= 100
    assert steady_stretch(windows, 70, free=np.arange(len(windows)) != 80) == (first, 79)
    assert steady_stretch(windows, 3) == (0, 33)


def test_a_real_thigh_is_upright_in_standing_and_level_in_sitting_despite_cycling(real_data):
    dataset = har_al.load(real_data / "harth/S025.csv", channels=["thigh"])
    cues, long = Cues(dataset.recordings), [row for row in dataset.labels.table.rows() if row[2] - row[1] > 5]
    tilts = {
        name: [cues.of(dataset.recordings[0], *row[1:3])["postures"][0]["tilt"] for row in long if row[3] == name]
        for name in ("standing", "sitting", "cycling_seated")
    }
    assert np.median(tilts["standing"]) < 20 < np.median(tilts["cycling_seated"]) < 55 < np.median(tilts["sitting"])
