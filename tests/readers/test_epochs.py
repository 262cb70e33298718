import numpy as np
import pytest
from writers import text

from har_al.errors import InputError
from har_al.reports.inspection import inspect

COUNTS = np.random.default_rng(0).integers(0, 2000, (60, 3))
MINUTES = [f"2025-03-13 09:{minute:02}:00" for minute in range(60)]
SECONDS = [f"2025-03-13 09:00:{second:02}" for second in range(60)]
FILES = {
    "Actiwatch.AWD": text("p01\n13-Mar-2025\n09:00\n 4\n0\nD0\nF\n", COUNTS[:, 0]),
    "Actiware.csv": text(
        '"Actiware Export File  (Version 05.00 )"\n' + "x\n" * 150 + "Time,Activity\n", MINUTES, COUNTS[:, 0]
    ),
    "Actical.csv": text("Name:,p01\nEpoch Length:,1,min\nEpoch#,Time,Activity\n", range(60), MINUTES, COUNTS[:, 0]),
    "MotionWatch.csv": text("Time,Activity (MW counts),Light (lux)\n", MINUTES, COUNTS[:, :2]),
    "ActiLife table.csv": text("TimeStamp,axis1,axis2,axis3,steps\n", MINUTES, COUNTS, COUNTS[:, 0] // 20),
    "GGIR.csv": text("timestamp,anglez,ENMO\n", MINUTES, COUNTS[:, :2] / 2000),
    "counts a second.csv": text("time,x,y,z\n", SECONDS, COUNTS // 8),
    "means a minute.csv": text("time,x,y,z\n", MINUTES, COUNTS / 2000),
}


@pytest.mark.parametrize("name", FILES)
def test_epochs_are_refused_as_such_alone_and_in_a_folder(tmp_path, name):
    (tmp_path / name).write_bytes(FILES[name])
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(InputError, match=r"holds a summary of each epoch, not samples.*Export the raw data"):
            inspect(path)


def test_codes_by_the_minute_are_still_labels(tmp_path):
    (tmp_path / "diary.csv").write_bytes(text("time,activity\n", MINUTES, COUNTS[:, 0] % 5))
    assert inspect(tmp_path / "diary.csv")["format"] == "diary"


def test_other_files_with_such_columns_keep_their_own_messages(tmp_path):
    (tmp_path / "diary.csv").write_bytes(text("time,activity,MET\n", MINUTES, ["sit"] * 60, COUNTS[:, 0] / 200))
    assert inspect(tmp_path / "diary.csv")["format"] == "diary"
    for top, message in (("x,y,z,vm\n", "has no times"), ("axis1,axis2,axis3,n\n", "has no header")):
        (tmp_path / "raw.csv").write_bytes(text(top, COUNTS / 1000 - 1, COUNTS[:, 0] / 1000))
        with pytest.raises(InputError, match=message):
            inspect(tmp_path / "raw.csv")
