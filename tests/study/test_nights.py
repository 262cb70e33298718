"""Sleep, nights and waking days, from movement that is written out by hand."""

import polars as pl
import pytest
from whole_days import ASLEEP, BUSY, CLASSES, GAP, OFF, WALK, Doing, near, person, wall

from har_al import InputWarning
from har_al.measures import Sleep
from har_al.readers.study_calendar import DayPart, PersonCalendar
from har_al.study.days_table import people_table

NOON = "2024-05-13 12:00"
DAY = (11, BUSY), (8, ASLEEP), (5, BUSY)
SAYS_SLEEP = Doing("sleep", answered=True)


def only(table):
    (row,) = table.to_dicts()
    return row


def test_a_night_is_found_and_is_not_waking_time():
    found = person(NOON, *DAY)
    night = only(found.nights)
    assert (night["night"], night["valid"], night["source"], night["weekend"]) == ("2024-05-13", 1, "movement", 0)
    assert near(night["onset"], "2024-05-13 23:00")
    assert near(night["wake"], "2024-05-14 07:00", 10)
    assert night["sleep_minutes"] == night["period_minutes"] == found.days["sleep_minutes"].sum()
    assert found.days["minutes_lying"].sum() == 480
    assert found.days["awake_lying"].sum() == 480 - night["period_minutes"]
    assert found.epochs(30)["asleep"].sum() == 2 * night["sleep_minutes"]


def test_getting_up_at_night_is_waking_within_the_period():
    night = only(person(NOON, (11, BUSY), (4, ASLEEP), (0.1, WALK), (0.65, BUSY), (3.25, ASLEEP), (5, BUSY)).nights)
    assert near(night["wake"], "2024-05-14 07:00", 10)
    assert night["awakenings"] == 1
    assert 45 <= night["awake_minutes"] <= 75


def test_sleep_across_noon_is_one_period():
    night = only(person(NOON, (21, BUSY), (7, ASLEEP), (5, BUSY)).nights)
    assert night["night"] == "2024-05-13"
    assert near(night["onset"], "2024-05-14 09:00")
    assert near(night["wake"], "2024-05-14 16:00", 10)


def test_a_still_hour_or_two_by_day_is_no_night():
    found = person("2024-05-13 08:00", (4, BUSY), (2, ASLEEP), (4, BUSY))
    assert found.nights.is_empty()
    assert found.epochs(60)["asleep"].to_list() == [0] * 600
    assert only(found.days)["sleep_minutes"] is None  # The night was not recorded.


@pytest.mark.parametrize("missing", [OFF, GAP])
def test_a_night_without_wear_is_unknown(missing):
    found = person(NOON, *DAY, (11, BUSY), (8, missing), (17, BUSY))
    known, unknown = found.nights.to_dicts()
    assert [unknown[name] for name in ("night", "valid", "onset", "sleep_minutes")] == ["2024-05-14", 0, None, None]
    assert unknown["note"] == "not worn or not recorded"
    assert found.days["valid", "sleep_minutes"].row(-1) == (1, None)
    assert (
        only(people_table(["ana"], found.days, found.nights, found.layout))["night_sleep_minutes"]
        == known["sleep_minutes"]
    )
    assert found.epochs(30).filter(label="not_worn").select(pl.col("asleep", "steps", "enmo_mg").count()).row(0) == (
        0,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("hours", "note"),
    [
        (((11, BUSY), (4, ASLEEP), (4, OFF), (5, BUSY)), "ended later"),
        (((11, BUSY), (4, GAP), (4, ASLEEP), (5, BUSY)), "begun earlier"),
        (((11, BUSY), (3, ASLEEP), (1.5, OFF), (3.5, ASLEEP), (5, BUSY)), "10% of it is missing"),
        (((11, BUSY), (2, ASLEEP)), "ended later"),
        (((6, ASLEEP), (2, BUSY)), "begun earlier"),
    ],
)
def test_a_night_that_is_cut_short_is_not_valid(hours, note):
    night = only(person(NOON, *hours).nights)
    assert night["valid"] == 0
    assert note in night["note"]


def test_on_a_thigh_a_still_evening_of_sitting_is_not_sleep():
    hours = (6.9, BUSY), (0.1, WALK), (3.5, Doing("sitting")), (0.5, Doing("standing")), (8, ASLEEP), (5, BUSY)
    assert near(only(person(NOON, *hours, placement="thigh").nights)["onset"], "2024-05-13 23:00", 1)
    assert near(only(person(NOON, *hours, placement="wrist").nights)["onset"], "2024-05-13 19:00")


def test_a_diary_gives_the_period_and_the_movement_the_sleep_in_it():
    diary = [("2024-05-13 22:00", "2024-05-14 05:00"), ("2024-05-14 23:00", "2024-05-15 07:00")]
    worn, unworn = person(NOON, *DAY, (10, BUSY), (10, OFF), diary=diary).nights.to_dicts()
    assert [worn[name] for name in ("onset", "wake", "source")] == [
        "2024-05-13T22:00:00",
        "2024-05-14T05:00:00",
        "diary",
    ]
    assert 330 < worn["sleep_minutes"] < 360
    assert [unworn[name] for name in ("period_minutes", "sleep_minutes", "valid")] == [480, None, 0]


def test_a_diary_that_fits_neither_the_dates_nor_the_movement_is_named():
    diary = [("2024-05-13 14:00", "2024-05-13 20:00"), ("2023-05-13 22:00", "2023-05-14 05:00")]
    with pytest.warns(InputWarning, match="1 of the 2 nights"):
        night = only(person(NOON, *DAY, diary=diary).nights)
    assert "little sleep" in night["note"]
    assert night["other_sleep_minutes"] > 400


def test_a_persons_label_of_a_night_replaces_the_period():
    hours = (11, BUSY), (1, ASLEEP), (5, SAYS_SLEEP), (2, ASLEEP), (5, BUSY)
    night = only(person(NOON, *hours, classes=[*CLASSES, "sleep"]).nights)
    assert (night["onset_hour"], night["wake_hour"], night["sleep_minutes"], night["source"]) == (24, 29, 300, "labels")


def test_a_labelled_nap_counts_and_a_single_answer_changes_no_night():
    hours = (2, BUSY), (0.5, SAYS_SLEEP), (8.5, BUSY), (4, ASLEEP), (1 / 1200, SAYS_SLEEP), (4, ASLEEP), (5, BUSY)
    night = only(person(NOON, *hours, classes=[*CLASSES, "sleep"]).nights)
    assert (night["other_sleep_minutes"], night["source"]) == (30, "movement")
    assert night["sleep_minutes"] > 450


@pytest.mark.parametrize(("label", "onset"), [("sitting", "2024-05-14 01:00"), ("lying", "2024-05-13 23:00")])
def test_a_persons_label_means_awake_unless_it_is_lying(label, onset):
    hours = (11, BUSY), (2, Doing(label, answered=True)), (6, ASLEEP), (5, BUSY)
    assert near(only(person(NOON, *hours).nights)["onset"], onset)


@pytest.mark.parametrize("day_start", ["00:00", "04:00", "waking"])
@pytest.mark.parametrize("shift", [3600, -3600])
def test_days_add_up_when_the_clocks_change(shift, day_start):
    calendar = PersonCalendar(parts=(DayPart("night", 22 * 3600, 30 * 3600, frozenset(range(7))),))
    found = person(NOON, *DAY, *DAY, *DAY, changes=((38.5 * 3600, shift),), day_start=day_start, calendar=calendar)
    nights = found.nights
    assert nights["period_minutes"].n_unique() == 1
    assert (nights["wake_hour"] - nights["onset_hour"]).diff()[1] == pytest.approx(shift / 3600)
    lengths = (
        [1440] * 4
        if day_start == "waking"
        else [1440 - shift / 60 * (at == 1 + (day_start == "00:00")) for at in range(4)]
    )
    assert found.days["day_minutes"][1:3].to_list() == pytest.approx(lengths[1:3])
    assert found.day_parts()["day_minutes"].to_list() == [480, 480 - shift / 60, 480]
    assert found.days["wear_minutes"].sum() == pytest.approx(72 * 60)


def test_a_day_from_waking_holds_one_whole_night():
    found = person(NOON, *DAY, (11, BUSY), (10, ASLEEP), (3, BUSY), (11, BUSY), (8, OFF), (5, BUSY), day_start="waking")
    days, nights = found.days, found.nights
    assert days["day"].to_list() == ["2024-05-13", "2024-05-14", "2024-05-15", "2024-05-16"]
    assert days["sleep_minutes"].to_list() == [*nights["sleep_minutes"], None]
    assert days["day_ends"][:2].to_list() == nights["wake"][:2].to_list() == days["day_begins"][1:3].to_list()
    assert days["day_minutes"][1] == 26 * 60
    assert near(days["day_ends"][2], "2024-05-16 08:00", 10)  # The median of the two known wakings.
    filled = days.select(pl.sum_horizontal("^filled_.*$", "unfilled_minutes")).to_series()
    assert filled.to_list() == pytest.approx(days["day_minutes"].to_list())


def test_a_calendar_leaves_out_days_and_nights_and_measures_parts_of_days():
    school = DayPart("school", 8 * 3600, 15 * 3600, frozenset({1}))
    first = wall("2024-05-14") // 86_400
    found = person(
        NOON, *DAY, (1, WALK), (10, BUSY), *DAY[1:], *DAY, calendar=PersonCalendar(first, first + 1, (school,))
    )
    assert found.days["day"].to_list() == ["2024-05-14", "2024-05-15"]
    assert found.nights["night"].to_list() == ["2024-05-14"]
    part = only(found.day_parts())
    assert [part[name] for name in ("day", "part", "day_minutes", "steps")] == ["2024-05-14", "school", 420, 7200]
    assert found.epochs(3600)["day"].null_count() == 24


def test_a_recording_without_a_clock_has_nights_without_times():
    night = only(person(None, *DAY).nights)
    assert (night["night"], night["onset"], night["valid"]) == ("r night 1", None, 1)
    assert night["wake_hour"] == pytest.approx(19, abs=0.2)


def test_the_shortest_period_is_a_setting():
    hours = (2, BUSY), (2, ASLEEP), (2, BUSY)
    assert len(person(NOON, *hours, sleep=Sleep(shortest_hours=1)).nights) == 1


def test_two_nights_without_a_clock_are_two_rows_whenever_the_recording_began():
    nights = person(None, (0.75, BUSY), (8, ASLEEP), (14.5, BUSY), (8, ASLEEP), (10, BUSY)).nights
    assert nights["night", "other_sleep_minutes"].rows() == [("r night 1", 0), ("r night 2", 0)]


@pytest.mark.parametrize(("day_start", "nights"), [("00:00", ["2024-05-14"]), ("waking", ["2024-05-14", "2024-05-15"])])
def test_a_calendar_chooses_nights_by_their_date_and_not_their_bedtime(day_start, nights):
    late, first = ((13, BUSY), (6, ASLEEP), (5, BUSY)), wall("2024-05-14") // 86_400
    found = person(NOON, *late * 3, calendar=PersonCalendar(first, first + 1), day_start=day_start)
    assert found.nights["night"].to_list() == nights


def test_a_part_has_its_own_date_and_the_validity_of_the_day_that_holds_it():
    early = PersonCalendar(parts=(DayPart("early", 0, 6 * 3600, frozenset(range(7))),))
    parts = person(NOON, *DAY, calendar=early, day_start="waking").day_parts()
    assert parts["day", "valid_day"].rows() == [("2024-05-14", 1)]


def test_a_nap_in_a_diary_is_not_the_night():
    night = only(person(NOON, *DAY, diary=[("2024-05-13 13:00", "2024-05-13 14:00")]).nights)
    assert night["source"] == "movement"


def test_days_from_waking_without_a_night_get_a_warning():
    with pytest.warns(InputWarning, match="begin at midnight"):
        person(NOON, (5, BUSY), day_start="waking")
