import numpy as np
import polars as pl
import pytest
from scipy.signal import welch
from scipy.spatial.transform import Rotation

import har_al
from har_al.signals.step_counter import LONGEST_MISLABELLED, find_steps, steps_on_foot

# The amplitudes in g of a stride's first three harmonics, vertically and forwards. The second harmonic is the step.
GAITS = {
    "trunk": ([0.0, 0.25, 0.0], [0.05, 0.1, 0.0]),
    "wrist": ([0.25, 0.18, 0.04], [0.35, 0.05, 0.0]),
    "thigh": ([0.15, 0.3, 0.3], [0.4, 0.2, 0.2]),
}


def gait(placement="trunk", cadence=108, rate=50, seconds=60, gravity=1, seed=0):
    """A sensor in a random orientation. The steps are at whole multiples of 60 / cadence seconds."""
    time = np.arange(round(seconds * rate)) / rate
    harmonics = np.cos(np.pi * cadence / 60 * np.outer([1, 2, 3], time) + [[0.7], [0], [2.0]])
    up, forwards = np.array(GAITS[placement]) @ harmonics
    samples = Rotation.random(random_state=seed).apply(np.column_stack([forwards, 0 * up, gravity + up]))
    return np.float32(samples + np.random.default_rng(seed).normal(0, 0.01, samples.shape))


@pytest.mark.parametrize("rate", [10, 12.5, 30, 48.7, 100, 200])
@pytest.mark.parametrize("cadence", [80, 108, 170])
@pytest.mark.parametrize("placement", GAITS)
def test_both_legs_are_counted(placement, cadence, rate):
    assert len(find_steps(gait(placement, cadence, rate), rate)) == pytest.approx(cadence, abs=3)


@pytest.mark.parametrize("rate", [12.5, 100])
def test_steps_are_at_the_peaks_of_the_bounce(rate):
    steps = find_steps(gait(cadence=100, rate=rate), rate)
    assert steps.dtype == np.float64
    assert steps[(steps > 5.1) & (steps < 54.9)] == pytest.approx(0.6 * np.arange(9, 92), abs=0.02)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("placement", ["trunk", "thigh"])
def test_gravity_may_have_been_removed(placement, seed):
    assert len(find_steps(gait(placement, gravity=0, seed=seed), 50)) == pytest.approx(108, abs=2)


@pytest.mark.parametrize("rate", [1, 10, 200])
@pytest.mark.parametrize("seconds", [0, 0.1, 1, 2.5])
def test_very_short_input_has_no_steps(seconds, rate):
    assert find_steps(gait(rate=200)[:: 200 // rate][: round(seconds * rate)], rate).shape == (0,)


def test_rest_vibration_and_a_few_bumps_are_not_steps():
    time = np.arange(3000) / 50
    bounce = np.sin(2 * np.pi * 1.5 * time)
    for movement in (0 * time, 0.07 * bounce, 0.3 * np.sin(2 * np.pi * 12 * time), 0.3 * bounce * (time % 20 < 2)):
        assert not len(find_steps(np.float32(np.outer(1 + movement, [0, 0, 1])), 50))
    assert not len(find_steps(np.zeros((3000, 3), np.float32), 50))


def test_irregular_shaking_has_under_a_third_of_the_steps_of_a_walk():
    noise = np.float32(np.random.default_rng(0).normal([0, 0, 1], 0.3, (30000, 3)))
    assert len(find_steps(noise, 50)) < len(find_steps(gait(seconds=600), 50)) / 3


def test_a_higher_least_peak_leaves_out_gentle_steps():
    assert not len(find_steps(gait(), 50, least_peak=0.3))


def test_a_short_walk_between_rests_is_counted():
    walk = gait(seconds=10)
    rest = np.tile(walk.mean(axis=0), (1000, 1))
    steps = find_steps(np.vstack([rest, walk, rest]), 50)
    assert len(steps) == pytest.approx(18, abs=2)
    assert 19 < steps[0] < steps[-1] < 31


def test_overlapping_pieces_give_the_steps_of_the_whole():
    samples = np.vstack([gait("wrist", 103, 100), gait("wrist", 119, 100)])
    whole, pieces = find_steps(samples, 100), []
    for start in range(0, 120, 25):
        first = max(0, start - 15)
        steps = first + find_steps(samples[100 * first : 100 * (start + 40)], 100)
        pieces.append(steps[(start <= steps) & (steps < start + 25)])
    assert np.concatenate(pieces) == pytest.approx(whole, abs=0.05)


@pytest.mark.parametrize(
    ("steps", "on_foot", "kept"),
    [
        ("", "", ""),
        ("000", "111", "000"),
        ("222", "000", "000"),
        ("22122", "10001", "22122"),
        ("12012", "10001", "12012"),
        ("22222", "01100", "02200"),
        ("2220022", "1000001", "2000002"),
    ],
)
def test_steps_count_on_foot_and_inside_an_unbroken_walk(steps, on_foot, kept):
    steps, on_foot, kept = (np.array(list(digits), dtype=int) for digits in (steps, on_foot, kept))
    assert steps_on_foot(steps, on_foot == 1).tolist() == kept.tolist()


@pytest.mark.parametrize(("seconds", "counted"), [(LONGEST_MISLABELLED, True), (LONGEST_MISLABELLED + 1, False)])
def test_a_longer_ride_between_two_walks_does_not_count(seconds, counted):
    on_foot = np.repeat([True, False, True], [600, seconds, 600])
    assert steps_on_foot(np.full(len(on_foot), 2), on_foot).sum() == 2 * (1200 + seconds * counted)


def test_real_walks_are_within_three_percent(real_data):
    errors = []
    for name, _, steps in pl.read_csv(real_data / "walks-truth.csv").rows()[1::4]:
        (walk,) = har_al.load(real_data / "walks" / f"{name}.csv", calibrate=False).recordings
        errors.append(len(find_steps(walk.segments[0].samples, walk.rate)) / steps - 1)
    assert np.mean(np.abs(errors)) < 0.03


def test_real_wrists_step_at_their_spectral_peak(real_data):
    wisdm, ratios = har_al.load(real_data / "panel/wisdm-wrist", calibrate=False), []
    walks = set(wisdm.labels.table.filter(label="walking")["recording"])
    for walk in (one for one in wisdm.recordings if one.name in walks):
        samples = walk.segments[0].samples
        frequencies, power = welch(np.linalg.norm(samples, axis=1), walk.rate, nperseg=160, nfft=1024)
        peak = frequencies[(power * (frequencies > 1.25) * (frequencies < 2.5)).argmax()]
        ratios.append(len(find_steps(samples, walk.rate)) / walk.duration / peak)
    assert np.mean(np.abs(np.subtract(ratios, 1)) < 0.1) > 0.85


def test_real_drives_have_few_steps(real_data):
    trips = har_al.load(real_data / "trips", labels=real_data / "trips-truth.csv", calibrate=False)
    names = set(trips.labels.table.filter(label="transportation")["recording"])
    drives = [one for one in trips.recordings if one.name in names]
    assert np.median([len(find_steps(one.segments[0].samples, one.rate)) * 1800 / one.duration for one in drives]) < 40
