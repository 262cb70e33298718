"""Sleep, intensity and steps through the command, from samples to tables."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import har_al
from har_al.datasets import simulate
from har_al.measures import Column, Measure
from har_al.study.file_results import FileTask

RATE = 12.5


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A folder with a simulated recording from 22:00 to 04:00, asleep from 23:00 to 03:00, and a summary of it."""
    folder, random = tmp_path_factory.mktemp("night"), np.random.default_rng(0)
    awake = simulate(people=1, minutes=60, rate=RATE).recordings[0].segments[0].samples[:, :3]
    asleep = np.repeat(np.vstack([np.eye(3), -np.eye(3)]), 2400 * RATE, axis=0)
    samples = np.vstack([awake, asleep + random.normal(0, 0.003, asleep.shape), awake])
    times = np.datetime64("2024-05-13T22:00", "ms") + np.arange(len(samples)) * 80
    (folder / "data").mkdir()
    table = pl.DataFrame(samples, ["acc_x", "acc_y", "acc_z"], orient="row").with_columns(time=times)
    table.write_parquet(folder / "data/007.parquet")
    har_al.summary("wrist", folder / "data", folder / "out", epoch_seconds=30)
    return folder


@pytest.fixture
def again(night, cli, monkeypatch):
    """The command on a copy of that summary. It must read no recording."""
    shutil.copytree(night, ".", dirs_exist_ok=True)
    monkeypatch.setattr(FileTask, "run", None)
    return "summary wrist data --out out --valid-hours 1"


def read(name):
    return pl.read_csv(Path("out", name), schema_overrides={"person": pl.String})


def test_every_table_agrees_and_is_explained(cli, again):
    assert "Valid nights: 1 of 1." in cli.succeeds(again, "--epoch-seconds 30").out
    days, nights, epochs = read("days.csv"), read("nights.csv"), read("epochs.csv")
    assert nights.columns[:5] == ["person", "night", "onset", "wake", "sleep_minutes"]
    assert epochs.columns[:7] == ["recording", "start", "end", "label", "enmo_mg", "steps", "asleep"]
    assert (nights["onset_hour"].item(), nights["wake_hour"].item()) == pytest.approx((23, 27), abs=0.4)
    assert nights["sleep_minutes"].item() == epochs["asleep"].sum() / 2 == days["sleep_minutes"].sum()
    assert days["steps"].sum() == epochs["steps"].sum() > 1000
    samples = pl.read_parquet("data/007.parquet").drop("time").to_numpy()
    enmo = 1000 * (np.linalg.norm(samples, axis=1) - 1).clip(0).mean()
    assert [epochs["enmo_mg"].mean(), np.average(days["enmo_mg"], weights=days["wear_minutes"])] == pytest.approx(
        [enmo] * 2, rel=0.01
    )
    explained = pl.read_csv("out/dictionary.csv")
    for name in ("days.csv", "people.csv", "nights.csv", "epochs.csv"):
        assert explained.filter(file=name)["column"].to_list() == read(name).columns
    page = Path("out/summary.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("The sleep of this day", "40, 100 and 400 mg", "Peak cadence", "Borazio"))


def test_tables_that_are_no_longer_wanted_go_and_a_users_own_file_stays(cli, again):
    assert "holds nights.csv" in cli.refuses(again, "--sleep.diary out/nights.csv")
    cli.succeeds(again, "--sleep null --intensity null --steps null")
    assert not {"nights.csv", "epochs.csv"} & {file.name for file in Path("out").iterdir()}
    assert not {"steps", "enmo_mg", "sleep_minutes"} & {*read("days.csv").columns}
    Path("out/epochs.csv").write_text("mine")
    assert "holds epochs.csv" in cli.refuses(again, "--epoch-seconds 30")
    cli.succeeds(again)
    assert Path("out/epochs.csv").read_text() == "mine"


def test_a_calendar_and_a_diary_beside_the_recordings(cli, again):
    Path("data/people.csv").write_text("person,last_day,late_start,late_end,arm\n7,2024-05-14,22:30,23:30,=1+1\n")
    Path("data/nights.csv").write_text("person,night,onset,wake\n7,2024-05-13,23:30,02:00\n")
    cli.succeeds(again, "--calendar data/people.csv --sleep.diary data/nights.csv --day-start waking")
    assert read("quality.csv")["used"].to_list() == [1]
    assert read("nights.csv")["sleep_minutes", "source"].rows() == [(150, "diary")]
    assert read("days.csv")["wear_minutes"].to_list() == [240, 120]
    assert read("day_parts.csv")["part", "wear_minutes"].rows() == [("late", 60)]
    assert {read(f"{name}.csv")["arm"][0] for name in ("days", "people", "nights", "day_parts")} == {"'=1+1"}


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("person,steps\n7,1\n", "Rename it in the calendar"),
        ("person,first_day\n7,2025-01-01\n", "Check the calendar's dates"),
    ],
)
def test_a_calendar_that_cannot_work_is_refused_and_the_tables_stay(cli, again, calendar, message):
    Path("people.csv").write_text(calendar)
    assert message in cli.refuses(again, "--calendar people.csv")
    assert len(read("days.csv")) == 2


@pytest.mark.parametrize(
    ("flags", "warns"),
    [
        ("", False),
        ("--placement thigh", True),
        ("--placement thigh --intensity.moderate 150", False),
        ("--intensity.moderate 150 --intensity.made_for trunk", True),
    ],
)
def test_thresholds_for_another_placement_get_a_warning(cli, again, flags, warns):
    assert ("thresholds are made for" in cli.succeeds(again, flags).err) == warns


def test_a_measure_from_a_notebook_reaches_every_table(again):
    class Epochs(Measure):
        def columns(self, activities):
            yield Column("epochs", "count", "Worn minutes.")

        def compute(self, person):
            return person.epochs(60).group_by("day").len("epochs")

    found = har_al.summary("wrist", "data", "out", measures=[Epochs()], valid_hours=1)
    assert (found.days["epochs"].to_list(), found.people["epochs"].item()) == ([120, 240], 180)
    assert "days.csv,epochs,count,Worn minutes." in Path("out/dictionary.csv").read_text(encoding="utf-8")


def test_steps_are_the_same_whatever_the_classes_are_called(real_data, tmp_path):
    """This person both walks and cycles."""
    model, data = har_al.Model.load("thigh"), sorted(real_data.glob("panel/sens-lab/*"))[0]
    named = har_al.summary(model, data, tmp_path / "named").days
    lettered = har_al.summary(replace(model, classes=tuple("abcdefg")), data, tmp_path / "lettered").days
    assert named["minutes_cycling"].sum() > 3
    assert lettered["steps"].sum() == pytest.approx(named["steps"].sum(), rel=0.01)


@pytest.mark.parametrize("files", [["p1.csv"], ["p1_wrist.csv", "p1_thigh.csv"]])
def test_a_drifting_clock_does_not_lower_the_enmo(tmp_path, files):
    random = np.random.default_rng(0)
    samples, times = random.normal([0, 0, 1], 0.3, (5000, 3)), random.normal(0.08, 0.002, 5000).cumsum()
    table = pl.DataFrame(samples, ["acc_x", "acc_y", "acc_z"], orient="row").with_columns(time=times)
    (tmp_path / "data").mkdir()
    for name in files:
        table.write_csv(tmp_path / "data" / name)
    found = har_al.summary("wrist", tmp_path / "data", tmp_path / "out").days["enmo_mg"].item()
    assert found == pytest.approx(1000 * (np.linalg.norm(samples, axis=1) - 1).clip(0).mean(), rel=0.01)


def test_one_person_may_have_recordings_with_and_without_steps(trained, tables, tmp_path):
    (tmp_path / "data/ana").mkdir(parents=True)
    table = pl.read_csv(next(tables.glob("*.csv")))
    table.write_csv(tmp_path / "data/ana/fast.csv")
    table.gather_every(10).write_csv(tmp_path / "data/ana/slow.csv")
    steps = har_al.summary(trained / "model.ckpt", tmp_path / "data", tmp_path / "out").days["steps"]
    assert steps.is_null().to_list() == [False, True]
