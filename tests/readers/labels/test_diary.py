from dataclasses import replace
from datetime import date, datetime, time

import openpyxl
import pytest

from har_al.errors import InputError, InputWarning
from har_al.readers.labels.files import read_labels

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

NIGHT = [(0, 1.5, "tv"), (1.5, 2.5, "walk"), (2.5, 9, "sleep")]


@pytest.fixture
def night(recording):
    return recording(hours=10, clock="2024-03-14 22:00")


@pytest.fixture
def hours(read, night):
    def hours(content, recordings=(night,), **coding):
        return [(start / 3600, end / 3600, label) for _, start, end, label in read(content, recordings, **coding)]

    return hours


@pytest.mark.parametrize(
    "content",
    [
        "time,label\n21:40,tv\n23:30,walk\n00:30,sleep\n07:00,\n",
        "Start;Activity;Notes\n9:40 PM;tv;news\n11:30 PM;walk;\n12:30 AM;sleep;\n7:00 AM;END;\n",
        "day,time,code\nThu,21:40,tv\n,23:30,walk\nFri,0:30,sleep\n,7:00,\n",
        "date,time,label\n14.3.2024,21:40,tv\n,23:30,walk\n15.3.2024,00:30,sleep\n,07:00,\n",
        "date,label\n2024-03-15 07:00,\n2024-03-15 00:30,sleep\n2024-03-14 23:30,walk\n2024-03-14 21:40,tv\n",
        "date,time,label\n45365,21:40,tv\n45365,23:30,walk\n45366,00:30,sleep\n45366,07:00,\n",
        "person,start (min),label\nanna,0,tv\nAnna,90,walk\nanna,150,sleep\nanna,540,\n",
        "start,end,label\n00:30,07:00,sleep\n22:00,23:30,tv\n23:30,00:30,walk\n",
        "date,from,to,label\n2024-03-14,22:00,23:30,tv\n,23:30,00:30,walk\n2024-03-15,00:30,07:00,sleep\n",
        "start,duration (min),label\n22:00,90,tv\n23:30,60,walk\n00:30,390,sleep\n",
    ],
)
def test_a_night_however_it_is_written(hours, content):
    assert hours(content) == NIGHT


def test_a_date_that_was_not_moved_on_at_midnight(hours):
    with pytest.warns(InputWarning, match="lines 4, 5: .*put on the next day"):
        assert hours("date,time,label\n2024-03-14,21:40,tv\n,23:30,walk\n,00:30,sleep\n,07:00,\n") == NIGHT


def test_a_diary_that_begins_the_day_before_the_recording(hours, recording):
    late = recording(hours=2, clock="2024-03-15 00:30")
    assert hours("time,label\n23:50,tv\n01:00,sleep\n02:00,\n", [late]) == [(0, 0.5, "tv"), (0.5, 1.5, "sleep")]


def test_days_without_dates_follow_each_other_and_the_first_is_named(hours, recording):
    days = recording(hours=48, clock="2024-03-14 07:00")
    with pytest.warns(InputWarning, match="line 2: .*taken to be on 2024-03-14"):
        labels = hours("time,label\n07:00,up\n20:00,bed\n09:00,up\n23:00,bed\n06:00,\n", [days])
    assert labels == [(0, 13, "up"), (13, 26, "bed"), (26, 40, "up"), (40, 47, "bed")]


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path.read_bytes()


@pytest.mark.parametrize("layout", ["times", "moments", "dates and times"])
def test_excel_cells_and_codes(hours, tmp_path, layout):
    moments = [datetime(2024, 3, *when) for when in ((14, 21, 40), (14, 23, 30), (15, 0), (15, 0, 30), (15, 7))]
    cells = {"times": lambda at: [None, at.time()], "moments": lambda at: [None, at]}.get(
        layout, lambda at: [at.date(), at.time()]
    )
    rows = [[*cells(at), code] for at, code in zip(moments, (1, 3, 4, 0, 10), strict=True)]
    sheets = {"Codes": [["Code", "Means"], [0, "sleep"]], "Diary": [["My week"], [], ["Date", "Time", "Code"], *rows]}
    names = {0: "sleep", 1: "tv", 3: "walk", 4: "walk"}
    assert hours(workbook(tmp_path / "a.xlsx", sheets), name="a.xlsx", rename=names, unlabelled=10) == NIGHT


def test_a_sheet_for_each_day_runs_on_into_the_next(hours, tmp_path):
    header, (first, second) = ["Date", "Time", "Label"], (date(2024, 3, 14), date(2024, 3, 15))
    sheets = {
        "Thursday": [header, [first, time(21, 40), "tv"], [first, time(23, 30), "walk"]],
        "Friday": [header, [second, time(0, 30), "sleep"], [second, time(7), None]],
    }
    assert hours(workbook(tmp_path / "a.xlsx", sheets), name="a.xlsx") == NIGHT


def test_a_sheet_for_each_person_and_its_rows_in_messages(tmp_path, recording):
    people = [recording(name, clock="2024-03-14 08:00") for name in ("anna/a", "ben/a")]
    sheets = {"anna": [["Time", "Label"], [time(8, 30), "sit"]], "ben": [["Time", "Label"], [time(8, 45), "run"]]}
    sheets["ben"].append([time(9, 30), "lie"])
    workbook(tmp_path / "a.xlsx", sheets)
    with pytest.warns(InputWarning, match=r"a\.xlsx.ben, row 3: outside"):
        labels = read_labels(tmp_path / "a.xlsx", people).classes.table.rows()
    assert labels == [("anna/a", 1800, 3600, "sit"), ("ben/a", 2700, 3600, "run")]


def test_an_error_mark_cancels_the_entry_before_it(read):
    diary = "start,label\n0,sit\n100,run\n200,Error\n200,error\n300,walk\n400,\n"
    assert [row[1:] for row in read(diary)] == [(0, 100, "sit"), (300, 400, "walk")]
    assert [row[3] for row in read(diary.replace("200,Error\n", ""), error=None)] == ["sit", "run", "error", "walk"]


def test_a_margin_lies_around_changes_but_not_merged_codes_or_the_recordings_ends(read):
    labels = read("start,code\n0,1\n100,3\n200,4\n300,1\n303,3\n", rename={1: "sit", 3: "move", 4: "move"}, margin=2)
    assert [row[1:] for row in labels] == [(0, 98, "sit"), (102, 298, "move"), (305, 3600, "move")]


def test_one_diary_covers_several_recordings(read, recording):
    days = [recording(f"day{day}", clock=f"2024-03-{day} 08:00") for day in (14, 15, 16)]
    diary = "time,label\n2024-03-14 08:30,sit\n2024-03-14 10:00,\n2024-03-15 07:00,run\n2024-03-15 08:10,lie\n"
    assert read(diary, days) == [("day14", 1800, 3600, "sit"), ("day15", 0, 600, "run"), ("day15", 600, 3600, "lie")]


def test_the_last_entry_ends_with_the_recording_that_it_is_in(read, recording):
    parts = [recording(f"anna/{hour}", clock=f"2024-03-14 {hour}:00") for hour in (10, 15)]
    assert read("time,label\n10:30,sit\n", parts) == [("anna/10", 1800, 3600, "sit")]


def test_whose_diary_it_is_must_be_said_if_people_were_recorded_at_once(read, recording):
    people = [recording(name, clock="2024-03-14 08:00") for name in ("anna/a", "ben/a")]
    with pytest.raises(InputError, match="could be about 'anna/a' or 'ben/a'"):
        read("time,label\n08:30,sit\n", people)
    assert read("time,label\n08:30,sit\n", people, name="ben_diary.csv") == [("ben/a", 1800, 3600, "sit")]


def test_a_diary_in_local_time_beside_a_recording_in_utc(hours, recording):
    utc = recording(hours=10, clock="2024-03-14 20:00Z")
    assert hours("time,label\n21:40,tv\n23:30,walk\n00:30,sleep\n07:00,\n", [utc], shift=-7200) == NIGHT


@pytest.mark.parametrize(("change", "slept_until"), [((4 * 3600, 3600), 8), ((5 * 3600, -3600), 10)])
def test_a_night_in_which_the_clocks_change(hours, night, change, slept_until):
    changed = replace(night, clock_changes=(change,))
    assert hours("time,label\n23:00,sleep\n07:00,\n", [changed]) == [(1, slept_until, "sleep")]


@pytest.mark.parametrize(
    ("rows", "length", "warning", "labels"),
    [
        ("22:00,tv\n23:00,sleep", 10, "line 3: the last entry lasts to the end", [(0, 1, "tv"), (1, 10, "sleep")]),
        ("22:00,tv\n23:00,sleep", 24, "line 3: the last entry would last over 18 hours", [(0, 1, "tv")]),
        ("22:00,tv\n22:00,walk\n23:00,", 10, "line 2: the label ends as it starts", [(0, 1, "walk")]),
        ("20:00,eat\n21:00,tv\n23:00,", 10, "line 2: outside the recording", [(0, 1, "tv")]),
        ("2024-03-14 23:00,\n2024-03-14 22:00,tv\n2024-03-15 01:00,", 10, "line 3: .*sorted", [(0, 1, "tv")]),
    ],
)
def test_doubtful_rows_are_reported(hours, recording, rows, length, warning, labels):
    with pytest.warns(InputWarning, match=warning):
        assert hours(f"time,label\n{rows}\n", [recording(hours=length, clock="2024-03-14 22:00")]) == labels


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("22:30,tv\n22:10,walk", "line 3, column 'time': '22:10' is earlier than the row above"),
        ("22.30,tv\n23.15,walk", "line 2, column 'time': '22.30' could be a time of day"),
        ("22.30,tv\n0.15,walk", "could be a time of day"),
        ("22:30,tv\n,walk", "line 3, column 'time': an empty cell is not a time"),
        ("03/04/2024 22:30,tv", "--reading.day_first"),
    ],
)
def test_what_is_ambiguous_is_refused(hours, rows, message):
    with pytest.raises(InputError, match=message):
        hours(f"time,label\n{rows}\n")


def test_a_class_that_was_not_declared_is_reported_with_its_rows(read):
    with pytest.warns(InputWarning, match=r"lines 3, 5: 'wlak' is not among the classes \(sit, walk\), so left out"):
        labels = read("start,label\n0,Sit\n10,wlak\n20,walk\n30,wlak\n", classes=("sit", "walk"))
    assert [row[1:] for row in labels] == [(0, 10, "sit"), (20, 30, "walk")]


def test_a_code_that_was_not_renamed_is_reported_with_its_row(read):
    with pytest.warns(InputWarning, match="line 3: '7' is not among the classes so far"):
        assert [row[3] for row in read("start,code\n0,1\n50,7\n", rename={1: "sit"})] == ["sit", "7"]
