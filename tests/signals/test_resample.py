from dataclasses import replace

import numpy as np
import pytest

from har_al.errors import InputError
from har_al.signals import Recording, Segment, chunks
from har_al.signals.resample import even_segments, resample, sampling_rate


def tone(times, hertz):
    return np.sin(2 * np.pi * hertz * times + 0.7)


def recording(rate, *columns):
    samples = np.stack(columns, axis=1).astype(np.float32)
    return Recording("r", "p", rate, tuple("abc"[: len(columns)]), (Segment(3.0, samples),))


@pytest.mark.parametrize(("old", "new"), [(100, 50), (30, 50), (49.93, 50), (51.2, 50), (400, 20), (20, 100)])
def test_a_slow_tone_keeps_its_size_and_phase_and_gravity_is_exact(old, new):
    times = np.arange(int(60 * old)) / old
    result = resample(recording(old, tone(times, 3), np.ones_like(times)), new)
    (segment,) = result.segments
    assert (result.rate, segment.start) == (new, 3.0)
    assert len(segment.samples) == pytest.approx(len(times) / old * new, abs=1)
    expected = tone(np.arange(len(segment.samples)) / new, 3)
    np.testing.assert_allclose(segment.samples[new:-new, 0], expected[new:-new], atol=2e-3)
    np.testing.assert_allclose(segment.samples[:, 1], 1, atol=1e-6)


@pytest.mark.parametrize("hertz", [25.5, 35, 48])
def test_a_tone_too_fast_for_the_new_rate_vanishes(hertz):
    result = resample(recording(100, tone(np.arange(2000) / 100, hertz)), 50)
    assert np.abs(result.segments[0].samples[100:-100]).max() < 1e-3


def test_a_slow_tilt_does_not_ring_at_the_edges():
    result = resample(recording(100, 1 - np.arange(500) / 1000), 30)
    np.testing.assert_allclose(result.segments[0].samples[:, 0], 1 - np.arange(150) / 300, atol=1e-3)


@pytest.mark.parametrize("count", [1, 2, 5])
@pytest.mark.parametrize("rate", [20, 200])
def test_tiny_segments_survive(count, rate):
    np.testing.assert_allclose(resample(recording(50, np.ones(count)), rate).segments[0].samples, 1, atol=1e-5)


def test_the_same_rate_changes_nothing():
    original = recording(50, np.ones(9))
    assert resample(original, 50) is original


@pytest.mark.parametrize("rate", [0, -1, float("nan"), 1e9])
def test_absurd_rates_are_refused(rate):
    with pytest.raises(InputError):
        resample(recording(50, np.ones(9)), rate)


@pytest.mark.parametrize("rate", [12.5, 30, 50, 51.2, 98.7, 100, 128, 400])
def test_the_rate_is_found_in_times_rounded_to_milliseconds(rate):
    times = (np.arange(3000) / rate).round(3)
    assert sampling_rate(times) == pytest.approx(rate, rel=0 if rate != 98.7 else 0.004)


def test_jitter_lost_samples_and_gaps_leave_the_rate_round():
    rng = np.random.default_rng(0)
    times = np.arange(3000) / 50 + rng.uniform(-0.003, 0.003, 3000)
    times[1000:] += 500
    assert sampling_rate(times[rng.random(3000) > 0.1]) == 50.0


def test_samples_that_arrive_in_bursts_give_their_mean_rate():
    times = np.repeat(np.arange(500) * 0.08, 4) + np.tile(np.arange(4) * 0.001, 500)
    assert sampling_rate(times) == 50.0


def test_even_samples_pass_unchanged_and_a_gap_splits_them():
    values = np.random.default_rng(0).normal(size=(200, 2)).astype(np.float32)
    first, second = even_segments(np.r_[np.arange(120) / 50, 1e9 + np.arange(80) / 50], values, 50)
    assert (first.start, second.start) == (0, 1e9)
    np.testing.assert_array_equal(np.concatenate([first.samples, second.samples]), values)


def test_uneven_samples_land_on_the_true_curve():
    times = np.r_[0, np.random.default_rng(0).uniform(0.01, 0.03, 1000).cumsum()]
    (segment,) = even_segments(times, tone(times, 2)[:, None].astype(np.float32), 50)
    np.testing.assert_allclose(segment.samples[:, 0], tone(np.arange(len(segment.samples)) / 50, 2), atol=0.01)


@pytest.mark.parametrize(("old", "new"), [(100, 25), (30, 25), (12.5, 25), (85.7, 25), (26, 25)])
def test_a_long_recording_differs_only_by_rounding_if_it_need_not_be_exact(old, new, monkeypatch):
    noise = np.random.default_rng(0).normal(size=20_001)
    (long,), (short,) = (recording(old, one, 0 * one + 0.98).segments for one in (noise, noise[:300]))
    given = replace(recording(old, noise, noise), segments=(long, Segment(9000.0, short.samples)))
    assert resample(given, new, exact=False).fingerprint == resample(given, new).fingerprint  # It is not long.
    monkeypatch.setattr(chunks, "PIECE", 2501)
    found, expected = resample(given, new, exact=False), resample(given, new)
    assert (found.fingerprint == expected.fingerprint) == (old in (85.7, 26))
    for one, other in zip(found.segments, expected.segments, strict=True):
        np.testing.assert_allclose(one.samples, other.samples, atol=1e-5)
        assert (one.samples[:, 1] == np.float32(0.98)).all()
