from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from matplotlib.colors import to_rgba

import har_al
from har_al.datasets.calendar import by_day, minutes_by_day
from har_al.features import Moments
from har_al.reports.figures.daily_timelines import day_by_day
from har_al.reports.figures.style import COLOURS
from har_al.representations import Features
from har_al.signals import Recording

CLASSES = ("sit", "walk")
EVENING = datetime(2024, 3, 9, 23)


def days_of(*recordings):
    """Each recording is its name, its clock, and its bouts in minutes. The name begins with the person's."""
    rows = [(name, 60.0 * start, 60.0 * end, label) for name, _, *bouts in recordings for start, end, label in bouts]
    made = [Recording(name, name.split("/")[0], 1.0, (), (), clock) for name, clock, *_ in recordings]
    return by_day(pl.DataFrame(rows, ["recording", "start", "end", "label"], orient="row"), made)


def minutes(*recordings):
    """The minutes of sitting and of walking, for each person and day."""
    return minutes_by_day(days_of(*recordings), CLASSES).pivot("label", index=["person", "day"]).rows()


@pytest.mark.parametrize("clock", [EVENING, EVENING.replace(tzinfo=timezone(timedelta(hours=13)))])
def test_a_bout_is_cut_at_each_local_midnight_and_a_gap_is_not_counted(clock):
    assert minutes(("ann", clock, (0, 10, "walk"), (40, 1510, "sit"))) == [
        ("ann", "2024-03-09", 20, 10),
        ("ann", "2024-03-10", 1440, 0),
        ("ann", "2024-03-11", 10, 0),
    ]


def test_a_bout_that_ends_at_midnight_opens_no_day():
    assert minutes(("ann", EVENING, (0, 60, "sit"))) == [("ann", "2024-03-09", 60, 0)]


def test_a_persons_recordings_add_up_and_people_come_in_natural_order():
    assert minutes(
        ("p10/a", EVENING, (0, 5, "sit")),
        ("p2/late", EVENING, (0, 7, "sit")),
        ("p2/morning", EVENING - timedelta(hours=14), (0, 2, "sit"), (2, 3, "walk")),
        ("p2/z", EVENING - timedelta(days=3), (0, 4, "walk")),
    ) == [("p2", "2024-03-06", 0, 4), ("p2", "2024-03-09", 9, 1), ("p10", "2024-03-09", 5, 0)]


def test_time_that_two_recordings_share_counts_once():
    later = ("ann/b", EVENING + timedelta(minutes=5), (0, 5, "walk"), (5, 25, "walk"))
    with pytest.warns(har_al.InputWarning, match="'ann' overlap on the clock for 15 min"):
        assert minutes(("ann/a", EVENING, (0, 20, "sit")), later) == [("ann", "2024-03-09", 20, 10)]


@pytest.mark.parametrize("hours", [-1, 1])
def test_the_day_when_the_clock_changes_has_23_or_25_hours(hours):
    before, after = timezone(timedelta(hours=1)), timezone(timedelta(hours=1 + hours))
    first = Recording("a", "ann", 1.0, (), (), EVENING.replace(tzinfo=before), ((3.5 * 3600, hours * 3600),))
    second = Recording("b", "ann", 1.0, (), (), (first.clock + timedelta(hours=4)).astimezone(after))
    bouts = pl.DataFrame({"recording": ["a", "b"], "start": 0.0, "end": [4 * 3600.0, 30 * 3600.0], "label": "sit"})
    spent = minutes_by_day(by_day(bouts, [first, second]), ["sit"])
    assert (spent["minutes"] / 60).to_list() == [1, 24 - hours, 9 + hours]


def test_a_recording_without_a_clock_has_days_of_its_own():
    assert minutes(
        ("ann/a", None, (0, 1500, "sit")), ("ann/b", None, (0, 3, "walk")), ("ann/c", EVENING, (0, 2, "walk"))
    ) == [
        ("ann", "2024-03-09", 0, 2),
        ("ann", "ann/a day 1", 1440, 0),
        ("ann", "ann/a day 2", 60, 0),
        ("ann", "ann/b day 1", 0, 3),
    ]


def test_the_figure_shows_each_day_on_the_clock_and_leaves_gaps_blank():
    days = days_of(("ann", EVENING, (0, 420, "sit"), (780, 1140, "walk")), ("bob", None, (0, 3, "walk")))
    clocked, unclocked = day_by_day(days, CLASSES).axes
    assert [label.get_text().split() for label in clocked.get_yticklabels()] == [
        ["ann", "2024-03-09"],
        ["ann", "2024-03-10"],
    ]
    quarters = clocked.images[1].get_array()[0].reshape(4, -1, 4)
    for quarter, colour in zip(quarters, (COLOURS[0], "none", COLOURS[1], "none"), strict=True):
        assert np.allclose(quarter, to_rgba(colour))
    assert (clocked.get_xlim(), unclocked.get_xlim()) == ((0, 86400), (0, 180))


@pytest.fixture
def night(fit, newcomer, write_tables, tmp_path):
    """A model, and two minutes that begin 45 s before midnight and lack the 20 s from 60 s on."""
    path = write_tables(newcomer, tmp_path / "new", labelled=False) / "p4.csv"
    times = pl.Series([datetime(2024, 3, 9, 23, 59, 15) + timedelta(milliseconds=40 * at) for at in range(3000)])
    table = pl.read_csv(path).with_columns(time=times)
    pl.concat([table[:1500], table[2000:]]).write_csv(path)
    return fit(representation=Features(Moments())), path


def test_overlapping_windows_are_not_counted_twice(cli, night):
    cli.succeeds("predict", *night, "--out p.csv --minutes m.csv")
    spent, windows = pl.read_csv("m.csv"), pl.read_csv("p.csv")
    assert spent.columns == ["person", "day", "label", "minutes"]
    starts, ends = windows["start"].to_numpy(), windows["end"].to_numpy()
    for day, label, found in spent.drop("person").rows():
        moments = np.arange(0.005, 45, 0.01) if day == "2024-03-09" else np.arange(45.005, 120, 0.01)
        nearest = np.abs(moments[:, None] - (starts + ends) / 2).argmin(axis=1)
        within = (starts[nearest] < moments) & (moments < ends[nearest])
        assert found == pytest.approx((windows["label"][nearest].filter(within) == label).sum() / 6000, abs=0.001)
    assert spent["minutes"].sum() == pytest.approx((58.88 + 39.68) / 60, abs=0.005)


@pytest.mark.parametrize(("name", "mark"), [("t.PNG", b"\x89PNG"), ("t.svg", b"2024-03-10"), ("t.pdf", b"%PDF")])
def test_the_summaries_replace_their_earlier_selves(cli, night, name, mark):
    for _ in range(2):
        cli.succeeds("predict", *night, "--out p.csv --minutes m.csv --features f.csv --timeline", name)
    assert mark in Path(name).read_bytes()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--minutes new/p4.csv", "something other than minutes by day"),
        ("--features new/p4.csv", "something other than features"),
        ("--minutes ./p.csv", "--out and --minutes both name"),
        ("--timeline t.jpg", "must end in .png, .svg or .pdf"),
        ("--vote", "--vote needs --smooth"),
    ],
)
def test_a_bad_flag_is_refused_before_anything_is_written(cli, night, flags, message):
    assert message in cli.refuses("predict", *night, "--out p.csv", flags)
    assert not Path("p.csv").exists()
