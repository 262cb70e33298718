from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from har_al import InputError, InputWarning, load
from har_al.labellers import Cruciani2018, StepsAndGPS
from har_al.signals import Segment
from har_al.signals.gps_and_steps import Logged, Steps

RULE = StepsAndGPS()
SIT, WALK, RUN = (5, 0, 0.005, 0), (3, 110, 0.25, 1.4), (3, 165, 0.6, 3)
BIKE, BUS, TRAIN = (4, 0, 0.25, 5), (4, 0, 0.05, 6), (10, 0, 0.02, 30)


@pytest.mark.parametrize("every", [1, 60])
def test_a_day_of_all_five(outing, spelled, every):
    day = outing(SIT, WALK, RUN, WALK, BIKE, WALK, BUS, every=every)
    assert spelled(RULE, day)[:-1] == "ssssswwwrrrwwwccccwwwttt"


@pytest.mark.parametrize(
    ("bout", "label"),
    [
        ((4, 110, 0.25, 2.9), "c"),  # Slow cycling, with the pedalling counted as steps.
        ((4, 165, 0.25, 3.5), "c"),  # Fast pedalling has no flight.
        ((4, 165, 0.6, 4.5), "r"),  # A fast runner.
        ((4, 165, 0.6, 0), "r"),  # A treadmill.
        ((4, 110, 0.25, 25), "t"),  # Walking along a train.
        ((4, 50, 0.25, 0.5), "."),
        ((4, 0, 0.25, 0), "."),  # Busy, but going nowhere.
    ],
)
def test_what_neither_steps_nor_speed_would_settle_alone(outing, spelled, bout, label):
    assert spelled(RULE, outing(bout)) == 4 * label


def test_running_and_resting_by_turns_is_no_walk(outing, spelled):
    assert spelled(RULE, outing(*[(0.6, 170, 0.6, 2.8), (0.4, 0, 0.005, 0)] * 3)) == "..."


def test_fixes_a_kilometre_out_show_a_long_train_ride_but_not_a_crawl(outing, spelled):
    assert spelled(RULE, outing(TRAIN, every=20, accuracy=1400)) == "t" * 10
    assert spelled(RULE, outing((10, 0, 0.02, 1), every=20, accuracy=1400)) == "." * 10


def test_positions_overrule_a_reported_speed_that_is_too_low_and_a_reported_one_shows_laps(outing, spelled):
    assert spelled(RULE, outing((3, 110, 0.25, 4), reported=1.3)) == "ccc"
    assert spelled(RULE, outing((3, 0, 0.25, 0), reported=5)) == "ccc"


def test_a_speed_of_nought_from_a_mast_is_not_believed(outing, spelled):
    assert spelled(RULE, outing((2, 0, 0.02, 5), every=20, accuracy=900, reported=0)) == ".."


def test_a_stop_is_part_of_a_ride_unless_it_is_long_or_at_its_end(outing, spelled):
    stop = (2, 0, 0.02, 0)
    assert spelled(RULE, outing(BUS, stop, BUS, stop, WALK)) == "tttttttttt..www"
    assert spelled(RULE, outing(BIKE, SIT, BIKE)) == "ccccssssscccc"


def test_without_gps_only_steps_and_lasting_stillness_get_labels(outing, spelled):
    with pytest.warns(InputWarning, match="Fewer than two GPS fixes fall within 'day'"):
        labels = spelled(RULE, outing(SIT, WALK, RUN, BIKE, BUS, (2, 0, 0.005, 0), BUS, every=None))
    assert labels == "ssssswwwrrr" + "." * 14


@pytest.mark.parametrize("rule", [RULE, Cruciani2018()], ids=["default", "paper"])
@pytest.mark.parametrize("fault", ["a single fix", "another day's track"])
def test_a_track_that_shows_nothing_is_as_none(outing, spelled, rule, fault):
    day = outing(WALK, RUN)
    track = day.companions.track
    track = track.take(slice(70, 71)) if fault == "a single fix" else track._replace(time=track.time + 86_400)
    with pytest.warns(InputWarning, match="Fewer than two GPS fixes"):
        assert spelled(rule, replace(day, companions=Logged(track))) == "wwwrrr"


def test_a_step_counter_is_believed_as_far_as_it_reaches(outing, spelled):
    counter = Steps(np.array([0, 60, 120.0]), np.array([0, 0, 110.0]))
    assert spelled(RULE, outing(WALK, steps=counter)) == ".ww"


def test_epochs_start_anew_after_a_gap_and_a_short_rest_joins_the_last(outing):
    day = outing((6, 110, 0.25, 1.4))
    samples = day.segments[0].samples
    parts = (Segment(0.0, samples[:3250]), Segment(200.0, samples[5000:7500]), Segment(350.0, samples[:100]))
    rows = RULE.label([replace(day, segments=parts)])
    assert rows.select("start", "end").rows() == [(0, 60), (60, 130), (200, 260), (260, 300)]


def test_activities_can_be_renamed_and_merged(outing):
    rule = StepsAndGPS(names={"walking": "on foot", "running": "on foot"})
    assert set(rule.label([outing(WALK, RUN)])["label"]) == {"on foot"}
    assert rule.classes == ("sitting", "on foot", "cycling", "transportation")


@pytest.mark.parametrize(
    "setting",
    [{"epoch": 2}, {"walking_speed": (0, 2, 1, 3)}, {"running_cadence": (170, 0)}, {"names": {"swimming": "x"}}],
)
def test_impossible_settings_are_named(setting):
    with pytest.raises(InputError, match=f"weak_labeller.{next(iter(setting))}"):
        StepsAndGPS(**setting)


def test_a_recording_without_an_accelerometer_is_refused(outing):
    with pytest.raises(InputError, match="Steps need an accelerometer, and 'day' has only gyro_x"):
        RULE.label([replace(outing(WALK), channels=("gyro_x", "gyro_y", "gyro_z"))])


def test_real_trips_are_mostly_labelled_and_rightly_even_from_a_fix_a_minute(real_data):
    truth = pl.read_csv(real_data / "trips-truth.csv")
    right, labelled = np.zeros((2, 2))
    for name, label in truth.select("recording", "label").rows():
        (trip,) = load(real_data / "trips" / name).recordings
        track = trip.companions.track
        thinned = replace(trip, companions=Logged(track.take(np.unique(track.time // 60, return_index=True)[1])))
        for at, rows in enumerate(RULE.label([one]) for one in (trip, thinned)):
            labelled[at] += (seconds := rows["end"] - rows["start"]).sum()
            right[at] += seconds.filter(rows["label"] == label).sum()
    assert (right / labelled).min() >= 0.85
    assert labelled.min() >= truth["end"].sum() / 2
