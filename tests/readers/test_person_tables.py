"""A study's calendar and its sleep diary."""

from datetime import date, datetime, time

import openpyxl
import pytest

from har_al import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.person_tables import for_people
from har_al.readers.sleep_diary import read_sleep_diary
from har_al.readers.study_calendar import DayPart, PersonCalendar, read_calendar
from har_al.readers.times.dates import wall_seconds

MONDAY = (date(2024, 5, 13) - date(1970, 1, 1)).days
NIGHTS = [
    (wall_seconds(datetime(2024, 5, 13, 23, 15)), wall_seconds(datetime(2024, 5, 14, 7))),
    (wall_seconds(datetime(2024, 5, 15, 0, 30)), wall_seconds(datetime(2024, 5, 15, 7, 45))),
]
ROW = PersonCalendar(MONDAY, MONDAY + 6, (DayPart("school", 30_600, 54_000, frozenset(range(5))),), ("01",))


@pytest.fixture
def file(tmp_path):
    def file(content):
        if isinstance(content, str):
            (path := tmp_path / "table.csv").write_text(content.replace("|", "\n") + "\n", encoding="utf-8-sig")
            return path
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(path := tmp_path / "table.xlsx")
        return path

    return file


@pytest.mark.parametrize(
    "content",
    [
        "person,night,onset,wake|p1,2024-05-14,00:30,07:45|p1,2024-05-13,23:15,07:00|p1,2024-05-15,,",
        "ID;Night;Bedtime;Wake up|p1;13.05.2024;11:15 pm;7am|p1;14.05.2024;12:30 am;7.45",
        "person,onset,wake|p1,2024-05-13T23:15:00,2024-05-14T07:00:00|p1,2024-05-15 00:30,2024-05-15 07:45",
        "person,night,bedtime,onset,wake|p1,2024-05-13,21:00,23:15,07:00|p1,2024-05-14,21:00,00:30,07:45",
        "person,onset,wake|p1,2024-05-13T23:15+02:00,07:00|p1,2024-05-15T00:30+02:00,07:45",
        [
            ["person", "night", "onset", "wake"],
            ["p1", date(2024, 5, 13), time(23, 15), time(7)],
            ["p1", date(2024, 5, 14), time(0, 30), time(7, 45)],
        ],
    ],
)
def test_a_diary_in_several_forms(file, content):
    assert read_sleep_diary(file(content), Reading()) == {"p1": NIGHTS}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("person,date,onset,wake|p1,2024-05-13,23:15,07:00", "Add a column 'night'"),
        ("person,night,onset,wake|p1,2024-05-13,11:15,07:00", "line 2.*24-hour clock"),
        ("person,night,onset,wake|p1,,23:15,07:00", "line 2.*not a date"),
        ("person,night,onset,wake|p1,05/06/2024,23:15,07:00", "day_first"),
        ("person,night,onset,wake|p1,2024-05-13,late,07:00", "line 2.*'late' is not a time"),
        ("person,night,onset,wake|p1,2024-05-13,23:15,07:00|p1,2024-05-13,01:00,06:00", "line 3.*within another"),
        ("person,night,bedtime,asleep,wake|p1,2024-05-13,21:00,23:15,07:00", "'bedtime' and 'asleep'"),
        ("person,night|p1,2024-05-13", "no columns for the onset"),
        ("night,onset,wake|2024-05-13,23:15,07:00", "person,night,onset,wake"),
    ],
)
def test_a_doubtful_diary_is_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_sleep_diary(file(content), Reading())


@pytest.mark.parametrize(
    "content",
    [
        "person,first_day,last_day,school_start,school_end,school_days,wave|7,2024-05-13,2024-05-19,08:30,15:00,mon-fri,01",
        "ID;Start date;End date;school start;school end;school days;wave|7;13/05/2024;19/05/2024;8:30;3pm;Mon-Fri;01",
        [
            ["person", "first_day", "last_day", "school_start", "school_end", "school_days", "wave"],
            [7, date(2024, 5, 13), date(2024, 5, 19), time(8, 30), time(15), "mon-fri", "01"],
        ],
    ],
)
def test_a_calendar_in_several_forms(file, content):
    assert read_calendar(file(content), Reading()) == ({"7": ROW}, ("wave",), ("school",))


def test_a_calendars_cells_may_be_empty_and_a_part_may_pass_midnight(file):
    people = read_calendar(file("person,first_day,work_start,work_end|a,,22:00,06:00|b,2024-05-13,,"), Reading()).people
    assert people["a"] == PersonCalendar(parts=(DayPart("work", 22 * 3600, 30 * 3600, frozenset(range(7))),))
    assert people["b"] == PersonCalendar(MONDAY)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("person,wave|a,1|a,2", "line 3.*has a row already"),
        ("person,first_day,last_day|a,2024-05-13,2024-05-12", "before the first day"),
        ("person,first_day|a,soon", "'soon' is not a date"),
        ("person,work_start|a,08:00", "both work_start and work_end"),
        ("person,work_start,work_end|a,08:00,", "must both be filled"),
        ("person,wear_start,wear_end|a,2024-05-13,2024-05-19", "first_day and last_day"),
        ("person,work_start,work_end,work_days|a,08:00,16:00,often", "not a list of days"),
        ("person,wear_start,wear_end|a,2024-05-13 10:00,2024-05-19 14:00", "first_day and last_day"),
        ("person,school_start,school_end|a,8:30,3:00", "24-hour clock"),
        ("person,school|a,08:30-15:00", "school_start and school_end"),
    ],
)
def test_a_doubtful_calendar_is_refused(file, content, message):
    with pytest.raises(InputError, match=message):
        read_calendar(file(content), Reading())


def test_names_match_despite_a_spreadsheets_changes():
    with pytest.warns(InputWarning, match="'9', of whom there is no recording"):
        assert for_people({"7": 1, "P2": 2, "9": 3}, ["007", "p2"], "table") == {"007": 1, "p2": 2}
    with pytest.raises(InputError, match="but the recordings are of 'p2'"):
        for_people({"9": 3}, ["p2"], "table")
