"""The files in `cases/studies`, whose README gives the right values."""

import csv
import io
import re
import shutil
import sys

import polars as pl
import pytest

from har_al.cli.entry import main
from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.reports.inspection import inspect

USUAL, NINE, TURNING = (0, 0.6, 0.8), "2025-03-13T09:00:00.000", 1.571
ACC, IMU = ("acc",), ("acc", "gyro")
DEVICES = {  # Samples, rate, start, sensors, mean of the first four channels.
    "swinging": (1000, 50, f"{NINE}+00:00", IMU, (0.4, -0.3, 1.1, 0)),
    "uncalibrated.gt3x": (320, 32, NINE, ACC, USUAL),
    "witmotion.txt": (300, 50, NINE, IMU, (*USUAL, TURNING)),
    "gulf-coast.csv": (300, 50, NINE, ACC, USUAL),
    "openlog.txt": (300, 50, NINE, (*IMU, "mag"), (*USUAL, TURNING)),
    "polar": (300, 50, NINE, (*IMU, "mag"), (*USUAL, TURNING)),
    "xsens-no-clock.txt": (300, 50, None, ACC, USUAL),
    "xsens-older.txt": (300, 50, None, ACC, USUAL),
    "infinite-cell.csv": (300, 50, None, ACC, USUAL),
}
SITTING, WALKING = ("p01", 0, 1200, "sitting"), ("p02", 1800, 3000, "walking")
DIARIES = [
    ("ID", "two-people/p01.parquet", None, [SITTING], "no recording is called 'p02'"),
    ("TagID", "two-people/p01.parquet", None, [SITTING], "no recording is called 'p02'"),
    ("ID", "two-people", None, [SITTING, WALKING], None),
    ("TagID", "two-people", None, [SITTING, WALKING], None),
    ("day-numbers", "three-days", None, [("p01", 93_600, 94_800, "walking")], None),
    ("summer-time", "three-days", "Europe/London", [("p01", 172_800, 174_000, "walking")], None),
    ("summer-time", "three-days", None, [("p01", 176_400, 177_600, "walking")], "may be an hour off"),
    ("french", "two-people/p01.parquet", None, [("p01", 0, 1200, "assis")], None),
    ("german", "two-people/p01.parquet", None, [("p01", 0, 1200, "sitzen")], None),
    ("rows-without-times", "two-people/p01.parquet", None, [SITTING], "line 2: a label without times"),
]
SIGNALS = {
    "rate-falls.csv": "the rate falls from 50 Hz to 4.2 Hz for 30 s",
    "clipped-at-1.5g.csv": "clipped at its limit of 1.5 g in 36.0%",
    "dated-1970.csv": "its clock seems unset",
    "one-name-in-capitals.csv": "'P01' is taken to be the same person as 'p01'",
}


@pytest.fixture
def cases(real_data):
    return real_data / "cases/studies"


@pytest.mark.parametrize("name", DEVICES)
def test_a_device(cases, name):
    facts, (samples, rate, start, sensors, mean) = inspect(cases / "devices" / name), DEVICES[name]
    assert (facts["samples"], facts["rate_hz"], facts["start"]) == (samples, rate, start)
    assert facts["channels"] == [f"{sensor}_{axis}" for sensor in sensors for axis in "xyz"]
    assert list(facts["mean"].values())[:4] == pytest.approx(mean, abs=0.002)
    assert bool(facts["warnings"]) == ("infinite" in name)


def test_gulf_coast_without_its_last_line(cases, tmp_path):
    (tmp_path / "r.csv").write_text("".join((cases / "devices/gulf-coast.csv").read_text().splitlines(True)[:-1]))
    mean = inspect(tmp_path / "r.csv", reading=Reading(counts_per_g=2048))["mean"]
    assert list(mean.values()) == pytest.approx(USUAL, abs=0.002)


def test_two_sensors_in_two_header_rows_or_two_files(cases):
    for name, upright, turned in (
        ("devices/two-header-rows.csv", "left_sensor", "right_sensor"),
        ("signals/two-placements", "thigh", "back"),
    ):
        facts = inspect(cases / name)
        assert "recordings" not in facts
        for sensor, sign in ((upright, 1), (turned, -1)):
            assert [sign * facts["mean"][f"{sensor}_acc_{axis}"] for axis in "xyz"] == pytest.approx(USUAL, abs=0.002)


def test_refusals(cases):
    for name, cause in (("devices/epochs.AWD", "summary of each epoch"), ("signals/stray-cell.xlsx", "stray cells")):
        with pytest.raises(InputError, match=cause):
            inspect(cases / name)


def test_a_name_that_the_console_cannot_show(cases, tmp_path, monkeypatch):
    file = shutil.copy(cases / "devices/witmotion.txt", tmp_path / "歩行.txt")
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    assert main(["inspect", str(file)]) == 0
    assert b"300 samples" in console.buffer.getvalue()


@pytest.mark.parametrize(("name", "data", "zone", "rows", "remark"), DIARIES)
def test_a_diary(cases, recwarn, name, data, zone, rows, remark):
    folder = cases / "diaries"
    dataset = load(folder / data, labels=folder / f"diary-{name}.csv", reading=Reading(time_zone=zone), calibrate=False)
    assert dataset.labels.table.rows()[data == "three-days" :] == rows
    assert [remark in str(one.message) for one in recwarn if one.category is InputWarning] == [True] * bool(remark)


@pytest.fixture(params=[(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")], ids=lambda form: form[1])
def saved_again(request, tmp_path):
    """Copy a table as a spreadsheet on Windows saves it. With semicolons, it has decimal commas."""
    separator, encoding = request.param

    def saved_again(path):
        text = path.read_text(encoding="utf-8")
        rows = csv.reader(text.splitlines(), delimiter=max(",;", key=text.partition("\n")[0].count))
        if separator == ";":
            rows = ([re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows)
        with (copy := tmp_path / path.name).open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return copy

    return saved_again


@pytest.mark.filterwarnings("ignore::har_al.InputWarning")
@pytest.mark.parametrize(("name", "data", "zone", "rows"), [case[:4] for case in DIARIES])
def test_a_diary_that_was_saved_again(cases, saved_again, name, data, zone, rows):
    diary = saved_again(cases / "diaries" / f"diary-{name}.csv")
    dataset = load(cases / "diaries" / data, labels=diary, reading=Reading(time_zone=zone), calibrate=False)
    assert dataset.labels.table.rows()[data == "three-days" :] == rows


@pytest.mark.parametrize("name", ["devices/two-header-rows.csv", "devices/infinite-cell.csv", "signals/dated-1970.csv"])
def test_a_table_that_was_saved_again(cases, saved_again, name):
    found, expected = inspect(saved_again(cases / name)), inspect(cases / name)
    for fact in ("samples", "rate_hz", "start", "channels", "mean"):
        assert found[fact] == expected[fact]


def test_mixed_units(cases):
    for one in inspect(cases / "signals/mixed-units.csv")["recordings"]:
        assert list(one["mean"].values()) == pytest.approx(USUAL, abs=0.002)


@pytest.mark.parametrize("name", SIGNALS)
def test_a_fault_of_the_signal_is_named_alike(cases, name):
    with pytest.warns(InputWarning, match=SIGNALS[name]) as said:
        assert len(load(cases / "signals" / name).recordings) == 1
    assert inspect(cases / "signals" / name)["warnings"] == [str(one.message) for one in said]


def test_summary_and_predict_name_the_same_faults(cases, cli, tmp_path):
    (data := tmp_path / "data").mkdir()
    for name in SIGNALS:
        shutil.copy(cases / "signals" / name, data)
    messages = [
        cli.succeeds(command).err for command in ("summary thigh data --out s", "predict thigh data --out p.csv")
    ]
    quality = pl.read_csv(tmp_path / "s/quality.csv")
    for text in (*messages, " ".join(quality["notes"])):
        assert [fault for fault in SIGNALS.values() if fault not in text] == []
    assert all("No label for 24.8 s, in gaps" in text for text in messages)
    assert quality["clipped_percent"].max() == 36
    assert 60 * quality["unlabelled_minutes"].sum() == pytest.approx(5, abs=0.1)
