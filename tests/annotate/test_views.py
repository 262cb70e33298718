import numpy as np
import polars as pl

from har_al.annotate.startup import videos
from har_al.annotate.views import POINTS, runs, signals
from har_al.signals import Recording, Segment


def test_an_hour_is_cut_down_with_its_peaks_and_gaps_kept():
    samples = np.zeros((100_000, 1), np.float32)
    samples[12_345], samples[12_346] = 7, -3
    recording = Recording("r", "p", 100.0, ("x",), (Segment(0.0, samples), Segment(2000.0, samples)))
    first, second = signals(recording, -600, 3000)
    (values,) = second["values"]
    assert (first["start"], second["start"], min(values), max(values)) == (0, 2000, -3, 7)
    assert abs(np.argmax(values) * second["step"] - 123.45) <= 2 * second["step"]
    assert len(values) < POINTS / 2
    assert signals(recording, 1100, 1900) == signals(recording, -20, -10) == []


def test_runs_are_exact_unless_there_are_too_many_to_see():
    few = pl.DataFrame({"start": [0.0, 1, 1.1, 2, 9], "end": [1.0, 1.1, 2, 3, 10.0], "number": [0, 1, 0, 0, 0]})
    assert runs(few, 3) == [(0, 1, 0), (1, 1.1, 1), (1.1, 3, 0), (9, 10, 0)]
    edges = np.r_[0, np.tile([0.75, 0.25], POINTS).cumsum(), POINTS + 50]
    many = pl.DataFrame({"start": edges[:-1], "end": edges[1:], "number": [*[0, 1] * POINTS, 2]})
    assert runs(many, 4) == [(0, POINTS, 0), (POINTS, POINTS + 50, 2)]


def test_a_video_has_its_recording_s_path_and_stem(tmp_path):
    data = tmp_path / "data"
    (data / "ana").mkdir(parents=True)
    for name in ("ana/day.1.MP4", "ana/day.1.mkv", "ana/day.1.csv", "ana/other.mp4", "../outside.mp4"):
        (data / name).touch()
    assert videos(str(data), ["ana/day.1", "bo", "../outside"]) == {"ana/day.1": data / "ana/day.1.MP4"}
    assert videos(str(data / "ana/day.1.csv"), ["day.1"]) == {"day.1": data / "ana/day.1.MP4"}
