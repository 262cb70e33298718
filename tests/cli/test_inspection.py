import json
import subprocess
import sys

import numpy as np
import polars as pl
import pytest

RATE = 10


@pytest.fixture
def folder(tmp_path):
    """Ten minutes' walk with y down, forty on a table, a gap of two, and ten more of walking."""
    seconds = np.arange(3600 * RATE) / RATE
    worn = (seconds < 600) | (seconds >= 3000)
    noise = np.random.default_rng(0).normal(0, 0.004, (len(seconds), 3))
    values = (noise + [0, -1, 0] + worn[:, None] * np.sin(2 * np.pi * seconds)[:, None] / 3) * 9.80665
    times = np.datetime64("2024-05-01T08:00") + (1000 * (seconds + 120 * (seconds >= 3000))).round().astype("m8[ms]")
    (tmp_path / "data").mkdir()
    frame = pl.DataFrame(values, ["x", "y", "z"]).with_columns(time=times, label=np.where(worn, "walk", ""))
    frame.write_csv(tmp_path / "data/anna.csv", float_precision=4)
    return tmp_path / "data"


def test_a_file_as_json(cli, folder):
    facts = json.loads(cli.succeeds("inspect", folder / "anna.csv", "--json").out)
    assert facts["mean"] == pytest.approx({"acc_x": 0, "acc_y": -1, "acc_z": 0}, abs=1e-3)
    expected = {
        "samples": 36_000,
        "rate_hz": 10,
        "duration_s": 3720,
        "channels": ["acc_x", "acc_y", "acc_z"],
        "start": "2024-05-01T08:00:00.000",
        "units": {"acc": "m/s2"},
        "vertical": {"acc": "-y"},
        "gaps": [[3000, 3120]],
        "unworn": {"acc": [[600, 3000]]},
        "labels": {"walk": 1200},
    }
    assert {key: facts[key] for key in expected} == expected
    assert "--reading.acc_unit" in facts["guesses"][0]


def test_a_folder_lists_its_faults_and_goes_on(cli, folder):
    (folder / "ben.csv").write_text("time,x,y,z\n0,0,0,oops\n")
    (folder / "cleo.zip").write_text("no zip")
    (folder / "dan.csv").write_text("time,gyro_x (rad/s)\n0,1\n0.1,2\n0.1,2\n")
    status, out, err = cli("inspect", folder, "--plot signals.png")
    assert (status, err.splitlines()[-1]) == (2, "har-al: error: 2 of the files can't be read, as listed above.")
    for line in (
        "Looks unworn acc: 40 min at 10 min",
        "2 min at 50 min",
        "line 4: the same time",
        "can't be used together",
    ):
        assert line in out
    assert out.count("Not read: ") == 2
    assert (folder.parent / "signals.png").read_bytes().startswith(b"\x89PNG")


def test_settings_and_refusals(cli, tmp_path):
    (tmp_path / "r.csv").write_text("x,y,z\n" + "0,0,1\n" * 50)
    (tmp_path / "labels.csv").write_text("start,end,label\n0,1,sit\n")
    assert "--reading.rate" in cli.refuses("inspect r.csv")
    assert json.loads(cli.succeeds("inspect r.csv --reading.rate 25 --json").out)["duration_s"] == 2
    assert "--labels" in cli.succeeds("inspect labels.csv").out
    assert ".png" in cli.refuses("inspect r.csv --plot r.jpg")
    assert "no file or folder" in cli.refuses("inspect typo")


def test_it_does_not_import_torch(folder):
    code = "import sys, har_al.cli; sys.exit(har_al.cli.main(sys.argv[1:]) or 'torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, "inspect", folder, "--plot", folder / "p.svg"], check=True)
