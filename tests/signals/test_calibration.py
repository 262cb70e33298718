from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from har_al.datasets.preprocessing import preprocess
from har_al.signals import Recording, Segment, chunks
from har_al.signals.calibration import corrected, fit_calibrations
from har_al.signals.channels import accelerometers
from har_al.signals.clipping import clipping

CHANNELS = ("acc_x", "acc_y", "acc_z")
GAIN, OFFSET = np.float32([1.04, 0.97, 1.02]), np.float32([0.05, -0.03, 0.02])


def resting(directions, seconds=20):
    samples = np.repeat(directions, 10 * seconds, axis=0)
    return (samples + np.random.default_rng(0).normal(0, 0.004, samples.shape)).astype(np.float32)


def recorded(samples, channels=CHANNELS):
    return Recording("r", "p", 10.0, channels, (Segment(0.0, np.float32(samples)),))


def fit(recording):
    return fit_calibrations(recording)


def calibrated(recording):
    return preprocess(recording, recording.channels, recording.rate, calibrate=True)[0]


SPHERE = resting(Rotation.random(30, random_state=0).apply([0, 0, 1]))


@pytest.mark.parametrize("piece", [chunks.PIECE, 700])
def test_a_known_distortion_is_undone(piece, monkeypatch):
    monkeypatch.setattr(chunks, "PIECE", piece)
    distorted = recorded(SPHERE * GAIN + OFFSET)
    (found,), restored = fit(distorted), calibrated(distorted)
    assert np.abs(restored.segments[0].samples - SPHERE).max() < 0.002
    assert found.error > 0.02 > 0.001 > found.fitted_error
    assert restored.calibrated
    assert calibrated(restored) is restored


def test_each_accelerometer_gets_its_own_and_other_channels_stay():
    channels = ("gyro_x", *(f"{place}_{name}" for place in ("back", "thigh") for name in CHANNELS))
    samples = np.hstack([SPHERE[:, :1], SPHERE * GAIN, SPHERE + OFFSET])
    restored = calibrated(recorded(samples, channels)).segments[0].samples
    np.testing.assert_allclose(restored, np.hstack([SPHERE[:, :1], SPHERE, SPHERE]), atol=0.002)


@pytest.mark.parametrize(
    ("samples", "obstacle"),
    [
        (SPHERE[SPHERE[:, 2] > 0.1], "too few orientations"),
        (resting(np.array([[1, 1, 1], [-1, -1, -1]]) / 3**0.5), "too few orientations"),
        (SPHERE * np.linspace(0.9, 1.1, 30).repeat(200)[:, None], "no gain and offset fit"),
        (SPHERE * 0.01, "never still under gravity"),
        (np.random.default_rng(0).normal(0.5, 0.3, (900, 3)), "never still under gravity"),
    ],
)
def test_data_that_does_not_allow_it_is_left_as_it_is(samples, obstacle):
    recording = recorded(samples * GAIN)
    assert [one.obstacle for one in fit(recording)] == [obstacle]
    assert corrected(recording, fit(recording)).segments is recording.segments


def test_clipping_is_found_where_samples_pile_up():
    lively = np.random.default_rng(0).normal(0, 1.7, (20_000, 3))
    (sensor,), free = accelerometers(CHANNELS), recorded(lively)
    assert clipping(free, sensor) == (None, 0)
    limited = replace(free, segments=(Segment(0.0, np.float32(lively.clip(-4, 3.99))),))
    assert clipping(limited, sensor) == (4, pytest.approx((np.abs(lively).max(axis=1) >= 3.8).mean()))
