"""The main job on HAPT, as a user would do it."""

from dataclasses import replace

import polars as pl
import pytest

import har_al
from har_al.active.advice import movement_is_brief
from har_al.results import Results
from har_al.signals.resample import resample


@pytest.fixture(scope="module")
def run(real_data, tmp_path_factory):
    out = tmp_path_factory.mktemp("hapt")
    har_al.run(real_data / "hapt", out, protocol="pure", budget=250)
    return out


def test_hapt_is_learned_from_few_answers(run):
    results, curve = Results.load(run), pl.read_csv(run / "curve.csv").rows_by_key("answers", named=True, unique=True)
    assert results.counts == {"windows": 17_453, "pure": 10_013, "pool": 7_136, "test": 2_877}
    assert curve[50]["accuracy"] > 0.94
    assert curve[250]["accuracy"] > 0.95
    assert curve[100]["auto_share"] > 0.9
    assert curve[100]["auto_accuracy"] > 0.96
    assert results.trials[0].stopped_at <= 120


def test_movement_shows_that_phases_are_shorter_than_the_window(real_data):
    tug = har_al.load(real_data / "panel/tug-wrist").windows()
    assert movement_is_brief(tug)
    assert not movement_is_brief(har_al.load(real_data / "hapt/RawData/acc_exp03_user02.txt").windows())


@pytest.mark.parametrize("rate", [25, 50, 100])
def test_the_model_labels_a_stranger_s_table_at_any_rate(rate, run, real_data, write_tables, cli, tmp_path):
    stranger = har_al.load(real_data / "hapt/RawData/acc_exp03_user02.txt")
    folder = write_tables(
        replace(stranger, recordings=(resample(*stranger.recordings, rate),)), tmp_path / "new", False
    )
    cli.succeeds("predict", run / "model.ckpt", folder, "--out predicted.csv")
    majority, pure = stranger.labels.on(stranger.windows(), stranger.classes)
    predicted = pl.read_csv("predicted.csv")["label"].to_numpy()
    assert len(predicted) == len(pure)
    assert (predicted[pure] == [stranger.classes[label] for label in majority[pure]]).mean() > 0.85
