import pickle
from dataclasses import replace

import numpy as np
import pytest

from har_al.signals import Recording, Segment, Windows, disk_arrays

SAMPLES = np.random.default_rng(0).normal(size=(2, 900, 3)).astype(np.float32)
RECORDING = Recording("r", "p", 50.0, ("a", "b", "c"), (Segment(0.0, SAMPLES[0]), Segment(60.0, SAMPLES[1, :, ::-1])))


@pytest.fixture
def full(monkeypatch, tmp_path):
    monkeypatch.setattr(disk_arrays, "IN_MEMORY", SAMPLES.nbytes)
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path / "cache"))
    full = disk_arrays.DiskArrays()
    assert full.keep(RECORDING) is RECORDING
    return full


def test_a_shelved_recording_is_the_same_but_holds_no_samples(full, tmp_path):
    kept = full.keep(RECORDING)
    assert not any(isinstance(value, np.ndarray) for segment in kept.segments for value in vars(segment).values())
    assert not list((tmp_path / "cache").iterdir())
    assert kept.fingerprint == RECORDING.fingerprint
    np.testing.assert_array_equal(Windows([kept], 100, 50).signals(), Windows([RECORDING], 100, 50).signals())


def test_its_segments_can_be_pickled_and_replaced(full):
    segment = full.keep(RECORDING).segments[0]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(segment)).samples, SAMPLES[0])
    np.testing.assert_array_equal(replace(segment, start=5.0).samples, SAMPLES[0])


def test_without_a_disk_it_stays_in_memory(full, tmp_path):
    (tmp_path / "cache").touch()
    assert full.keep(RECORDING) is RECORDING
