import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from har_al import InputWarning
from har_al.study import intensity as minutes
from har_al.study.intensity import intensity

HEADER = "Time,Sedentary (mins),Light (mins),Moderate (mins),Vigorous (mins)"
NAMES = ["ax3_testfile", "ax6_sample", "ax6_testfile"]
FILES = [*(f"{name}.cwa" for name in NAMES), *(f"{name}.resampled.csv" for name in [*NAMES, "synthetic_100hz"])]


def bouncing(amplitudes, sensor="acc"):
    """At 50 Hz, half a minute at each amplitude, whose mean is 2/pi of it. NaN is a gap."""
    size = np.repeat(amplitudes, 1500)
    times = np.arange(len(size)) / 50
    z = 1 + size * np.sin(2 * np.pi * 3 * times)
    return pl.DataFrame({"time": times, f"{sensor}_x": 0.0, f"{sensor}_y": 0.0, f"{sensor}_z": z}).drop_nans()


def written(table, path):
    table.write_csv(path)
    return path


@pytest.mark.parametrize("file", FILES)
def test_levels_and_means_are_omgui_s(real_data, file, tmp_path):
    folder, name = real_data / "devices", file.partition(".")[0]
    found = intensity(folder / file, out=tmp_path / "cut.csv")
    assert (tmp_path / "cut.csv").read_text() == (folder / f"{name}.cut.csv").read_text()
    theirs = pl.read_csv(folder / f"{name}.svm.csv")["Mean SVM (g)"][: len(found)]
    np.testing.assert_allclose(found["mean"].fill_null(0), theirs, atol=0.003, rtol=0)


def test_a_minute_without_data_is_sedentary_only_in_the_file_and_a_part_minute_is_dropped(cli):
    table = bouncing([0.05, 0.05, 0.3, np.nan, np.nan, np.nan, 0.9, 0.9, 0.9])
    clock = pl.Series([datetime(2024, 3, 4, 23, 58, 30) + timedelta(seconds=at) for at in table["time"]])
    path = written(table.with_columns(time=clock), Path("day.csv"))
    said = cli.succeeds("intensity day.csv --model esliger-waist --out cut.csv").out
    assert "0 sedentary, 1 light, 1 moderate, 1 vigorous, 1 without data" in said
    assert Path("cut.csv").read_text().splitlines() == [
        HEADER,
        "2024-03-04 23:58:30,0,1,0,0",
        "2024-03-04 23:59:30,0,0,1,0",
        "2024-03-05 00:00:30,1,0,0,0",
        "2024-03-05 00:01:30,0,0,0,1",
    ]
    assert intensity(path, "esliger-waist").row(2) == (120, datetime(2024, 3, 5, 0, 0, 30), None, None)


def test_a_day_of_one_activity_has_one_level_however_it_is_cut_into_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(minutes, "_CHUNK", 999)
    found = intensity(written(bouncing([0.3] * 6), tmp_path / "walk.csv"))
    assert found["level"].to_list() == ["moderate"] * 3
    assert found["mean"].to_list() == pytest.approx([0.6 / np.pi] * 3, abs=0.001)


def test_the_thigh_is_preferred_unless_another_sensor_is_named(tmp_path):
    table = bouncing([0, 0], "back_acc").join(bouncing([0.9, 0.9], "thigh_acc"), on="time", maintain_order="left")
    path = written(table, tmp_path / "two.csv")
    assert [intensity(path, sensor=sensor)["level"].item() for sensor in (None, "back")] == ["vigorous", "sedentary"]


def test_less_than_a_minute_gives_only_the_header(tmp_path):
    with pytest.warns(InputWarning, match="lasts 30 s, so it has no whole minute"):
        intensity(written(bouncing([0.3]), tmp_path / "short.csv"), out=tmp_path / "cut.csv")
    assert (tmp_path / "cut.csv").read_text() == HEADER + "\n"


@pytest.mark.parametrize(
    ("table", "flags", "said"),
    [
        (bouncing([0.3]), "a.csv --model hip --out b.csv", "no cut-point model 'hip'"),
        (bouncing([0.3]), "a.csv --out a.csv", "a.csv exists and holds something other than minutes"),
        (bouncing([0.3]), ". --out b.csv", "'.' is a folder"),
        (bouncing([0.3]), "c.csv --out b.csv", "There is no file 'c.csv'"),
        (bouncing([0.3]), "a.csv --out b.xlsx", "End b.xlsx in .csv"),
        (bouncing([0.3], "gyro"), "a.csv --out b.csv", "needs a three-axis accelerometer"),
        (
            bouncing([0.1]).with_columns(pl.col("acc_z") - 1),
            "a.csv --out b.csv --reading.acc_unit g",
            "gravity removed",
        ),
        (bouncing([0.3] * 4)[::100], "a.csv --out b.csv --reading.time_unit s", "a.csv: Intensity needs more than 1"),
        (bouncing([0.3]).with_columns(subject=pl.col("time") // 15), "a.csv --out b.csv", "holds 2 recordings"),
    ],
)
def test_what_has_no_intensity_is_refused(cli, table, flags, said):
    written(table, "a.csv")
    assert said in cli.refuses("intensity", flags)
    assert not Path("b.csv").exists()


def test_the_command_imports_no_torch_and_without_a_clock_writes_seconds(tmp_path):
    written(bouncing([0] * 4), tmp_path / "a.csv")
    code = "import sys, har_al.cli; har_al.cli.main(sys.argv[1:]); assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, "intensity", "a.csv", "--out", "b.csv"], cwd=tmp_path, check=True)
    assert (tmp_path / "b.csv").read_text().splitlines() == [HEADER, "0.0,1,0,0,0", "60.0,1,0,0,0"]


def test_only_earlier_minutes_are_replaced(cli):
    written(bouncing([0.3]), "a.csv")
    before = Path("a.csv").read_bytes()
    Path("b.csv").write_bytes(before)
    assert "b.csv exists" in cli.refuses("intensity a.csv --out b.csv")
    assert Path("b.csv").read_bytes() == before
    for _ in range(2):
        cli.succeeds("intensity a.csv --out cut.csv")
