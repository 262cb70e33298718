import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest

from har_al.errors import InputError, InputWarning
from har_al.files import write_csv
from har_al.readers.labels.coding import Coding
from har_al.readers.labels.files import holds_labels, read_labels
from har_al.signals import Recording, Segment

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "recording,start,end,label\n"
PLAIN = Recording("p1/a", "p1", 1, ("x",), (Segment(0, np.zeros((100, 1), "f4")),))
LOCAL = replace(PLAIN, name="local", clock=datetime(2024, 3, 14, 12))
ZONED = replace(PLAIN, name="zoned", clock=datetime(2024, 3, 14, 12, tzinfo=UTC))


@pytest.fixture
def read(tmp_path):
    def read(content, recordings=(PLAIN, LOCAL, ZONED)):
        (tmp_path / "labels.csv").write_text(content, encoding="utf-8")
        return read_labels(tmp_path / "labels.csv", recordings).classes.table.rows()

    return read


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "p1/a,1.5,10,01",
        HEADER + "p1\\a.csv,1.5,10,01\np1/a,20,30,\n",
        "My labels\n\nLabel;End;Start;Recording\n01;10;1,5;p1/a\n",
        "file,start_ms,end_ms,activity\np1/a,1500,10000,01\n",
        "participant,onset,duration,behaviour\nA,1.5,8.5,01\n",
        HEADER + "C:\\study\\p1\\a.csv.gz,00:00:01.5,00:00:10,01",
    ],
)
def test_spellings(read, content):
    assert read(content) == [("p1/a", 1.5, 10, "01")]


def test_one_recording_need_not_be_named(read):
    assert read("start,end,label\n0,5,NA\n", [PLAIN]) == [("p1/a", 0, 5, "NA")]


@pytest.mark.parametrize(
    "row",
    [
        "local,2024-03-14 12:00:10,2024-03-14 12:01",
        "local,2024-03-14T12:00:10+02:00,2024-03-14T12:01:00+02:00",
        "zoned,2024-03-14T14:00:10+02:00,2024-03-14T14:01:00+02:00",
        "zoned,14/03/2024 12:00:10,14/03/2024 12:01:00",
        "zoned,1710417610,1710417660",
        "zoned,1710417610000,1710417660000",
        "local,12:00:10,12:01",
        "local,12:00:10 PM,12:01 PM",
        "local,45365.50011574074,45365.50069444445",
        "local,00:00:10,00:01:00",
    ],
)
def test_clock_times(read, row):
    assert read(f"{HEADER}{row},sit\n") == [(row[:5], 10, 60, "sit")]


def test_our_own_labels_of_overlapping_windows_read_back(tmp_path):
    start = np.arange(6) * 1.28
    rows = {"recording": "p1/a", "start": start, "end": start + 2.56, "label": ["=x"] * 3 + ["-y"] * 3, "confidence": 1}
    write_csv(tmp_path / "labels.csv", pl.DataFrame(rows))
    with pytest.warns(InputWarning, match="lines 4, 5: different labels overlap"):
        labels = read_labels(tmp_path / "labels.csv", [PLAIN]).classes
    assert labels.table.rows() == [("p1/a", 0, 3.84, "=x"), ("p1/a", 5.12, 8.96, "-y")]


@pytest.mark.parametrize(
    ("row", "warning", "kept"),
    [
        ("p9,0,5,sit", "line 3: .*no recording is called 'p9'", []),
        ("p1/a,100,105,sit", "line 3: outside", []),
        ("p1/a,90,105,sit", "line 3: partly outside", [("p1/a", 90, 100, "sit")]),
        ("p1/a,-9,-1,sit", "line 3: outside", []),
        ("p1/a,7,7,sit", "line 3: the label ends as it starts", []),
    ],
)
def test_rows_that_miss_are_reported(read, row, warning, kept):
    with pytest.warns(InputWarning, match=warning):
        assert read(f"{HEADER}p1/a,0,5,walk\n{row}\n") == [("p1/a", 0, 5, "walk"), *kept]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER, "no labels"),
        ("recording,start,end\np1/a,0,5\n", "no column for label"),
        ("start,end,label\n0,5,sit\n", "line 2, column 'start'.*nothing says which"),
        ("recording,start,vege,label\np1/a,0,5,a\np1/a,7,9,b\np1/a,9,20,a\n", "column 'vege'.*call the column `end`"),
        ("recording,start_sample,end_sample,label\np1/a,0,50,sit\n", "--coding.rate"),
        ("recording,start,duration,label\nlocal,12:00,1,sit\n", "line 2, column 'duration'.*no unit"),
        ("time,acc_x,acc_y,acc_z,label\n0,0,0,1,sit\n", "is a recording"),
        (HEADER + "local,5,12:01,sit\n", "line 2, column 'end'.*Write them alike"),
        (HEADER + "p9,0,5,sit\n", "line 2: no recording is called 'p9'. Names are like 'p1/a'"),
        (HEADER + "p1/a,500,600,sit\n", "line 2: .*outside.*lasts 100 s"),
        (HEADER + "p1/a,5,2,sit\n", "line 2, column 'end'.*before"),
        (HEADER + "p1/a,0,,sit\n", "line 2, column 'end'"),
        (HEADER + "p1/a,soon,2,sit\n", "line 2, column 'start'"),
        (HEADER + "local,15:00,15:01,sit\n", "line 2: .*outside.*from 2024-03-14 12:00:00.*--coding.shift"),
        (HEADER + "p1/a,2024-03-14 12:00,2024-03-14 12:01,sit\n", "line 2, column 'start'.*no clock"),
    ],
)
def test_faults(read, content, message):
    with pytest.raises(InputError, match=rf"labels\.csv.*{message}"):
        read(content)


def test_overlaps_agree_with_a_count_for_each_second(read):
    rng = np.random.default_rng(0)
    rows = [(start, start + rng.integers(1, 9), rng.choice(list("abc"))) for start in rng.integers(0, 90, 30)]
    with pytest.warns(InputWarning, match="overlap"):
        labels = read(HEADER + "".join(f"p1/a,{start},{end},{label}\n" for start, end, label in rows))
    for second in range(100):
        claimed = {label for start, end, label in rows if start <= second < end}
        found = {label for _, start, end, label in labels if start <= second < end}
        assert found == (claimed if len(claimed) == 1 else set())


def test_a_last_row_that_breaks_off_is_reported(read):
    with pytest.warns(InputWarning, match="line 3: the last row breaks off"):
        assert read(f"{HEADER}p1/a,0,5,walk\np1/a,5,2") == [("p1/a", 0, 5, "walk")]


@pytest.mark.parametrize("other", ["ben/a", "ben/b"])
def test_two_peoples_labels_are_not_given_to_one(read, other):
    with pytest.raises(InputError, match="no recording is called 'anna/a'"):
        read(f"{HEADER}anna/a,0,5,walk\n{other},5,9,sit\n", [replace(PLAIN, name=name) for name in "ab"])


def test_another_column_of_labels_counted_in_samples_on_another_clock(tmp_path):
    (tmp_path / "a.csv").write_text("start,end,label,Posture\n100,250,tv,sit\n")
    labels = read_labels(tmp_path / "a.csv", [PLAIN], coding=Coding(tier="posture", rate=50, shift=-0.5)).classes
    assert labels.table.rows() == [("p1/a", 1.5, 4.5, "sit")]


@pytest.fixture
def folder(tmp_path):
    def folder(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content)
        return tmp_path

    return folder


def test_files_in_a_folder_are_named_after_their_recordings(folder):
    files = {
        "p1/a.csv": "start,end,label\n0,5,sit\n",
        "local_diary.csv": "time,label\n12:01,walk\n",
        "others.txt": f"{HEADER}zoned,1,2,run\n",
        "p1/samples.csv": "time,x,y,z,label\n0,0,0,1,lie\n",
        "~$open.xlsx": "",
        "runs/old/config.yaml": "",
        "runs/old/labels.csv": f"{HEADER}zoned,1,2,lie\n",
    }
    labels = read_labels(folder(files), [PLAIN, LOCAL, ZONED]).classes.table.rows()
    assert labels == [("local", 60, 100, "walk"), ("p1/a", 0, 5, "sit"), ("zoned", 1, 2, "run")]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("start,end,label\n0,5,walk\n", r"p2\.csv doesn't say which recording"),
        (f"{HEADER}p2,0,5,walk\n", r"p2\.csv, line 2: no recording is called 'p2'"),
        ("age,weight\n30,70\n", r"p2\.csv has no header"),
    ],
)
def test_a_file_about_something_else_is_left_out_of_a_folder(folder, content, warning):
    with pytest.warns(InputWarning, match=warning):
        labels = read_labels(folder({"p1.csv": "start,end,label\n0,5,sit\n", "p2.csv": content}), [PLAIN]).classes
    assert labels.table.rows() == [("p1/a", 0, 5, "sit")]


def test_files_that_disagree_are_both_named(folder):
    with pytest.warns(InputWarning) as caught:
        read_labels(folder({"x.csv": f"{HEADER}p1,0,5,sit\n", "y.csv": f"{HEADER}\np1,4,9,walk\n"}), [PLAIN])
    assert [re.search(r"\w\.csv, line \d", str(one.message))[0] for one in caught] == ["x.csv, line 2", "y.csv, line 3"]


def test_an_empty_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="holds no label files"):
        read_labels(tmp_path, [PLAIN])
    with pytest.raises(InputError, match=r"Can't read .*none\.eaf"):
        read_labels(tmp_path / "none.eaf", [PLAIN])


def test_label_files_are_told_from_others(folder):
    labels = {
        "a.csv": HEADER,
        "b.csv": "time,code\n",
        "c.txt": "<ANNOTATION_DOCUMENT/>",
        "d.json": '{"annotations": []}',
    }
    others = {"e.csv": "time,x,y,z,label\n", "f.csv": "time,steps\n", "g.gpx": "<gpx/>", "h.json": "{}", "i.csv": ""}
    assert {file.name for file in folder(labels | others).iterdir() if holds_labels(file)} == labels.keys()
