"""The shipped models: what they take, what they warn of, and what starts from them."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import torch
import yaml
from scipy.spatial.transform import Rotation

import har_al
from har_al import ActiveLoop, InputError, InputWarning, Model, Recipe
from har_al.datasets import simulate
from har_al.learners import Correction, Neural
from har_al.model_names import SHIPPED, shipped_checkpoint
from har_al.representations import Features, MultiTask
from har_al.results import Results
from har_al.signals import Intervals, Segment
from har_al.signals.chunks import transformed
from har_al.signals.resample import resample

pytestmark = pytest.mark.filterwarnings("ignore:In '.*(walking looks|No walking)")

HASHES = {"encoder-1": "437c14703c38", "thigh-1": "ca856101b153", "trunk-1": "6418a19b4f75", "wrist-1": "c852ae1ce316"}
TURN = Rotation.from_euler("xyz", [100, -40, 65], degrees=True).as_matrix().astype(np.float32)


@pytest.fixture(scope="module")
def thigh():
    return Model.load("thigh")


@pytest.fixture(scope="module")
def recording(study):
    return study.recordings[0].select(study.channels[:3])


@pytest.fixture(scope="module")
def sens(real_data):
    """One person's laboratory protocol, on the thigh. No shipped model has seen it."""
    return har_al.load(sorted((real_data / "panel/sens-lab").glob("*/"))[0])


def agreement(one, other):
    count = min(len(one.rows), len(other.rows))
    first, second = (found.rows["label"][:count].replace("lying", "sitting") for found in (one, other))
    return (first == second).mean()


def test_the_shipped_files_are_small_unchanged_and_without_examples():
    files = sorted(SHIPPED.glob("*.ckpt"))
    assert sum(path.stat().st_size for path in files) < 3e6
    assert {path.stem: hashlib.sha256(path.read_bytes()).hexdigest()[:12] for path in files} == HASHES
    for path in files:
        model = Model.load(path.stem)
        assert (model.card.name, model.memory, "harth" in model.card.data_sets) == (path.stem, None, True)


def test_an_output_folder_comes_before_a_shipped_name_and_a_folder_of_recordings_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thigh").mkdir()
    assert shipped_checkpoint("thigh") == SHIPPED / "thigh-1.ckpt"
    (tmp_path / "thigh/ledger.sqlite").touch()
    with pytest.raises(InputError, match="no checkpoint"):
        Model.load("thigh")


def test_turning_or_mirroring_the_sensor_changes_no_embedding(recording):
    encoder, X = Model.load("encoder"), recording.segments[0].samples[:1280].reshape(10, 128, 3)
    plain, *others = (encoder.embed((X @ one).transpose(0, 2, 1), rate=25) for one in (np.eye(3), TURN, -TURN))
    for other in others:
        np.testing.assert_allclose(other, plain, atol=0.01)


def test_real_labels_are_right_at_any_rate_and_with_the_sensor_turned_half_way_through(thigh, sens):
    (one,) = sens.recordings
    usual = thigh.label(one)
    truth = np.array([*sens.classes, ""])[sens.labels.on(usual.windows, sens.classes).majority]
    pairs = [(true.split("_")[0], label) for true, label in zip(truth, usual.rows["label"], strict=True) if true]
    assert np.mean([true == label or {true, label} == {"lying", "sitting"} for true, label in pairs]) > 0.97
    assert not usual.doubts
    assert agreement(usual, thigh.label(resample(one, 100))) > 0.97

    samples = np.concatenate([segment.samples for segment in one.segments])
    samples = samples[: len(samples) // 16 * 16]  # Whole steps of the grid, so that the two halves' windows match.
    same, turned = (np.concatenate([samples, samples @ matrix]) for matrix in (np.eye(3, dtype=np.float32), TURN))
    labelled = (thigh.label(replace(one, segments=(Segment(0.0, both),))) for both in (same, turned))
    assert agreement(*labelled) > 0.95


def test_a_long_recording_gets_its_tilt_from_all_of_its_pieces(thigh, sens, monkeypatch):
    whole = thigh.label(sens.recordings[0])
    monkeypatch.setattr("har_al.signals.chunks.PIECE", 2000)
    assert agreement(whole, thigh.label(sens.recordings[0])) > 0.99


def test_idle_sleep_goes_on_with_the_posture_before_it(thigh, sens):
    (one,) = sens.recordings
    for posture in ("standing", "sitting"):
        _, start, end, _ = sens.labels.table.filter(label=posture).row(0)
        cut = Intervals.from_rows([(one.name, start + 60, end - 30, "")]).cut_from(one)
        (gap,) = [(a[1], b[0]) for a, b in zip(cut.covered, cut.covered[1:], strict=False) if start < a[1] < end - 30]
        bouts = thigh.label(replace(cut, idle=(gap,))).bouts
        (label,) = bouts.filter(pl.col("start") < sum(gap) / 2, pl.col("end") > sum(gap) / 2)["label"]
        assert label.replace("lying", "sitting") == posture


@pytest.mark.filterwarnings("error:In '")
def test_another_placement_is_named_in_predict_and_in_the_tables(sens, tmp_path):
    with pytest.warns(InputWarning, match="The model `thigh` may fit better"):
        har_al.predict("wrist", sens)
    with pytest.warns(InputWarning, match="on the thigh, not the trunk"):
        done = har_al.summary("trunk", sens, tmp_path)
    assert "another placement" in done.quality["flags"][0]
    assert "may fit better" in done.page.read_text(encoding="utf-8")
    with pytest.warns(InputWarning, match="on the thigh, not the wrist"):
        ActiveLoop(sens.windows(), sens.classes, recipe=Recipe(init_from="wrist", representation=Features()))


def test_without_walking_the_postures_are_flagged(thigh, recording):
    still = transformed(recording, lambda x: np.random.default_rng(0).normal([0, 0, 1], 0.02, x.shape).astype("f4"))
    assert list(thigh.label(still).doubts) == ["no walking"]


def test_a_dead_axis_is_flagged(study, write_tables, tmp_path):
    dead = transformed(study.recordings[0], lambda x: np.where(np.arange(x.shape[1]) == 1, 0.25, x))
    folder = write_tables(replace(study, recordings=(dead, study.recordings[1])), tmp_path / "data")
    with pytest.warns(InputWarning, match="p1.csv: acc_y stays the same"):
        flags = har_al.summary("thigh", folder, tmp_path / "out").quality["flags"]
    assert ["dead axis" in (one or "") for one in flags] == [True, False]


def test_the_tables_and_the_page_say_which_classes_are_alike(tables, tmp_path):
    page = har_al.summary("thigh", tables, tmp_path).page.read_text(encoding="utf-8")
    meanings = dict(pl.read_csv(tmp_path / "dictionary.csv").select("column", "meaning").rows())
    assert "tell lying from sitting" in page
    assert ["tell lying from" in meanings[f"minutes_{name}"] for name in ("lying", "walking")] == [True, False]


def test_a_starter_finds_its_sensor_by_name_and_refuses_to_guess(thigh, recording):
    both = transformed(recording, lambda x: np.hstack([x[::-1], x]))
    named = replace(both, channels=tuple(f"{place}_acc_{axis}" for place in ("back", "thigh") for axis in "xyz"))
    assert thigh.label(named).rows.equals(thigh.label(recording).rows)
    with pytest.raises(InputError, match="one accelerometer on the wrist, and the data has back_acc, thigh_acc"):
        Model.load("wrist").label(named)
    with pytest.raises(InputError, match="10 Hz or more, not 5"):
        thigh.label(resample(recording, 5))


def test_a_run_stores_the_version_and_its_model_needs_no_shipped_file(tables, tmp_path, monkeypatch, no_report):
    har_al.run(tables, tmp_path, init_from="thigh", representation=Features(), labeller=None, budget=8)
    assert yaml.safe_load((tmp_path / "config.yaml").read_bytes())["init_from"] == "thigh-1"
    har_al.run(tables, tmp_path, config=tmp_path / "config.yaml", budget=10)
    assert (Results.load(tmp_path).flags, Results.load(tmp_path).recipe["learner"]) == ([], "Correction")
    monkeypatch.setattr("har_al.model_names.SHIPPED", tmp_path / "nowhere")
    both = pl.read_csv(tmp_path / "labels.csv").join(har_al.predict(tmp_path, tables), on=["recording", "start"])
    guessed = both.filter(source="model")
    assert len(guessed) > 5
    assert guessed["label"].equals(guessed["label_right"])
    har_al.train(tables / "p3.csv", tmp_path / "next", init_from=tmp_path)
    assert Model.load(tmp_path / "next").card.name == "thigh-1"


def test_with_no_answers_a_loop_gives_the_starters_labels_under_the_studys_names(thigh, sens):
    names = {"lying": "Lie", "sitting": "sit", "standing": "stand", "walking": "gehen", "running": "jog"}
    names |= {"cycling": "bike", "stairs": "stairs"}
    recipe = Recipe(init_from="thigh", representation=Features(), learner=Correction({"gehen": "walking"}))
    loop = ActiveLoop(sens.windows(), list(names.values()), recipe=recipe)
    loop.rename_class("sit", "sitzen")
    model, names = loop.model, names | {"sitting": "sitzen"}
    assert (model.predict(sens)["label"] == thigh.predict(sens)["label"].replace(names)).mean() > 0.97


def test_training_keeps_the_starters_other_classes(study, tmp_path, no_report):
    rows = study.labels.table.filter(label="walking").with_columns(label=pl.lit("brisk walk"))
    har_al.train(study.labelled(Intervals(rows)), tmp_path, init_from="thigh")
    assert {*Model.load(tmp_path).classes} == {*Model.load("thigh").classes, "brisk walk"} - {"walking"}


@pytest.mark.parametrize("name", ["encoder", "wrist"])
def test_a_network_is_fine_tuned_from_a_shipped_encoder(name, study, tmp_path, no_report):
    learner = Neural(steps=3, batch_size=8)
    har_al.run(study, tmp_path, init_from=name, learner=learner, labeller=None, budget=6, reference_limit=1)
    assert len(har_al.predict(tmp_path, study)) == len(study.windows())


def test_a_run_on_a_training_set_is_flagged_at_any_rate(real_data, tmp_path, no_report):
    people = {f"p{at}": pl.read_csv(real_data / f"harth/{name}.csv") for at, name in enumerate(("S009", "S023"))}
    data = har_al.load({name: table.with_columns(pl.col("label").cast(str)) for name, table in people.items()}, rate=20)
    har_al.run(data, tmp_path, init_from="thigh", representation=Features(), budget=12, batch=12, labeller=None)
    assert "fitted on 1 of the test recordings" in Results.load(tmp_path).flags[0]


def test_several_sets_with_and_without_labels_pretrain_one_encoder(cli, study, tables, write_tables, no_report):
    other = write_tables(simulate(people=1, minutes=2, rate=50), tables.parent / "unlabelled", labelled=False)
    assert "need --preset encoder" in cli.refuses("pretrain --out no --data", tables, other)
    cli.succeeds("pretrain --preset encoder --multitask.steps 2 --out own --data", tables, other)
    assert Model.load("own").card.data_sets == (tables.name, "unlabelled")
    har_al.run(tables, "next", init_from="own", rate=20, budget=6, representation=Features())
    assert "fitted on 1 of the test recordings" in Results.load(Path("next")).flags[0]


def test_pretraining_learns_to_tell_the_classes_apart(study, tmp_path):
    def nearest_mean_accuracy(steps):
        path = har_al.pretrain(study, tmp_path / str(steps), multitask=MultiTask(steps, 48, widths=(8, 16)))
        windows = study.windows()
        rows, labels = Model.load(path).encode(windows), study.labels.on(windows, study.classes).majority
        means = torch.stack([rows[labels == at].mean(dim=0) for at in np.unique(labels[labels >= 0])])
        return float((torch.cdist(rows, means).argmin(dim=1).numpy() == labels).mean())

    assert nearest_mean_accuracy(60) > max(0.55, nearest_mean_accuracy(1))
