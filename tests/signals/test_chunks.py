import weakref
from dataclasses import replace

import numpy as np

from har_al.signals import Recording, Segment, chunks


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
