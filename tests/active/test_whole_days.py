"""The default on simulated days that are mostly stillness, with a sensor on a table, from a cold start."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import har_al
from har_al import ActiveLoop, InputWarning
from har_al.active import PreparedPool
from har_al.datasets import Dataset, simulate
from har_al.experiments import SimulatedAnnotator
from har_al.queries import LearnableMargin
from har_al.signals import Intervals, Recording, Segment, Windows
from har_al.stopping import StableClasses

RATE, CHANNELS = 12.5, ("acc_x", "acc_y", "acc_z")


def still(seconds, up, noise, random):
    return random.normal(up, noise, (round(seconds * RATE), 3)).astype(np.float32)


def with_table(data, minutes):
    """`data` with so many minutes on a table before each of the first recordings."""
    random, recordings, labels = np.random.default_rng(0), [], []
    for one, length in zip(data.recordings, [*minutes, *[0] * len(data.recordings)], strict=False):
        samples = np.concatenate([still(60 * length, (0, 0, 1), 0.003, random), one.segments[0].samples])
        recordings.append(replace(one, segments=(Segment(0.0, samples),)))
        labels.append(data.labels.table.filter(recording=one.name).with_columns(pl.col("start", "end") + 60 * length))
    return replace(data, recordings=tuple(recordings), labels=Intervals(pl.concat(labels)))


def answered(data, out, budget, windows=None, classes=None):
    windows = windows or data.windows()
    loop = ActiveLoop(windows, classes or data.classes, out)
    annotator = SimulatedAnnotator(data.labels.on(loop.windows, data.classes), data.classes)
    while loop.answers < budget:
        loop.tell(ids := loop.ask(4), annotator.answer(ids))
    return loop


@pytest.fixture(scope="module")
def days():
    """Five people for six minutes each. One sensor lies on a table for 90 minutes, and another for 30."""
    people = simulate(people=5, minutes=6, rate=RATE)
    people = replace(people, recordings=tuple(one.select(CHANNELS) for one in people.recordings))
    return with_table(people, [90, 30])


@pytest.fixture(scope="module")
def prepared(days):
    return PreparedPool.fit(days.windows())


def test_a_table_takes_hardly_a_question_and_every_class_is_found(days, prepared, tmp_path):
    loop = answered(days, tmp_path, 40, prepared)
    asked = loop.ledger.answers()
    on_a_table = pl.col("end") <= pl.col("recording").replace_strict({"p1": 5400, "p2": 1800}, default=0)
    assert len(asked.filter(on_a_table)) <= 2
    assert set(asked["label"].drop_nulls()) == set(days.classes)
    truth, pure = days.labels.on(loop.windows, days.classes)
    for rows in (loop.labels(), har_al.predict(loop.model, days)):
        assert (rows["label"].to_numpy()[pure] == np.array(days.classes)[truth[pure]]).mean() > 0.9
        assert set(rows.filter(pl.col("end") < 5400, recording="p1")["label"]) == {"not_worn"}
    assert loop.advice() == []


def test_it_does_not_settle_on_cant_tell(prepared, days, tmp_path):
    loop = answered(days, tmp_path, 12, prepared)
    for _ in range(3):
        loop.tell(loop.ask(30), [None] * 30)
    assert loop.answers > 100
    assert not loop.settled


def test_it_does_not_settle_while_a_class_is_unfound_and_its_movement_unexplored(prepared, days, tmp_path):
    loop = ActiveLoop(prepared, days.classes, tmp_path, har_al.Recipe(stopping=StableClasses(agreement=0.8)))
    truth, pure = days.labels.on(loop.windows, days.classes)
    running = truth == days.classes.index("running")
    others, runs = (np.random.default_rng(0).permutation(np.flatnonzero(pure & one)) for one in (~running, running))
    for ids in np.split(others[:200], 2):
        loop.tell(ids, np.array(days.classes)[truth[ids]].tolist())
    assert not loop.settled
    assert replace(loop.recipe.stopping, unexplored=1)(loop.history)
    for ids in (runs[:10], others[200:450]):
        loop.tell(ids, np.array(days.classes)[truth[ids]].tolist())
    assert loop.settled


def test_two_names_for_one_activity_count_less_and_get_advice_to_merge(prepared, days, tmp_path):
    truth, _ = days.labels.on(prepared.represented.windows, days.classes)
    names = np.array([*days.classes, None], dtype=object)[truth]
    names[(names == "sitting") & (np.random.default_rng(0).random(len(names)) < 0.5)] = "resting"
    loop = ActiveLoop(prepared, [*days.classes, "resting"], tmp_path)
    for _ in range(12):
        loop.tell(ids := loop.ask(10), names[ids].tolist())
    pool = loop.outcome.pool
    sitting = truth[pool.candidates] == days.classes.index("sitting")
    discounted, plain = (LearnableMargin(patience=patience).score(pool) for patience in (1, 1e9))
    assert discounted[sitting].sum() / discounted.sum() < 0.7 * plain[sitting].sum() / plain.sum()
    loop.tell(
        ids := pool.candidates[sitting][::3], names[ids].tolist()
    )  # Enough to show that it is a matter of chance.
    assert [advice.merge for advice in loop.advice()] == [("sitting", "resting")]
    with pytest.warns(InputWarning, match="don't separate 'sitting' from 'resting'"):
        loop.save()


def test_activities_shorter_than_the_window_get_advice_on_a_shorter_one(tmp_path):
    random, lengths = np.random.default_rng(0), np.random.default_rng(1).choice([1.6, 2.0, 2.4], 300)
    ups, ends = np.eye(3), lengths.cumsum()
    samples = np.concatenate([still(length, ups[at % 3], 0.005, random) for at, length in enumerate(lengths)])
    labels = Intervals.from_rows(
        ("a", end - length, end, "xyz"[at % 3]) for at, (end, length) in enumerate(zip(ends, lengths, strict=True))
    )
    data = Dataset("brief", (Recording("a", "a", RATE, CHANNELS, (Segment(0.0, samples),)),), labels, tuple("xyz"))
    (advice,) = [one for one in answered(data, tmp_path, 24).advice() if one.window]
    assert 0.6 <= advice.window <= 1.3
    assert f"--window {advice.window:g}" in advice.text
    assert not [
        one for one in answered(data, tmp_path / "b", 24, Windows(data.recordings, 10, 5)).advice() if one.window
    ]
