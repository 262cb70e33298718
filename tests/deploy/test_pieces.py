"""Predicting a piece at a time gives what predicting at once does."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.spatial.transform import Rotation

import har_al
from har_al.datasets import Dataset, simulate
from har_al.models import TimeContext
from har_al.signals import Segment, chunks
from har_al.signals.resample import resample
from har_al.signals.wear import Wear


def with_samples(recording, *segments):
    return Dataset("new", (replace(recording, segments=tuple(Segment(*one) for one in segments)),))


@pytest.mark.parametrize("rate", [10, 60])
def test_resampling(rate, newcomer, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE", 400)
    parts = resample(newcomer.recordings[0], rate).segments[0].samples
    with chunks.undivided():
        whole = resample(newcomer.recordings[0], rate).segments[0].samples
    np.testing.assert_allclose(parts, whole, atol=1e-5)


def test_labels_and_features(fit, monkeypatch, tmp_path):
    model, (recording,) = fit(), simulate(people=1, minutes=12, rate=25).recordings
    samples = recording.segments[0].samples
    data = with_samples(recording, (0.0, samples[:9000]), (400.0, samples[9000:9020]), (500.0, samples[9020:]))
    whole = har_al.predict(model, data, features=tmp_path / "whole.csv")
    monkeypatch.setattr(chunks, "PIECE", 4000)
    assert_frame_equal(har_al.predict(model, data, features=tmp_path / "parts.csv"), whole, abs_tol=2e-4)
    assert_frame_equal(pl.read_csv(tmp_path / "parts.csv"), pl.read_csv(tmp_path / "whole.csv"), abs_tol=1e-3)


@pytest.mark.parametrize("piece", [chunks.PIECE, 2000])
def test_unworn_time_is_not_worn_whatever_the_model(fit, newcomer, tmp_path, piece, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE", piece)
    model, (recording,) = fit(context=TimeContext()), newcomer.recordings  # No offset for the whole recording.
    table = np.tile(np.float32([0, 0, 1, 0, 0, 0]), (25 * 180, 1))
    data = with_samples(recording, (0.0, np.concatenate([recording.segments[0].samples, table])))
    bouts = har_al.predict(model, data, bouts=True, wear=Wear(minutes=2), minutes=tmp_path / "minutes.csv")
    assert bouts.row(-1)[1:] == (pytest.approx(120, abs=1.3), pytest.approx(300, abs=1.3), "not_worn", 1)
    assert pl.read_csv(tmp_path / "minutes.csv").row(-1)[2:] == ("not_worn", pytest.approx(3, abs=0.05))
    without = har_al.predict(model, data, wear=None)
    assert "not_worn" not in without["label"]
    assert_frame_equal(har_al.predict(model, data, wear=Wear(minutes=2)).head(90), without.head(90), abs_tol=2e-3)


def test_a_model_calibrates_as_its_training_data_was(fit, newcomer, tmp_path):
    replace(plain := har_al.Model.load(fit()), calibrated=True).save(tmp_path / "model.ckpt")
    postures = np.pad(Rotation.random(20, random_state=0).apply([0, 0, 1]), ((0, 0), (0, 3))).repeat(250, axis=0)
    samples = np.concatenate([postures, newcomer.recordings[0].segments[0].samples], dtype=np.float32)
    true, distorted = (
        with_samples(newcomer.recordings[0], (0.0, samples + np.float32([shift, -shift, shift, 0, 0, 0])))
        for shift in (0, 0.12)
    )
    right = har_al.predict(plain, true)["confidence"].tail(80)
    assert (har_al.predict(tmp_path, distorted)["confidence"].tail(80) - right).abs().max() < 0.01
    assert (har_al.predict(plain, distorted)["confidence"].tail(80) - right).abs().max() > 0.03


def test_a_folder_is_said_to_be_the_model_alone(cli, fit, tables):
    ending = cli.succeeds("predict", fit(), tables, "--out labels.csv")
    assert "har-al summary" in ending.err
    assert ending.out.startswith("276 windows")
    assert pl.read_csv("labels.csv")["recording"].unique(maintain_order=True).to_list() == ["p1", "p2", "p3"]


def test_the_model_s_wear_rule_holds_unless_a_flag_changes_it(cli, fit, newcomer, write_tables, tmp_path):
    (recording,), table = newcomer.recordings, np.tile(np.float32([0, 0, 1, 0, 0, 0]), (25 * 180, 1))
    data = with_samples(recording, (0.0, np.concatenate([recording.segments[0].samples, table])))
    replace(har_al.Model.load(fit()), wear=Wear(minutes=2)).save("model.ckpt")
    write_tables(data, tmp_path / "data")
    for flags, unworn in {
        "": True,
        "--wear.threshold 0.02": True,
        "--wear.minutes 4": False,
        "--wear null": False,
    }.items():
        cli.succeeds("predict model.ckpt data --out labels.csv", flags)
        cli.succeeds("summary model.ckpt data --out summary", flags)
        assert ["not_worn" in pl.read_csv(name)["label"] for name in ("labels.csv", "summary/bouts.csv")] == [
            unworn
        ] * 2
