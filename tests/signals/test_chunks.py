import weakref
from dataclasses import replace

import numpy as np

from har_al.signals import Recording, Segment, Windows, chunks


def test_a_long_recording_on_disk_is_measured_once_and_then_let_go(monkeypatch):
    monkeypatch.setattr(chunks, "PIECE", 10)
    calls = []

    @chunks.once_if_long
    def total(recording, channel):
        calls.append(recording.name)
        return sum(segment.samples[:, channel].sum() for segment in recording.segments)

    ones = np.ones((30, 2), np.float32)
    memory = Recording("memory", "", 1, ("a", "b"), (Segment(0, ones), Segment(99, ones)))
    disk = replace(chunks.transformed(memory, lambda samples: samples * [2, 3]), name="disk")
    assert [total(memory, 0), total(memory, 0), total(disk, 0), total(replace(disk, name="new"), 0)] == [
        60,
        60,
        120,
        120,
    ]
    assert calls == ["memory", "memory", "disk"]
    assert [total(disk, 1), total(replace(disk, segments=disk.segments[:1]), 0)] == [180, 60]
    last = weakref.ref(disk.segments[1])
    del disk
    assert last() is None


def test_a_subset_of_windows_on_disk_has_the_same_samples(monkeypatch):
    monkeypatch.setattr(chunks, "PIECE", 10)
    samples = np.arange(200, dtype=np.float32).reshape(-1, 2)
    memory = Recording("", "", 1, ("a", "b"), (Segment(0, samples[:40]), Segment(99, samples[40:])))
    whole = Windows([chunks.transformed(memory, np.array)], 8, 4)
    kept = np.arange(len(whole)) % 5 > 0
    np.testing.assert_array_equal(whole.subset(kept).signals(), Windows([memory], 8, 4).signals(kept))
