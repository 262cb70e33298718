import numpy as np
import pytest

from har_al.signals import Recording, Segment, movement
from har_al.signals.calibration import Calibration
from har_al.signals.movement import movement_by_second

AS_IT_IS = Calibration("acc")


def measured(*segments, rate=50, calibration=AS_IT_IS, **more):
    segments = tuple(Segment(start, np.float32(samples)) for start, samples in segments)
    return movement_by_second(
        Recording("r", "p", rate, ("acc_x", "acc_y", "acc_z"), segments, **more), [0, 1, 2], calibration
    )


def walk(seconds, rate=50, gravity=1):
    return np.outer(gravity + 0.4 * np.sin(2 * np.pi * 1.8 * np.arange(round(seconds * rate)) / rate), [0, 0.6, 0.8])


def test_each_second_follows_the_definitions_after_calibration():
    samples = np.random.default_rng(0).normal([0, 0, 1], 0.2, (500, 3))
    found = measured((0, samples), calibration=Calibration("acc", gain=(1.1, 1, 0.9), offset=(0, 0.1, 0)))
    seconds = 1000 * (samples * [1.1, 1, 0.9] + [0, 0.1, 0]).reshape(10, 50, 3)
    assert found["enmo_mg"].to_numpy() == pytest.approx(
        (np.linalg.norm(seconds, axis=2) - 1000).clip(0).mean(1), abs=0.01
    )
    assert found["sd_mg"].to_numpy() == pytest.approx(np.sqrt(seconds.var(axis=1).sum(axis=1)), abs=0.51)
    assert found["x_mg", "y_mg", "z_mg"].to_numpy() == pytest.approx(seconds.mean(axis=1), abs=0.51)


@pytest.mark.parametrize("rate", [12.5, 98.5])
def test_pieces_give_what_the_whole_does(rate, monkeypatch):
    whole = measured((0, walk(200, rate)), rate=rate)
    monkeypatch.setattr(movement, "PIECE", round(47.3 * rate))
    pieces = measured((0, walk(200, rate)), rate=rate)
    assert pieces["enmo_mg"].to_numpy() == pytest.approx(whole["enmo_mg"].to_numpy(), abs=0.02)
    assert [pieces["steps"].sum(), whole["steps"].sum()] == pytest.approx([360, 360], abs=2)


def test_a_gap_is_unknown_and_idle_sleep_is_still():
    segments = (0, walk(2)), (4, walk(2)), (8, walk(2))
    assert measured(*segments, idle=((6, 8),))["enmo_mg"][2:8].to_list()[::5] == [None, 0]


def test_what_a_signal_cannot_show_is_unknown():
    assert measured((0, walk(20, gravity=0))).count().row(0) == (0, 20, 20, 20, 20, 20)
    assert measured((0, walk(20, rate=1)), rate=1).count().row(0) == (20, 0, 20, 20, 20, 0)
