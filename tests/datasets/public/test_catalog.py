import numpy as np
import polars as pl
import pytest

from har_al.datasets import load, split
from har_al.datasets.public import watch
from har_al.errors import InputError

needs_watch = pytest.mark.skipif(not watch.available(), reason="needs the demo extra")


def pure_windows(dataset):
    return dataset.labels.on(dataset.windows(), dataset.classes).pure.sum()


@pytest.fixture
def raw(tmp_path):
    """A folder in HAPT's layout, whose accelerometer counts its samples from 1."""
    folder = tmp_path / "unpacked" / "RawData"
    folder.mkdir(parents=True)
    for name in ("exp01_user01", "exp03_user02"):
        np.savetxt(folder / f"acc_{name}.txt", np.arange(1, 301)[:, None] * [1, 2, 3])
        np.savetxt(folder / f"gyro_{name}.txt", np.full((300, 3), -1))
    (folder / "labels.txt").write_text("1 1 5 1 128\n1 1 7 129 200\n3 2 2 65 192\n")
    return folder


def test_hapt_layout(tmp_path, raw):
    dataset = load(tmp_path)
    assert dataset.labels.table.rows() == [
        ("exp01_user01", 0, 2.56, "standing"),
        ("exp03_user02", 1.28, 3.84, "walking_upstairs"),
    ]
    assert (dataset.people, dataset.test_people) == (("user01", "user02"), ("user02",))


def test_one_hapt_file_is_joined_with_its_sibling(raw):
    (recording,) = load(raw / "acc_exp03_user02.txt").recordings
    assert (recording.name, recording.segments[0].samples[1].tolist()) == ("exp03_user02", [2, 4, 6, -1, -1, -1])
    (raw / "gyro_exp03_user02.txt").unlink()
    with pytest.raises(InputError, match=r"lacks gyro_x.*gyro_exp03_user02\.txt"):
        load(raw / "acc_exp03_user02.txt")
    assert load(raw / "acc_exp03_user02.txt", channels=["acc"]).channels == ("acc_x", "acc_y", "acc_z")


def test_a_damaged_hapt_file_is_named(raw):
    (raw / "acc_exp01_user01.txt").write_text("1 2 3\n1 x 3\n")
    with pytest.raises(InputError, match=r"acc_exp01_user01\.txt, line 2, column 'y'"):
        load(raw)


def test_harth_layout_with_an_index_column_and_a_file_at_100_hz(tmp_path):
    for name, rate, extra in (("S006", 100, {}), ("S015", 50, {"index": np.arange(200)})):
        times = np.datetime64("2019-01-12", "ms") + np.arange(4 * rate) * (1000 // rate)
        axes = {f"{place}_{axis}": -float(axis == "x") for place in ("back", "thigh") for axis in "xyz"}
        labels = np.repeat([130, 7], 2 * rate)
        pl.DataFrame({"timestamp": times, **extra, **axes, "label": labels}).write_csv(tmp_path / f"{name}.csv")
    dataset = load(tmp_path)
    assert (dataset.name, dataset.rate, dataset.classes) == ("harth", 50, ("sitting", "coasting_seated"))
    assert dataset.channels == tuple(f"{place}_acc_{axis}" for place in ("back", "thigh") for axis in "xyz")
    assert load(tmp_path / "S015.csv", channels=["thigh"]).channels == ("thigh_acc_x", "thigh_acc_y", "thigh_acc_z")


def test_real_hapt_has_the_known_window_counts(real_data):
    dataset = load(real_data / "hapt")
    (fold,) = split(dataset)
    assert (len(dataset.windows()), pure_windows(dataset), pure_windows(fold.train)) == (17_453, 10_013, 7_136)
    assert [int(person[4:]) for person in fold.test.people] == [2, 4, 9, 10, 12, 13, 18, 20, 24]


def test_real_harth_keeps_every_sample_despite_jitter_and_gaps(real_data):
    file = real_data / "harth" / "S032.csv"
    (recording,) = load(file).recordings
    assert recording.rate == 50
    assert len(recording.segments) > 10
    samples = np.concatenate([segment.samples for segment in recording.segments])
    np.testing.assert_array_equal(samples, np.loadtxt(file, "f4", delimiter=",", skiprows=1, usecols=range(1, 7)))


@needs_watch
def test_watch():
    dataset = load("watch")
    assert (len(dataset.recordings), len(dataset.people), len(dataset.classes)) == (140, 10, 7)
    windows = dataset.windows()
    assert pure_windows(dataset) == len(windows)
    assert np.median(np.linalg.norm(windows.signals()[:, :3], axis=1)) == pytest.approx(1, abs=0.1)


def test_a_changed_watch_file_is_never_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "watch_dataset.npy", {"X": []})
    monkeypatch.setattr(watch, "_locate", lambda: tmp_path / "watch_dataset.npy")
    with pytest.raises(InputError, match="could run code"):
        load("watch")


def test_watch_without_its_package(monkeypatch):
    monkeypatch.setattr(watch, "find_spec", lambda name: None)
    assert not watch.available()
    with pytest.raises(InputError, match="pip install seglearn"):
        load("watch")
