"""The preset thigh-diary through the command line, on a simulated study: Ann keeps a diary, and the others don't."""

import re
import shlex
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import yaml

from har_al.experiments.settings import TrainSettings
from har_al.settings.loading import from_keywords, presets

RATE, MINUTES = 20, 2
STYLES = {"sitting": ([0, 0, -1], 0), "a walk": ([0, 1, 0], 0.3), "jogging": ([0.2, 1, 0.05], 0.9)}
DAY = [*STYLES]
RECORDINGS = {"ann/mon": DAY, "ann/tue": DAY[::-1], "bob/mon": DAY, "cat/mon": DAY[::-1], "dan/mon": ["sitting"] * 2}
CLOCKS = {"mon": datetime(2024, 3, 4, 9), "tue": datetime(2024, 3, 5, 9)}
TRUTH = pl.DataFrame(
    [
        (name, 60.0 * MINUTES * at, 60.0 * MINUTES * (at + 1), label)
        for name, bouts in RECORDINGS.items()
        for at, label in enumerate(bouts)
    ],
    ["recording", "start", "end", "label"],
    orient="row",
)
DIARY = TRUTH.filter(pl.col("recording").str.starts_with("ann"))


@pytest.fixture
def train(cli):
    """Write the study and the preset with few trees. Returns a function that trains from a diary."""

    def train(diary, *flags, upside_down=(), out="out"):
        rng, times = np.random.default_rng(0), np.arange(60 * MINUTES * RATE) / RATE
        for name, bouts in RECORDINGS.items():
            samples = np.vstack([np.outer(1 + STYLES[one][1] * np.sin(12 * times), STYLES[one][0]) for one in bouts])
            samples = (samples + rng.normal(0, 0.005, samples.shape)) * ([-1, -1, 1] if name in upside_down else 1)
            clock = [CLOCKS[name[-3:]] + timedelta(seconds=at / RATE) for at in range(len(samples))]
            Path("data", name).parent.mkdir(parents=True, exist_ok=True)
            pl.DataFrame(samples, ["acc_x", "acc_y", "acc_z"]).with_columns(time=pl.Series(clock)).write_csv(
                f"data/{name}.csv"
            )
        diary.write_csv("diary.csv")
        Path("small.yaml").write_text(presets()["thigh-diary"].read_text().replace("trees: 500", "trees: 10"))
        return cli("train --data data --labels diary.csv --config small.yaml --out", out, *flags)

    return train


def table(name, out="out"):
    return pl.read_csv(f"{out}/analyses/{name}.csv")


def accuracy(out="out"):
    labels = pl.read_csv(f"{out}/labels.csv").join_asof(TRUTH, on="start", by="recording", check_sortedness=False)
    assert len(labels) == 6 * MINUTES * len(TRUTH)
    return (labels["label"] == labels["label_right"]).mean()


def test_one_diary_labels_everyone_and_the_report_says_how_far_to_trust_that(train):
    status, _, err = train(DIARY)
    assert status == 0
    assert "Warning" not in err
    assert accuracy() == 1
    sources = pl.read_csv("out/labels.csv").filter(source="GatedAgreement")["recording"]
    assert set(sources) == {"bob/mon", "cat/mon", "dan/mon"}
    assert table("diary-check").is_empty()
    assert table("orientation").is_empty()
    assert table("consistency").row(0) == ("unlabelled", "(all)", 96, 1, 96, 1)
    assert table("c-index").row(0) == ("later days", "whole", 36, 1, 1)
    assert "The order is: sitting, a walk, jogging." in Path("out/report.html").read_text(encoding="utf-8")
    importances = table("importances")
    assert (len(importances), importances["importance"].sum()) == (106, pytest.approx(1, abs=1e-3))
    assert all(name.startswith("acc") for name in importances["feature"])


@pytest.mark.usefixtures("no_report")
def test_a_slip_in_the_diary_is_listed_by_the_clock(train):
    _, _, err = train(DIARY.with_columns(DIARY["label"].scatter(3, "sitting")))
    assert "1 of 6 entries" in err
    slip = ("ann/tue", 0, 120, "sitting", 2, 2, "vigorous", "sedentary, light", "2024-03-05 09:00:00")
    assert table("diary-check").rows() == [slip]


@pytest.mark.usefixtures("no_report")
def test_the_flag_that_the_orientation_warning_gives_mends_it(train):
    _, _, err = train(DIARY, upside_down=["bob/mon"])
    flag, value = shlex.split(re.search(r"--reading\.axes '.*'", err)[0])
    assert yaml.safe_load(value) == {"bob/mon": "-x,-y,z"}
    status, _, err = train(DIARY, flag, Path(value), upside_down=["bob/mon"], out="mended")
    assert (status, "Warning" in err, accuracy("mended")) == (0, False, 1)


@pytest.mark.usefixtures("no_report")
def test_a_class_missing_from_the_table_is_named_once_and_still_learned_until_the_table_is_replaced(train):
    diary = DIARY.with_columns(pl.col("label").replace("jogging", "football"))
    _, _, err = train(diary)
    assert err.count("Not in the intensity table") == 1
    assert "football" in pl.read_csv("out/labels.csv").filter(recording="bob/mon")["label"]
    assert table("consistency").filter(label="football")["checked"].item() == 0

    own = "{football: [vigorous], a walk: [light], sitting: [sedentary, light]}"
    _, _, err = train(diary, "--labeller.intensity.allowed", Path(own), out="own")
    assert "Not in the intensity table" not in err
    assert dict(table("consistency", "own").select("label", "consistency").rows()[1:]) == {
        "a walk": 0,
        "football": 1,
        "sitting": 1,
    }
    assert "a walk" not in pl.read_csv("own/labels.csv").filter(source="GatedAgreement")["label"]


@pytest.mark.usefixtures("no_report")
def test_a_diary_whose_last_day_has_one_activity_has_no_c_index(train):
    diary = DIARY.filter((pl.col("recording") == "ann/mon") | (pl.col("label") == "sitting"))
    assert train(diary, "--labeller null").status == 0
    assert table("consistency").row(0) == ("unlabelled", "(all)", 120, 1)
    assert table("c-index").row(0) == ("later days", "whole", 12, 1, None)


def test_a_diary_of_one_activity_is_refused(train):
    status, _, err = train(DIARY.filter(label="sitting"))
    assert status == 2
    assert "two or more classes, and diary.csv has only sitting" in err


def test_the_manual_s_table_replaces_the_usual_one(tmp_path):
    page = (Path(__file__).parents[2] / "docs/how-to/reproduce-papers.md").read_text(encoding="utf-8")
    (tmp_path / "table.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    settings = from_keywords(TrainSettings, "thigh-diary", tmp_path / "table.yaml", data="data", out="out")
    assert list(settings.labeller.intensity.allowed) == ["desk work", "walking", "football"]
