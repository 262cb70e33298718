"""`summary` as its users meet it."""

import pickle
import re
import shutil
import signal
import subprocess
import sys
from datetime import datetime
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import polars as pl
import pytest

import har_al
from har_al.active.spot_checks import draw
from har_al.datasets import simulate
from har_al.jobs.job import Job
from har_al.ledger import IMPORTED, Ledger
from har_al.ledger.actions import Act, Answer
from har_al.study import file_results as results
from har_al.study.settings import summary_settings as parse

TABLES = ("days", "people", "bouts", "quality", "estimates", "person_estimates", "spot_checks", "dictionary")


def tables_in(out):
    return {name: Path(out, f"{name}.csv").read_bytes() for name in TABLES}


def tell(folder, *answer, **detail):
    ledger = Ledger(folder / "ledger.sqlite")
    ledger.record(Act(str(len(ledger.acts())), "Ana", detail, Answer(*answer) if answer else None))


@pytest.fixture
def labelled(monkeypatch):
    """The names of the sources that are labelled in this process."""
    names, run = [], results.FileTask.run
    monkeypatch.setattr(results.FileTask, "run", lambda task, *rest: (names.append(task.source.name), run(task, *rest)))
    return names


def test_the_files_and_their_columns(cli, trained, tables, study):
    ending = cli.succeeds("summary", trained, tables, '--out out --valid-hours 0.02 --groups {"still":["sitting"]}')
    assert "People included: 3 of 3" in ending.out
    read = {name: pl.read_csv(f"out/{name}.csv") for name in TABLES}
    assert read["bouts"].columns[:4] == ["recording", "start", "end", "label"]
    assert read["people"].select(pl.nth(0, 1)).rows() == [("p1", 1), ("p2", 1), ("p3", 1)]
    assert read["days"]["wear_minutes"].to_list() == [2, 2, 2]
    walking = har_al.predict(trained, tables).filter(label="walking")
    assert read["days"]["minutes_walking"].sum() == pytest.approx(len(walking) * 1.28 / 60, rel=0.1)
    for name in TABLES[:-1]:
        assert read["dictionary"].filter(file=f"{name}.csv")["column"].to_list() == read[name].columns
    assert read["estimates"]["minutes"].null_count() == len(study.classes) + 1
    assert "The error of these minutes is unknown" in Path("out/summary.html").read_text()


def test_peoples_labels_stand_exactly(folder, tables, tmp_path):
    rows = {"recording": "p2", "start": 60.0, "end": 200.0, "label": "dozing", "confidence": 1.0, "round": 9}
    tell(folder, "p2", 70.25, 80.5, "running")
    Ledger(folder / "ledger.sqlite").append(pl.DataFrame([rows | {"source": IMPORTED}]))
    tell(folder, "p1", 10.123, 50.5, "cycling")
    tell(folder, "p1", 20.0, 20.4, "not_worn")  # Shorter than a window.
    tell(folder, "p3", 0.0, 120.0, None)
    days = har_al.summary(folder, tables, tmp_path / "out").days
    bouts = pl.read_csv(tmp_path / "out/bouts.csv")
    stood = bouts.filter(pl.col("label").is_in(["cycling", "not_worn"])).select("start", "end", "label").rows()
    assert stood == [(10.123, 20, "cycling"), (20, 20.4, "not_worn"), (20.4, 50.5, "cycling")]
    assert ("p2", 70.25, 80.5, "running") in bouts[:, :4].rows()
    assert bouts.filter(recording="p2")["end"].max() == 120
    assert days["minutes_cycling"][0] == pytest.approx((50.5 - 10.123 - 0.4) / 60, abs=1e-4)
    assert days["wear_minutes"][2] == 2  # The model fills "can't tell".
    assert "minutes_cycling" not in har_al.summary(folder / "model.ckpt", tables, tmp_path / "alone").days


def test_a_merged_class_is_merged_in_the_models_labels_too(folder, tables, tmp_path):
    before = har_al.summary(folder, tables, tmp_path / "out").days
    tell(folder, rename="running", to="walking", merge=True)
    after = har_al.summary(folder, tables, tmp_path / "out").days
    assert "minutes_running" not in after
    assert after["minutes_walking"].sum() == pytest.approx(
        before[["minutes_walking", "minutes_running"]].to_numpy().sum(), abs=1e-3
    )


def test_spot_checks_correct_a_biased_model(folder, tables, study, tmp_path):
    """The annotator calls half of what the model takes for walking something else."""
    windows, random = har_al.load(tables).windows(), np.random.default_rng(0)
    model = pl.read_csv(folder / "labels.csv")
    labels, eligible = (
        model["label"].cast(pl.Enum(study.classes)).to_physical().to_numpy(),
        (model["source"] == "model").to_numpy(writable=True),
    )
    ledger = Ledger(folder / "ledger.sqlite")
    for _ in range(40):
        window, detail = draw(labels, eligible, study.classes, ledger.contents().checks(), random)
        eligible[window] = False
        said = "running" if detail["stood"] == "walking" and window % 2 else detail["stood"]
        tell(folder, *windows.table([window]).row(0), said, mode="check", **detail)
    found = har_al.summary(folder, tables, tmp_path / "out", valid_hours=0)
    walking = found.estimates.row(by_predicate=pl.col("activity") == "walking", named=True)
    assert walking["minutes_low"] < walking["minutes"] < walking["timeline_minutes"]
    assert walking["precision"] < 0.8
    assert walking["recall"] == 1
    assert found.estimates["minutes"].sum() == pytest.approx(2, abs=1e-3)
    assert pl.read_csv(tmp_path / "out/spot_checks.csv")["weight"].sum() == pytest.approx(1, abs=1e-2)
    assert "corrected for misclassification with the 40 spot checks that named a class" in found.page.read_text()
    page = har_al.report([folder]).read_text()
    assert "<b>40</b>" in page
    assert f"{walking['precision']:.0%} <small>" in page


def test_the_clock_reaches_the_tables(trained, dated, tmp_path):
    data = dated((datetime(2024, 3, 30, 23, 59), ((7260.0, 3600.0),), [0.0, 7200.0]))
    days = har_al.summary(trained / "model.ckpt", data, tmp_path / "out").days
    assert days.select("day", "wear_minutes", "gap_minutes", "day_minutes").rows() == [
        ("2024-03-30", 1, 1439, 1440),
        ("2024-03-31", 3, 1377, 1380),
    ]
    assert pl.read_csv(tmp_path / "out/bouts.csv")["time"][-1].startswith("2024-03-31 03:00:")


def test_damaged_files_are_reported_and_stop_nothing(cli, trained, tables, tmp_path):
    data = shutil.copytree(tables, tmp_path / "data")
    (data / "p4.csv").write_text((data / "p1.csv").read_text().replace("\n0", "\noops", 1) + "x,y\n" * 9)
    (data / "p5.cwa").write_bytes(b"MD\xfc\x03 and no more")
    (data / "p6.zip").write_bytes(b"PK\x03\x04")
    (data / "p7.csv").write_text("name,age\nAna,31\n")
    (data / "p8.csv").write_text("".join((data / "p1.csv").read_text().splitlines(keepends=True)[:20]))
    for _ in range(2):  # The summary itself, which lies among the data, is not taken for data.
        assert "p5.cwa is left out" in cli.succeeds("summary", trained, data, "--out", data / "out").err
    quality = pl.read_csv(data / "out/quality.csv")
    assert quality.select("recording", "used").rows() == [(f"p{n}", int(n < 4)) for n in range(1, 9)]
    assert "can't be decoded as Axivity" in quality["problem"][4]
    assert pl.read_csv(data / "out/people.csv")["recorded_days"].to_list() == [1] * 3 + [0] * 5


def test_a_second_call_does_only_what_is_new_or_changed(folder, tables, tmp_path, labelled):
    data, out = shutil.copytree(tables, tmp_path / "data"), tmp_path / "out"
    har_al.summary(folder, data, out)
    tell(folder, "p1", 0.0, 9.0, "running")
    shutil.copy(data / "p1.csv", data / "p4.csv")
    (data / "p2.csv").write_text((data / "p2.csv").read_text() + "\n")
    har_al.summary(folder, data, out, valid_hours=1)
    assert labelled == ["p1.csv", "p2.csv", "p3.csv", "p2.csv", "p4.csv"]
    for stored in out.glob(".har-al-summary/*.parquet"):
        stored.write_bytes(b"damaged")
    before = tables_in(out)
    har_al.summary(folder, data, out, valid_hours=1)
    assert tables_in(out) == before


KILLED = """
import os, sys, har_al
from har_al.study.file_results import FileTask
store = FileTask.store
FileTask.store = lambda task, *rest: os.kill(os.getpid(), 9) if "p2" in task.source.name else store(task, *rest)
har_al.summary(*sys.argv[1:])
"""


def test_killed_and_started_again_side_by_side_it_writes_the_same_tables(trained, tables, tmp_path):
    killed = subprocess.run([sys.executable, "-c", KILLED, trained, tables, tmp_path / "out"], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    assert len(list(tmp_path.glob("out/.har-al-summary/*.json"))) == 1
    har_al.summary(trained, tables, tmp_path / "out", workers=2)
    har_al.summary(trained, tables, tmp_path / "unbroken")
    assert tables_in(tmp_path / "out") == tables_in(tmp_path / "unbroken")


def test_a_process_that_crashes_costs_only_its_file(trained, tables, tmp_path, monkeypatch):
    def start(job, *_):
        tasks, _, settings = pickle.loads(job.inputs["tasks.pickle"])
        for task in tasks:
            if task.source.name == "p1.csv":
                return Mock(returncode=-9)
            task.run(har_al.Model.load(trained), settings.trainer)
        return Mock(returncode=0)

    monkeypatch.setattr(Job, "start", start)
    with pytest.warns(har_al.InputWarning, match="p1.csv is left out.*signal 9"):
        quality = har_al.summary(trained / "model.ckpt", tables, tmp_path / "out", workers=2).quality
    assert quality["used"].to_list() == [0, 1, 1]


def test_rotation_too_slight_to_show_its_unit_follows_the_other_files(trained, tables, tmp_path, labelled):
    (data := tmp_path / "data").mkdir()
    for name, scale in (("p1", 57.3), ("p2", 0.01)):
        table = pl.read_csv(tables / f"{name}.csv").rename(lambda column: column.removesuffix(" (rad/s)"))
        calm = [pl.col("^acc.*$").mean()] if name == "p2" else []
        table.with_columns(pl.col("^gyro.*$") * scale, *calm).write_csv(data / f"{name}.csv")
    har_al.summary(trained / "model.ckpt", data, tmp_path / "out")
    assert labelled == ["p1.csv", "p2.csv", "p2.csv"]


def test_names_stay_text_and_suit_statistics_programs(folder, tables, tmp_path):
    tell(folder, "p1", 1.0, 9.0, "=går <script>")
    page = har_al.summary(folder, tables, tmp_path / "out", groups={"a b": ["sitting"], "A-B": ["running"]}).page
    assert "<script>" not in page.read_text(encoding="utf-8")
    for name in ("days", "people"):
        columns = pl.read_csv(tmp_path / f"out/{name}.csv").columns
        assert all(re.fullmatch(r"[a-z]\w*[^\W_]", column) and len(column.encode()) <= 64 for column in columns)
        assert len({column.casefold() for column in columns}) == len(columns)
    bouts = (tmp_path / "out/bouts.csv").read_text(encoding="utf-8")
    assert bouts.startswith("\ufeffrecording,")  # Or Excel would misread the å.
    assert ",'=går <script>," in bouts


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--valid-hours 25", "from 0 to the 24 of a day"),
        ("--valid-days 0", "--valid-days must be 1 or more"),
        ("--valid-weekend-days 1 --weekend", "can't be met"),
        ("--weekend sonntag", "not 'sonntag'"),
        ("--day-start 24:30", "from 00:00 to 23:59, not 24:30"),
        ("--bout-minutes 0 5", "above 0"),
        ('--groups {"still":["siting"]}', "names 'siting', which is no class"),
        ('--groups {"sitting":["standing"]}', "has the name of a class"),
        ("--valid-hour 3", "Did you mean 'valid_hours'"),
        ("--wear.minutes 0", "1 or more"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(cli, trained, tables, flags, message):
    assert message in cli.refuses("summary", trained, tables, "--out out", flags)
    assert not Path("out").exists()


def test_settings_come_from_the_folder_a_file_and_flags(folder, tmp_path):
    (folder / "config.yaml").write_text("reading: {axes: {p1: 'y,x,-z'}}\nwear: null\nprovenance: {version: 1}")
    (tmp_path / "mine.yaml").write_text("day_start: '4:30'\nweekend: fri\nvalid-hours: 9\nslurm: {time: 5}")
    settings = parse(folder, tmp_path / "mine.yaml", {}, ["--reading.time_zone", "Europe/Oslo", "--valid_hours", "10"])
    assert (settings.reading.axes, settings.reading.time_zone) == ({"p1": "y,x,-z"}, "Europe/Oslo")
    assert (settings.day_start_seconds, settings.weekend_days, settings.valid_hours) == (16200, {4}, 10)
    assert settings.wear
    assert not settings.local
    assert parse(folder, None, {}, ["--day_start", "12:00"]).day_start_seconds == 43200


def test_another_studys_data_is_refused(cli, trained, tables, write_tables, tmp_path, labelled):
    (tmp_path / "renamed").mkdir()
    shutil.copy(tables / "p1.csv", tmp_path / "renamed/ana.csv")
    message = cli.refuses("summary", trained, "renamed --out out")
    assert "is not the study of" in message
    assert "model.ckpt" in message
    assert not labelled
    others = write_tables(simulate(people=3, minutes=2, rate=25, seed=5), tmp_path / "others")
    assert "is not the recording 'p1'" in cli.refuses("summary", trained, others, "--out out")
    assert not list(Path("out").glob("*.csv"))


def test_the_same_study_exported_anew_is_accepted(trained, tables, tmp_path):
    (data := tmp_path / "data").mkdir()
    pl.read_csv(tables / "p1.csv").write_csv(data / "p1.csv", float_precision=3)
    with pytest.warns(har_al.InputWarning, match="answers about 'p2', 'p3' are not used"):
        assert har_al.summary(trained, data, tmp_path / "out").quality["answered_minutes"][0] > 0


def test_a_folder_with_someones_tables_is_not_written_over(cli, trained, tables):
    Path("people.csv").write_text("ours")
    assert "holds people.csv" in cli.refuses("summary", trained, tables, "--out .")


def test_a_runs_folder_brings_its_answers(cli, tables, no_report):
    cli.succeeds("run --data", tables, "--out run --budget 7 --seeds 3 --representation Features")
    cli.succeeds("summary run", tables, "--out out")
    assert pl.read_csv("out/quality.csv")["answered_minutes"].sum() > 0.1


def test_a_folder_of_the_first_release_is_summarised_untouched(contents, tmp_path):
    stored = Path(__file__).parents[1] / "stored"
    run = shutil.copytree(stored / "version-1/run", tmp_path / "run")
    before, answers = contents(run), Ledger(run / "trials/fold0-seed0/ledger.sqlite").timeline()
    har_al.summary(run, stored / "recordings", tmp_path / "out")
    assert contents(run) == before
    covering = answers.join(pl.read_csv(tmp_path / "out/bouts.csv"), on=["recording", "label"], suffix="_bout")
    assert (
        len(covering.filter(pl.col("start_bout") <= pl.col("start"), pl.col("end") <= pl.col("end_bout")))
        == len(answers)
        > 0
    )
