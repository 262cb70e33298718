import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

import har_al
from har_al.datasets.simulated.free_living import simulate_days
from har_al.experiments.settings import TrainSettings
from har_al.labellers import Cruciani2018
from har_al.settings.loading import from_keywords, presets


@pytest.fixture
def days(tmp_path):
    """Two minutes each of a walk and of slow cycling, as a phone's export folders."""
    time = np.arange(120 * 30) / 30
    for name, speed in (("walk", 1.4), ("ride", 3.0)):
        (folder := tmp_path / "days" / "ann" / name).mkdir(parents=True)
        height = 9.81 + 3 * np.sin(2 * np.pi * 1.75 * time)
        pl.DataFrame({"time": time, "x": 0.1, "y": 0.2, "z": height}).write_csv(folder / "Accelerometer.csv")
        fixes = {"time": time[::30], "latitude": 50 + speed * time[::30] / 111_195, "longitude": 4.0, "accuracy": 5}
        pl.DataFrame(fixes).write_csv(folder / "Location.csv")
    return tmp_path / "days"


def test_it_writes_labels_that_train_reads(cli, days, no_report):
    out = cli.succeeds("weak-label", days, "--out weak.csv").out
    assert out.split()[:6] == ["2.0", "min", "cycling", "2.0", "min", "walking"]
    assert out.endswith("100% of 4.0 minutes labelled: weak.csv\n")
    rows = pl.read_csv("weak.csv")
    assert rows.columns == ["recording", "start", "end", "label", "confidence"]
    assert rows.drop("confidence").rows()[1:3] == [("ann/ride", 60, 120, "cycling"), ("ann/walk", 0, 60, "walking")]
    assert har_al.weak_label(days).equals(rows)
    cli.succeeds("train --labels weak.csv --representation Features --out model --data", days)


def test_the_preset_is_the_papers_rule_with_none_of_the_defaults_memberships(cli, days):
    cli.succeeds("weak-label --preset cruciani-2018 --out paper.csv", days)
    assert pl.read_csv("paper.csv").equals(har_al.weak_label(days, weak_labeller=Cruciani2018()))
    assert pl.read_csv("paper.csv")["label"].to_list() == ["running", "walking"]


def test_memberships_are_settings(cli, days):
    cli.succeeds("weak-label", days, "--out weak.csv --weak-labeller.cycling-speed [4,5,9,13]")
    assert set(pl.read_csv("weak.csv")["label"]) == {"walking"}


def test_it_never_replaces_other_files_and_needs_somewhere_to_write(cli, days):
    track = days / "ann" / "walk" / "Location.csv"
    assert "holds something other than labels" in cli.refuses("weak-label", days, "--out", track)
    assert cli.refuses("weak-label", days) == "Name a file for the labels with --out."


def test_nothing_to_label_is_an_empty_table_and_nothing_to_train_on(cli, tmp_path):
    pl.DataFrame({"time": np.arange(200) / 25, "x": 0.0, "y": 0.1, "z": 1.0}).write_csv(tmp_path / "brief.csv")
    _, out, err = cli.succeeds("weak-label brief.csv --out weak.csv")
    assert out.startswith("0% of 0.1 minutes")
    assert "Fewer than two GPS fixes" in err
    assert Path("weak.csv").read_text() == "recording,start,end,label,confidence\n"
    assert "Nothing in brief.csv has a label" in cli.refuses("train --data brief.csv --preset cruciani-2018 --out m")


def test_each_of_the_presets_seven_classifiers_learns_from_weak_labels(tmp_path):
    lines = re.findall(r"^(?:# )?(learner: .*)", presets()["cruciani-2018"].read_text(), re.MULTILINE)
    assert len(lines) == 7
    day = simulate_days(people=1, days=1, minutes=25, rate=30)
    for number, line in enumerate(lines):
        learner = yaml.safe_load(line.replace("steps: 600", "steps: 40"))
        recipe = from_keywords(TrainSettings, "cruciani-2018", None, data="-", out="-", **learner)
        outcome = har_al.ActiveLoop(day.windows(1), Cruciani2018().classes, tmp_path / str(number), recipe).outcome
        counts = outcome.weak.labels.unique(return_counts=True)[1]
        assert len(counts) > 1
        assert counts.max() <= 1.3 * counts.min()
        assert (outcome.pool.probs[outcome.weak.ids].argmax(dim=1) == outcome.weak.labels).float().mean() > 0.6
