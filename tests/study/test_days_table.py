"""Days and people, from timelines that are written out by hand."""

from datetime import datetime

import polars as pl
import pytest

from har_al.signals import Recording
from har_al.signals.movement import MOVEMENT
from har_al.study.class_kinds import ClassKinds
from har_al.study.clock_changes import on_local_time, wall_changes
from har_al.study.data_dictionary import typed
from har_al.study.days_table import DayTable, people_columns, people_table
from har_al.study.file_results import Facts
from har_al.study.nights_table import NIGHTS
from har_al.study.person_timeline import PersonTimeline
from har_al.study.settings import SummarySettings

CLASSES = ["sit", "lie", "walk"]
HOUR = 3600.0


def layout(**settings):
    chosen = SummarySettings(groups={"still": ["sit", "lie"]}, **settings)
    return DayTable(CLASSES, chosen, ClassKinds.of(CLASSES, {}, []), CLASSES)


def days(*recordings, zone=None, **settings):
    """Each recording is its clock, its changes, and (hours, label) one after another. No label is a gap."""
    headings, rows, ends = [], [], []
    for number, (clock, changes, bouts) in enumerate(recordings):
        headings.append(Recording(f"r{number}", "ana", 1, (), (), clock and datetime.fromisoformat(clock), changes))
        ends.append(0.0)
        for hours, label in bouts:
            rows += [(f"r{number}", ends[-1], ends[-1] + hours * HOUR, label)] * bool(label)
            ends[-1] += hours * HOUR
    table = layout(**settings)
    timeline = pl.DataFrame(rows, ["recording", "start", "end", "label"], orient="row")
    person = PersonTimeline.of(
        timeline.with_columns(answered=False, faulty=False),
        headings,
        {one.name: pl.DataFrame(schema=MOVEMENT) for one in headings},
        table.activities,
        wall_changes(headings, ends, zone),
        table.settings.day_start_seconds,
    )
    found = table.rows(person.within(person.whole_days()))
    parts = [*(f"minutes_{name}" for name in CLASSES), "not_worn_minutes", "gap_minutes"]
    assert found.select(pl.sum_horizontal(parts)).to_series().to_list() == pytest.approx(found["day_minutes"].to_list())
    filled = found.select(pl.sum_horizontal(*(f"filled_{name}" for name in CLASSES), "unfilled_minutes")).to_series()
    assert filled.to_list() == pytest.approx(found["day_minutes"].to_list())
    return found


def hours(table, *columns):
    return table.select((pl.col(columns) / 60).round(6)).rows()


WEEKEND = ("2024-05-17 20:00", (), [(2, "sit"), (8, "lie"), (1, "walk"), (3, "not_worn"), (2, None), (12, "sit")])


def test_a_day_is_cut_at_midnight():
    table = days(WEEKEND)
    assert table.columns[:7] == ["person", "day", "wear_minutes", "valid", "minutes_sit", "minutes_lie", "minutes_walk"]
    assert table.select("day", "day_of_week", "weekend", "valid").rows() == [
        ("2024-05-17", "Friday", 0, 0),
        ("2024-05-18", "Saturday", 1, 1),
    ]
    columns = "wear_minutes", "minutes_lie", "minutes_still", "not_worn_minutes", "gap_minutes"
    assert hours(table, *columns) == [(4, 2, 4, 0, 20), (19, 6, 18, 3, 2)]


def test_the_start_of_a_day_and_the_criterion_are_settings():
    table = days(WEEKEND, day_start="04:00", valid_hours=8, weekend=["fri"])
    assert table.select("day", "weekend", "valid").rows() == [("2024-05-17", 1, 1), ("2024-05-18", 0, 1)]
    assert hours(table, "wear_minutes", "minutes_lie") == [(8, 6), (15, 2)]


def test_bouts_run_across_midnight_and_across_the_classes_of_a_group():
    table = days(WEEKEND, bout_minutes=[30, 300])
    assert table.select(
        "bouts_30min_still", "bouts_300min_sit", "breaks_still", "breaks_sit", "breaks_walk"
    ).rows() == [
        (1, 0, 0, 1, 0),
        (1, 1, 1, 0, 0),  # Taking the sensor off is no break.
    ]
    assert hours(table, "longest_still", "in_bouts_300min_still", "in_bouts_300min_sit") == [(10, 4, 0), (12, 18, 12)]


def test_a_bout_runs_on_into_the_next_file_but_not_over_a_gap():
    first = ("2024-05-17 08:00", (), [(1, "sit")])
    assert hours(days(first, ("2024-05-17 09:00", (), [(2, "sit")])), "longest_sit") == [(3,)]
    assert hours(days(first, ("2024-05-17 09:01", (), [(2, "sit")])), "longest_sit") == [(2,)]


def test_missing_time_is_filled_from_the_same_time_on_other_days():
    table = days(("2024-05-17 00:00", (), [(24, "sit"), (12, "walk"), (12, "lie"), (6, "not_worn"), (17, "lie")]))
    assert hours(table, "filled_sit", "filled_lie", "filled_walk", "unfilled_minutes")[2] == (3.5, 17.5, 3, 0)
    assert hours(days(WEEKEND), "filled_lie", "unfilled_minutes") == [(8, 5), (6, 5)]


@pytest.mark.parametrize("day_start", ["00:00", "01:00"])
@pytest.mark.parametrize(
    ("clock", "change", "length"),
    [
        ("2024-03-30 12:00", (14 * HOUR, HOUR), 23),
        ("2024-03-30 12:00+01:00", (14 * HOUR, HOUR), 23),
        ("2024-10-26 12:00", (15 * HOUR, -HOUR), 25),
        ("2024-10-26 12:00+02:00", (15 * HOUR, -HOUR), 25),
    ],
)
def test_summer_time(clock, change, length, day_start):
    table = days((clock, (change,), [(20, "lie"), (28, "sit")]), day_start=day_start)
    assert hours(table, "day_minutes") == [(24,), (length,), (24,)]
    assert hours(table, "wear_minutes", "gap_minutes")[1] == (length, 0)
    assert table["longest_lie"][0] == 20 * 60


def test_summer_time_between_files_and_beside_them():
    before, after = (("2024-10-27 00:00", ((3 * HOUR, -HOUR),), [(7, "lie")]), ("2024-10-27 06:00", (), [(18, "sit")]))
    assert hours(days(before, after), "wear_minutes", "day_minutes") == [(25, 25)]
    before, after = (("2024-03-31 00:00+01:00", (), [(1, "lie")]), ("2024-03-31 08:00+02:00", (), [(2, "sit")]))
    assert hours(days(before, after), "gap_minutes", "day_minutes") == [(20, 23)]
    assert hours(days(after, zone="Europe/Oslo"), "day_minutes") == [(23,)]


def test_a_devices_clock_follows_summer_time_once_it_has_a_zone():
    facts = Facts("r", "ana", "r.cwa", 100, [(0, 48 * HOUR)], "2024-03-30T12:00", [], True, None, False, [], [], [], {})
    assert on_local_time(facts, None).clock_changes == ()
    assert on_local_time(facts, "Europe/Oslo").clock_changes == ((14 * HOUR, HOUR),)


def test_without_a_clock_days_have_no_weekday_and_are_not_filled():
    table = days((None, (), [(24, "sit"), (6, "walk")]), day_start="04:00")
    assert table.select("day", "weekend").rows() == [("r0 day 1", None), ("r0 day 2", None)]
    assert hours(table, "wear_minutes", "filled_sit") == [(24, 24), (6, 0)]


def test_people_have_means_over_their_valid_days():
    table = days(("2024-05-16 12:00", (), [(12, "walk"), (24, "sit"), (20, "sit"), (4, "walk"), (18, "lie")]))
    criteria = layout(valid_days=3, valid_weekend_days=2)
    people, columns = people_table(["ana", "bo"], table, typed([], NIGHTS), criteria), people_columns(criteria)
    assert people.columns == [column.name for column in columns]
    assert people.select("person", "valid_days", "included", "recorded_days").rows() == [
        ("ana", 3, 1, 4),
        ("bo", 0, 0, 0),
    ]
    means = hours(people, "wear_minutes", "weekday_minutes_sit", "weekend_minutes_sit", "weekend_minutes_walk")
    assert means == [(22, 24, 10, 2), (None,) * 4]
    assert not people_table(["ana"], table, typed([], NIGHTS), layout(valid_days=4))["included"][0]
