"""Intensity, steps, bouts, transitions and a user's own measure, from movement that is written out by hand."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import linregress
from whole_days import ASLEEP, BUSY, GAP, OFF, WALK, Doing, person

from har_al import InputError
from har_al.measures import Column, Intensity, Measure, StepCount
from har_al.measures.bouts import BoutRule

MIDNIGHT = "2024-05-13 00:00"
RUN, STROLL = Doing("walking", 1, 510, 3), Doing("standing", 1, 60, 1)
DAY = (6, ASLEEP), (4, BUSY), (1, WALK), (0.25, RUN), (2, STROLL), (10.75, BUSY)


def day(*hours, **settings):
    return person(MIDNIGHT, *hours, **settings).days.row(0, named=True)


def test_minutes_at_each_level_and_enmo():
    found = day(*DAY)
    assert [found[f"{level}_minutes"] for level in ("light", "moderate", "vigorous", "mvpa")] == pytest.approx(
        [120, 60, 15, 75]
    )
    assert found["enmo_mg"] == pytest.approx(sum(hours * doing.enmo for hours, doing in DAY) / 24)
    assert found["enmo_mg_walking"] == pytest.approx((4 * 150 + 510) / 5)
    waking = sum(found[f"waking_{level}_minutes"] for level in ("inactive", "light", "mvpa"))
    assert waking == pytest.approx(found["waking_minutes"])
    other = day(*DAY, intensity=Intensity(light=30, moderate=200))
    assert (other["mvpa_minutes"], other["moderate_from_mg"]) == pytest.approx((15, 200))


def test_the_gradient_mx_l5_and_m10():
    found = day(*DAY)
    line = linregress(np.log([12.5, 37.5, 62.5, 162.5, 512.5]), np.log([360, 885, 120, 60, 15]))
    assert [found[f"intensity_{name}"] for name in ("gradient", "intercept", "r_squared")] == pytest.approx(
        [line.slope, line.intercept, line.rvalue**2]
    )
    assert [found[f"mx_{minutes}min_mg"] for minutes in (5, 15, 30, 120, 480)] == [510, 510, 150, 60, 30]
    assert found["consecutive_30min_mg"] == pytest.approx((510 + 150) / 2)
    assert (found["l5_mg"], found["l5_start"]) == (pytest.approx(2), "00:00")
    assert found["m10_mg"] == pytest.approx((150 + 0.25 * 510 + 2 * 60 + 6.75 * 30) / 10)


def test_what_too_little_wear_cannot_show_is_empty():
    found = day((8, OFF), (1, WALK), (15, GAP))
    assert (found["enmo_mg"], found["mx_60min_mg"]) == (150, 150)
    assert [found[name] for name in ("l5_mg", "m10_mg", "mx_120min_mg", "enmo_mg_lying", "intensity_gradient")] == [
        None
    ] * 5
    assert [day((24, OFF))[name] for name in ("enmo_mg", "mvpa_minutes", "steps", "sleep_minutes")] == [None] * 4


def test_without_gravity_intensity_is_unknown_but_steps_are_not():
    found = day((1, WALK._replace(enmo=None)))
    assert (found["enmo_mg"], found["inactive_minutes"], found["steps"]) == (None, None, 7200)


def test_steps_count_only_on_foot():
    found = day(*DAY)
    assert (found["steps"], found["peak_cadence_1min"], found["peak_cadence_30min"]) == (7200 + 2700, 180, 150)
    assert day(*DAY, steps=StepCount(["standing"]))["steps"] == 7200
    assert day((1, BUSY), classes=["sitting", "eating"])["steps"] is None


@pytest.mark.parametrize(("answered", "steps"), [(False, 7320), (True, 7200)])
def test_a_short_other_label_inside_a_walk_keeps_its_steps_unless_a_person_gave_it(answered, steps):
    assert day((0.5, WALK), (1 / 60, Doing("standing", 1, 150, 2, answered)), (0.5, WALK))["steps"] == steps


def test_a_bout_tolerates_short_interruptions_but_no_unworn_time():
    def walk(pause, seconds, **settings):
        found = day((0.1, WALK), (seconds / 3600, pause), (0.1, WALK), (1, BUSY), **settings)
        return found["bouts_10min_walking"], round(60 * found["in_bouts_10min_walking"]), found["mvpa_bouts_10min"]

    assert walk(STROLL, 30) == (0, 0, 1)
    assert walk(STROLL, 30, bout_tolerance=0.2) == (1, 750, 1)
    assert walk(STROLL, 90, bout_tolerance=0.2) == (0, 0, 0)
    assert walk(STROLL, 90, bout_tolerance=0.2, bout_break_seconds=90) == (1, 810, 0)
    assert walk(OFF, 30, bout_tolerance=0.2) == walk(GAP, 30, bout_tolerance=0.2) == (0, 0, 0)


@pytest.mark.parametrize("seed", range(5))
def test_bouts_hold_every_window_that_meets_the_rule(seed):
    random = np.random.default_rng(seed)
    member = np.repeat(
        np.arange(400) % 2 == 0, np.ravel([random.integers(1, 25, 200), random.integers(1, 6, 200)], "F")
    )
    inside, lengths = BoutRule(0.2, 3).find(np.ones(len(member)), member, np.zeros(len(member)), 30)
    text = "".join("01"[one] for one in member.tolist())
    windows = (text[at : at + 30] for at in range(len(text) - 29))
    good = [
        at for at, one in enumerate(windows) if one[0] == one[-1] == "1" and one.count("0") <= 6 and "0000" not in one
    ]
    assert good
    assert np.mean([inside[at : at + 30].all() for at in good]) > 0.99
    assert lengths.sum() == inside.sum()
    for first in np.flatnonzero(lengths):
        bout = text[first : first + int(lengths[first])]
        assert (bout[0], bout[-1], "0000" in bout, len(bout) >= 30) == ("1", "1", False, True)
        assert bout.count("1") > 0.7 * len(bout)


def test_transitions():
    hours = (1, BUSY), (1, STROLL), (1, ASLEEP), (1, WALK), (1, BUSY), (1, OFF), (1, WALK), (1, STROLL)
    assert day(*hours)["transitions_sit_to_stand"] == 2
    own = {"groups": {"up": ["standing", "walking"]}, "transitions": {"sits down": ["up", "sitting"]}}
    assert day(*hours, **own)["transitions_sits_down"] == 1


def measure(table):
    class Own(Measure):
        def columns(self, activities):
            return [Column("own", "count", "")]

        def compute(self, person):
            return table

    return (Own(),)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"own": 1}, "must return a polars DataFrame"),
        (pl.DataFrame({"day": ["2024-05-13"]}), "no column 'own'"),
        (pl.DataFrame({"day": ["2024-05-13"] * 2, "own": [1, 2]}), "several rows for one day"),
        (pl.DataFrame({"day": ["Monday"], "own": [1]}), "a day it was not given"),
        (pl.DataFrame({"day": ["2024-05-13"], "own": ["many"]}), "is no number"),
    ],
)
def test_a_measures_mistake_is_named(table, message):
    with pytest.raises(InputError, match=f"Own.*{message}"):
        day((1, BUSY), measures=measure(table))


def test_a_value_that_is_not_finite_is_empty():
    assert day((1, BUSY), measures=measure(pl.DataFrame({"day": ["2024-05-13"], "own": [np.inf]})))["own"] is None
