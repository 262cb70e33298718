import importlib.util
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

from har_al.errors import InputError, InputWarning
from har_al.features import Classic, FeatureSet, extract
from har_al.signals import Recording, Segment, Windows, blocks

prepared = []
OWN_SET = """
from har_al.features import FeatureSet

def measure(signals):
    return signals.{}(-1)

class Own(FeatureSet):
    def __call__(self, signals, channels, rate):
        return measure(signals)
"""


@dataclass(frozen=True)
class Mean(FeatureSet):
    times: float = 1.0

    def prepare(self, recording):
        prepared.append(recording.name)
        return recording

    def __call__(self, signals, channels, rate):
        return self.times * signals.double().mean(-1)


@dataclass(frozen=True)
class Joined(FeatureSet):
    sets: tuple[FeatureSet, ...]

    def __call__(self, signals, channels, rate):
        return torch.cat([features(signals, channels, rate) for features in self.sets], dim=1)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    prepared.clear()
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def windows():
    return Windows([recording("a", 100, 3, 40), recording("b", 64)], 16, 8)


def recording(name, *lengths):
    rng = np.random.default_rng(lengths)
    segments = [Segment(1e4 * at, rng.random((length, 2), dtype=np.float32)) for at, length in enumerate(lengths)]
    return Recording(name, "ann", 50, ("left", "right"), tuple(segments))


def assert_means(rows, windows, times=1):
    assert rows.dtype == torch.float32
    np.testing.assert_allclose(rows, times * windows.signals().mean(-1), rtol=1e-5)


def test_row_i_is_window_i_across_gaps_chunks_and_recordings():
    windows = Windows([recording("a", 100, 3, 200_000), recording("b", 64)], 16, 8)
    assert_means(extract(Mean(), windows), windows)


def test_a_long_recording_is_prepared_once_and_stored_in_blocks(windows, cache, monkeypatch):
    monkeypatch.setattr(blocks, "LARGE", 6)
    assert_means(extract(Mean(), windows), windows)
    assert_means(extract(Mean(), windows), windows)
    assert prepared == ["a", "b"]
    assert sorted(len(np.load(file)["rows"]) for file in cache.rglob("*.npz")) == [1, 3, 6, 6, 6]


def test_two_that_fill_one_entry_at_once_both_succeed(windows, cache, monkeypatch):
    both, save = threading.Barrier(2, timeout=120), np.savez

    def save_together(file, **arrays):
        both.wait()
        save(file, **arrays)
        both.wait()

    monkeypatch.setattr(np, "savez", save_together)
    with ThreadPoolExecutor(2) as workers:
        for rows in workers.map(extract, [Mean()] * 2, [windows] * 2):
            assert_means(rows, windows)
    assert_means(extract(Mean(), windows), windows)
    assert sorted(prepared) == ["a", "a", "b", "b"]
    assert len(list((cache / "features").iterdir())) == 2


def test_only_new_content_is_computed(windows):
    extract(Mean(), windows)
    grown = Windows([recording("c", 50), replace(windows.recordings[0], name="renamed")], 16, 8)
    assert_means(extract(Mean(), grown), grown)
    assert prepared == ["a", "b", "c"]


def test_the_grid_the_settings_and_the_version_are_in_the_key(windows, monkeypatch):
    extract(Mean(), windows)
    for other in (Windows(windows.recordings, 17, 8), Windows(windows.recordings, 16, 9)):
        assert_means(extract(Mean(), other), other)
    assert_means(extract(Mean(times=2), windows), windows, times=2)
    monkeypatch.setattr(Mean, "version", 2)
    extract(Mean(), windows)
    assert prepared == ["a", "b"] * 5


@pytest.mark.parametrize("wrap", [lambda own: own, lambda own: Joined((own,))], ids=["alone", "nested"])
def test_an_edit_of_a_users_file_is_noticed(windows, tmp_path, monkeypatch, cache, wrap):
    file = tmp_path / "own.py"
    for reduction in ("sum", "mean"):
        file.write_text(OWN_SET.format(reduction))
        spec = importlib.util.spec_from_file_location("own", file)
        monkeypatch.setitem(sys.modules, "own", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(sys.modules["own"])
        file.write_text(OWN_SET.format("mean"))  # Edited while the code as imported is still at work.
        rows = extract(wrap(sys.modules["own"].Own()), windows)
    assert_means(rows, windows)
    assert len(list(cache.rglob("*.npz"))) == 4


def test_a_set_without_a_file_is_not_stored(windows, cache):
    notebook = {"__name__": "notebook"}
    exec(OWN_SET.format("mean"), notebook)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "notebook", type(sys)("notebook"))
        assert_means(extract(notebook["Own"](), windows), windows)
    assert not cache.exists()


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-30], lambda data: data[:200] + bytes(8) + data[208:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_file_is_replaced(windows, cache, damage):
    extract(Mean(), windows)
    for file in cache.rglob("*.npz"):
        file.write_bytes(damage(file.read_bytes()))
    assert_means(extract(Mean(), windows), windows)
    assert_means(extract(Mean(), windows), windows)
    assert prepared == ["a", "b"] * 2


def test_an_unwritable_cache_only_costs_time(windows, cache):
    cache.write_text("A file, where the folder should be.")
    assert_means(extract(Mean(), windows), windows)


def test_the_disk_can_be_turned_off(windows, cache):
    assert_means(extract(Mean(), windows, cache=False), windows)
    assert not cache.exists()


def test_a_recording_without_windows_is_passed_over_in_silence():
    with pytest.warns(InputWarning):
        windows = Windows([recording("short", 5), recording("b", 64)], 16, 8)
    with warnings.catch_warnings(action="error"):
        assert_means(extract(Mean(), windows), windows)


def test_rows_end_on_the_device_asked_for(windows):
    rows = extract(Classic(), windows, "meta")
    assert (rows.device.type, rows.shape) == ("meta", (len(windows), 60))


def test_a_set_that_shortens_a_recording_is_named(windows):
    class Short(Mean):
        def prepare(self, whole):
            return replace(whole, segments=whole.segments[:1])

    with pytest.raises(InputError, match=r"Short\.prepare must keep the length of each segment of 'a'"):
        extract(Short(), windows)


def test_a_set_that_gives_the_wrong_shape_is_named(windows):
    class Flat(FeatureSet):
        def __call__(self, signals, channels, rate):
            return signals.flatten()

    with pytest.raises(InputError, match=r"Flat gave values shaped .* one row a window"):
        extract(Flat(), windows)


def test_the_cache_keeps_to_its_size_and_drops_what_was_used_longest_ago(cache, monkeypatch):
    monkeypatch.setenv("HAR_AL_CACHE_GB", "0.00003")
    grids = [Windows([recording(str(number), 8000 + number)], 16, 8) for number in range(6)]  # 8 kB each.
    for windows in grids:
        for one in (windows, grids[0]):
            extract(Mean(), one)
    assert prepared == list("012345")
    assert 20_000 < sum(file.stat().st_size for file in cache.rglob("*.npz")) <= 30_000
    extract(Mean(), grids[1])
    assert prepared[-1] == "1"
    monkeypatch.setenv("HAR_AL_CACHE_GB", "much")
    with pytest.raises(InputError, match="number of gigabytes"):
        extract(Mean(2), grids[0])
