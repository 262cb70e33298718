from dataclasses import replace

import numpy as np
import polars as pl
import pytest
import torch

from har_al import ActiveLoop, InputError, Recipe
from har_al.active import PreparedPool
from har_al.features import Moments, extract
from har_al.representations import Features, Raw
from har_al.signals import Intervals, Segment, Wear, Windows

RECIPE = Recipe(representation=Features(Moments(), "standard"), wear=Wear(minutes=2))


@pytest.fixture(scope="module")
def windows(study):
    """p1's sensor lies on a table from 120 s to 300 s."""
    first, *others = study.recordings
    table = np.random.default_rng(0).normal([0, 0, -1, 0, 0, 0], 0.003, (180 * 25, 6)).astype(np.float32)
    samples = np.concatenate([first.segments[0].samples, table, first.segments[0].samples])
    return Windows([replace(first, segments=(Segment(0.0, samples),)), *others], 64, 32)


def on_the_table(rows):
    return rows.filter(pl.col("recording") == "p1", pl.col("start") >= 120, pl.col("end") <= 300)


def test_unworn_time_is_announced_labelled_and_never_asked_about(windows, tmp_path, caplog):
    with caplog.at_level("INFO", "har_al"):
        loop = ActiveLoop(windows, ["sit", "walk"], tmp_path, RECIPE)
    assert "not to have been worn" in caplog.text
    assert on_the_table(windows.table(loop.ask(len(windows)))).is_empty()
    labels = loop.labels()
    assert labels.select("recording", "start", "end").equals(windows.table())
    assert on_the_table(labels).select("label", "source").unique().rows() == [("not_worn", "Wear")]
    assert abs(len(labels.filter(label="not_worn")) - 180 / 1.28) < 1


def test_the_rule_can_be_turned_off(windows, tmp_path):
    loop = ActiveLoop(windows, ["sit", "walk"], tmp_path, replace(RECIPE, wear=None))
    assert len(loop.ask(len(windows))) == len(windows)
    assert "not_worn" not in loop.labels()["label"]


def test_a_person_overrules_the_rule_unless_they_cannot_tell(windows, tmp_path):
    loop = ActiveLoop(windows, ["sit", "walk"], tmp_path, RECIPE)
    loop.import_labels(Intervals.from_rows([("p1", 150.0, 200.0, "sit")]))
    loop.tell([200, 210], ["sit", None])
    assert loop.labels()["label"].gather([130, 200, 210]).to_list() == ["sit", "sit", "not_worn"]


def test_not_worn_is_an_answer_without_being_declared(windows, tmp_path):
    recipe = replace(RECIPE, wear=Wear())
    loop = ActiveLoop(windows, ["sit", "walk"], tmp_path, recipe)
    loop.tell([0, 40], ["sit", "walk"])
    assert loop.model.classes == ("sit", "walk")
    loop.tell([150], ["not_worn"])
    for one in (loop, ActiveLoop(windows, ["sit", "walk"], tmp_path, recipe)):
        assert one.model.classes == ("sit", "walk", "not_worn")
        assert set(on_the_table(one.labels())["label"]) == {"not_worn"}


def test_nothing_is_fitted_to_unworn_time(windows):
    prepared = PreparedPool.fit(windows, RECIPE)
    assert not prepared.worn.all()
    assert prepared.represented.inputs[prepared.worn].mean(dim=0).abs().max() < 1e-2


def test_a_subset_has_the_signals_and_features_of_its_windows_and_gaps_between_them(windows):
    kept = np.arange(len(windows)) % 50 < 30
    part = windows.subset(kept)
    assert np.array_equal(part.signals(), windows.signals(kept))
    assert torch.equal(extract(Moments(), part), extract(Moments(), windows)[kept])
    earlier, later = part.pairs()
    assert np.allclose(part.start[later] - part.start[earlier], 1.28)
    assert len(earlier) == (kept[windows.pairs()[0]] & kept[windows.pairs()[1]]).sum()
    assert part.fingerprint != windows.fingerprint
    assert Raw().fit(part, RECIPE.trainer)(part, "cpu").shape[0] == kept.sum()
    again = part.subset(np.arange(len(part)) % 2 == 0)
    assert torch.equal(extract(Moments(), again), extract(Moments(), part)[::2])


def test_recordings_that_are_all_unworn_are_refused(windows, tmp_path):
    first = windows.recordings[0]
    table = Windows([replace(first, segments=(Segment(0.0, first.segments[0].samples[3000:7500]),))], 64, 32)
    with pytest.raises(InputError, match="--wear null"):
        ActiveLoop(table, ["sit", "walk"], tmp_path, RECIPE)
