"""Times of day as people type them, on a recording from 09:00 to 15:00."""

import pytest

from har_al.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("error")
DAY = "2025-03-13"


@pytest.fixture
def minutes(read, recording):
    def minutes(text, **coding):
        rows = read(text, [recording(hours=6, clock=f"{DAY} 09:00")], **coding)
        return [(start / 60, end / 60) for _, start, end, _ in rows]

    return minutes


@pytest.mark.parametrize(
    "times",
    [
        ("9.00", "9.20", "13.45"),
        ("0900", "0920", "1345"),
        ("9am", "9:20 a.m.", "1.45PM"),
        ("9h", "9h20", "13h45"),
        ("9:00", "9.20", "1345"),
        ("9 Uhr", "9.20 Uhr", "13.45 Uhr"),
    ],
    ids=" ".join,
)
def test_each_spelling_in_intervals_ranges_and_diaries(minutes, times):
    first, second, third = times
    for text in (
        f"date,start,end,activity\n{DAY},{first},{second},sit\n,{second},{third},walk\n",
        f"date,time,activity\n{DAY},{first}-{second},sit\n{DAY},{second} \u2013 {third},walk\n",
        f"date,time,activity\n{DAY},{first},sit\n{DAY},{second} to {third},walk\n",
        f"time,activity\n{DAY} {first},sit\n{DAY} {second},walk\n{DAY} {third},\n",
    ):
        assert minutes(text) == [(0, 20), (20, 285)], text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time,activity\n09:00-09:20,sit\n09:20-09:45,walk", [(0, 20), (20, 45)]),
        ("time,activity\n9-10am,sit\n11-1pm,walk\n1-2pm,sit", [(0, 60), (120, 240), (240, 300)]),
        (f"time,activity\n{DAY} 09:00-10:00,sit\n{DAY} 10:00-11:30,walk", [(0, 60), (60, 150)]),
        (f"time,activity\n{DAY} 09:00-05:00,sit\n{DAY} 10:00-05:00,", [(0, 60)]),
        ("start,end,activity\n0900,0920,sit\n11am,noon,walk", [(0, 20), (120, 180)]),
        (f"date,start (hh.mm),end,activity\n{DAY},9,9.2,sit", [(0, 20)]),
        (f"date,start (s),end (s),activity\n{DAY},900,1200,sit", [(15, 20)]),
        (f"date,start,end,activity\n{DAY},0,90,sit", [(0, 1.5)]),
        ("time,activity\n0-60,sit\n60-600,walk", [(0, 1), (1, 10)]),
    ],
)
def test_other_forms(minutes, text, expected):
    assert minutes(text + "\n") == expected


@pytest.mark.parametrize(
    "row", [f"{DAY},9,9.2", f"{DAY},900,920", f"{DAY},9.25,9.50", f"{DAY},9.50,9.75", ",9.00,9.20"]
)
def test_what_could_be_seconds_or_a_time_of_day_is_asked_about(minutes, row):
    with pytest.raises(InputError, match=r"could be a time of day or seconds.*start \(hhmm\)"):
        minutes(f"date,start,end,activity\n{row},sit\n")


def test_doubtful_times_are_warned_of(minutes):
    with pytest.warns(InputWarning, match="'900' is taken to be seconds"):
        minutes("start,end,activity\n900,920,sit\n920,945,walk\n")
    with pytest.warns(InputWarning, match="'9' is taken to be seconds"):
        minutes("start,end,activity\n9,9.2,sit\n9.2,9.45,walk\n")
    with pytest.warns(InputWarning) as said:
        minutes("start,end,activity\n11:30,12:30,sit\n12:30,1:15,walk\n")
    assert "add pm" in str(said[0].message)


def test_times_that_a_spreadsheet_cut_are_refused_as_such(minutes):
    with pytest.raises(InputError, match="spreadsheet has dropped the date and the hour"):
        minutes("start,end,activity\n20:00.0,25:00.5,sit\n")
