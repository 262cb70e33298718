from dataclasses import replace

import numpy as np
import pytest

from har_al import InputError
from har_al.signals import Recording, Segment, Wear
from har_al.signals.wear import Epochs

RATE, AXES = 10, ("acc_x", "acc_y", "acc_z")


def minutes(count, noise=0.004, up=(0, 0, 1)):
    return np.random.default_rng(0).normal(up, noise, (round(count * 60 * RATE), 3)).astype(np.float32)


def recording(*pieces, channels=AXES):
    return Recording("a", "a", RATE, channels, (Segment(0.0, np.concatenate(pieces)),))


def test_only_a_long_still_stretch_is_unworn():
    day = recording(minutes(5, 0.2), minutes(70), minutes(5, 0.2), minutes(40), minutes(1, 0.2), minutes(60.05))
    assert Wear().unworn(day) == [(300, 4500), (7260, 10863)]
    assert Wear(minutes=30).unworn(day) == [(300, 4500), (4800, 7200), (7260, 10863)]
    assert Wear(threshold=0.002).unworn(day) == []


@pytest.mark.parametrize("stirring", [minutes(1 / 60, 0.06), minutes(1, up=(0.02, 0, 1))], ids=["twitch", "tilt"])
def test_a_sleeper_who_stirs_twice_an_hour_is_worn(stirring):
    assert Wear().unworn(recording(*[minutes(30), stirring] * 8)) == []


def test_every_accelerometer_must_be_still_and_there_must_be_one():
    both = (*(f"thigh_{axis}" for axis in AXES), *(f"back_{axis}" for axis in AXES))
    assert Wear().unworn(recording(np.hstack([minutes(70), minutes(70)]), channels=both)) == [(0, 4200)]
    assert Wear().unworn(recording(np.hstack([minutes(70), minutes(70, 0.1)]), channels=both)) == []
    assert Wear().unworn(recording(minutes(70), channels=("gyro_x", "gyro_y", "gyro_z"))) == []


def test_adjoining_segments_form_one_stretch_and_a_gap_ends_a_stretch():
    first = recording(minutes(40))
    second, later = (replace(first, segments=(*first.segments, Segment(at, minutes(40)))) for at in (2400.0, 2460.0))
    assert Wear().stretches(Epochs.of(second)) == [(0, 4800)]
    assert Wear().stretches(Epochs.of(later)) == []


@pytest.mark.parametrize("settings", [{"minutes": 0}, {"threshold": 13}, {"minutes": float("nan")}])
def test_an_impossible_rule_is_refused(settings):
    with pytest.raises(InputError, match=f"wear.{next(iter(settings))}"):
        Wear(**settings)
