import numpy as np

from har_al.datasets.simulated.free_living import simulate_days
from har_al.signals.steps import bounce, step_times


def test_a_seed_fixes_everything_and_more_people_or_days_change_nothing():
    few, more = simulate_days(people=1, days=1, minutes=3), simulate_days(people=2, days=2, minutes=3)
    assert few.recordings[0].fingerprint == more.recordings[0].fingerprint
    np.testing.assert_array_equal(few.recordings[0].companions.track, more.recordings[0].companions.track)
    assert few.fingerprint != simulate_days(people=1, days=1, minutes=3, seed=1).fingerprint


def test_the_signals_the_counter_and_the_track_tell_one_story():
    days = simulate_days(people=1, days=1, minutes=120)
    (day,) = days.recordings
    assert len(days.classes) == 6
    start, end = days.labels.table.filter(label="running").select("start", "end").row(0)
    running = day.segments[0].samples[int(start * day.rate) : int(end * day.rate), :3]
    counted = day.companions.steps.between(np.array([start]), np.array([end]))[0]
    assert abs(len(step_times(bounce(running, day.rate), day.rate)) - counted) < 6
    track = day.companions.track
    assert 2 < np.median(track.take((start < track.time) & (track.time < end)).leg_speeds) < 4.5
