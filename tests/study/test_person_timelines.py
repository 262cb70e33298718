"""A person's files as one timeline, and signals that can't be right."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import har_al
from har_al.datasets import Dataset
from har_al.signals import Segment, Wear
from har_al.signals.wear import find_unworn


@pytest.fixture
def files(study):
    """One person's recordings, each from its start in seconds and a text with a letter a minute: moving or still."""

    def files(*plans):
        model, recordings = study.recordings[0], []
        minutes = {"m": model.segments[0].samples[:1500], "s": np.tile(np.float32([0, 0, 1, 0, 0, 0]), (1500, 1))}
        for number, (start, plan) in enumerate(plans):
            clock, samples = (
                datetime(2025, 3, 3, 9) + timedelta(seconds=start),
                np.vstack([minutes[one] for one in plan]),
            )
            recordings.append(
                replace(model, name=f"ana/{number}", person="ana", clock=clock, segments=(Segment(0.0, samples),))
            )
        return Dataset("files", tuple(recordings))

    return files


@pytest.mark.filterwarnings("ignore:Recordings of")
@pytest.mark.parametrize(
    ("plans", "worn", "unworn"),
    [
        ([(0, "ssssss"), (120, "mmmmmm")], 6, 2),
        ([(0, "ssssss"), (120, "mm")], 2, 4),
        ([(0, "mmmm"), (120, "ssssss")], 4, 4),
        ([(240, "ss"), (0, "ms"), (120, "ss"), (360, "sm")], 2, 6),
        ([(0, "mss"), (183, "ssm")], 2, 4),
        ([(0, "mss"), (240, "ssm")], 6, 0),
        ([(0, "mss"), (180, "mss"), (360, "m")], 7, 0),
    ],
)
def test_worn_time_wins_an_overlap_and_unworn_time_goes_on_across_files(trained, files, tmp_path, plans, worn, unworn):
    model, data = replace(har_al.Model.load(trained), wear=Wear(minutes=3)), files(*plans)
    days = har_al.summary(model, data, tmp_path / "out").days
    assert days.select("wear_minutes", "not_worn_minutes").row(0) == pytest.approx((worn, unworn), abs=0.01)
    rows = har_al.predict(model, data, minutes=tmp_path / "minutes.csv")
    assert pl.read_csv(tmp_path / "minutes.csv").filter(label="not_worn")["minutes"].sum() == pytest.approx(
        unworn, abs=0.1
    )
    assert rows["label"].equals(model.predict(data)["label"])
    found = find_unworn(data.recordings, model.wear).table
    assert (rows["label"] == "not_worn").sum() * 1.28 == pytest.approx((found["end"] - found["start"]).sum(), abs=12)


@pytest.mark.parametrize(("folder", "minutes"), [("overlap", 120), ("unworn-across-files", 80)])
def test_the_cases_of_real_layouts(real_data, tmp_path, folder, minutes):
    found = har_al.summary("thigh", real_data / "cases/studies/timelines" / folder, tmp_path / "out")
    assert found.days["wear_minutes"].to_list() == [pytest.approx(minutes, abs=0.1)]


def test_intensity_says_what_was_not_worn(cli, real_data):
    ending = cli.succeeds("intensity", real_data / "cases/studies/timelines/overlap/p01/first.parquet", "--out a.csv")
    assert "not to have been worn for 120 of the 120 minutes" in ending.err
    assert "only for a sensor on the wrist" in ending.out


def test_intensity_warns_of_cut_points_for_another_placement(cli, tables):
    pl.read_csv(tables / "p1.csv").rename(lambda name: name.replace("acc", "thigh_acc")).write_csv("p1.csv")
    assert (
        "made for the wrist, but this sensor seems to have been on the thigh"
        in cli.succeeds("intensity p1.csv --out a.csv").err
    )
    assert "made for" not in cli.succeeds("intensity", tables / "p1.csv", "--out a.csv").err


def test_a_signal_that_cannot_be_right_is_named_and_its_days_are_left_out(cli, trained, tables, tmp_path):
    (data := tmp_path / "data").mkdir()
    for name, scale in (("p1", 0.102), ("p2", 1)):
        pl.read_csv(tables / f"{name}.csv").with_columns(pl.col("^acc.*$") * scale).write_csv(data / f"{name}.csv")
    for _ in range(2):
        assert (
            "measures 0.1 g" in cli.succeeds("summary", trained / "model.ckpt", data, "--out out --valid-hours 0").err
        )
    assert pl.read_csv("out/days.csv").select("valid", "faulty_minutes").rows() == [(0, 2), (1, 0)]
    assert pl.read_csv("out/people.csv")["included"].to_list() == [0, 1]
    assert "We excluded 1 day with a faulty signal (not 1 g at rest)" in (tmp_path / "out/summary.html").read_text()
    cli.succeeds("summary", trained / "model.ckpt", data, "--out out --valid-hours 0 --exclude-faulty false")
    assert pl.read_csv("out/people.csv")["included"].to_list() == [1, 1]
