"""A file read in pieces equals the file read whole."""

import gzip
import logging
import warnings

import numpy as np
import polars as pl
import pytest

from benchmarks.study.week import write_week
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading, large_files
from har_al.readers.recordings import read_sensors
from har_al.readers.tables import archives, fast_text

COUNT, RATE = 12_000, 20
TIMES = np.arange(COUNT) / RATE
SAMPLES = np.sin(TIMES[:, None] * [1, 2, 3]) / 8 + [0, 0, 1]


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "har_al")
    monkeypatch.setattr(large_files, "LARGE", 0)
    monkeypatch.setattr(large_files, "ROWS", 1500)
    monkeypatch.setattr(archives, "CHUNK", 8192)
    monkeypatch.setattr(archives.blocks, "__defaults__", (archives.HEAD,))
    monkeypatch.setattr(fast_text, "_TAIL", 512)


def table(time=TIMES, **more):
    columns = {} if time is None else {"time": time}
    return pl.DataFrame(columns | dict(zip(["acc_x", "acc_y", "acc_z"], SAMPLES.round(5).T, strict=True)) | more)


def clock(start, seconds=TIMES):
    return pl.Series(np.datetime64(start, "ms") + (seconds * 1000).round().astype("timedelta64[ms]"))


def same(path, reading=Reading(), atol=1e-6):
    """Both readings of the file, after checking that they agree."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        whole, parts = (read({"": path}, None, reading) for read in (read_sensors, large_files.read_in_pieces))
    for one, other in zip(whole.recordings, parts.recordings, strict=True):
        for name in ("name", "rate", "channels", "clock", "clock_changes"):
            assert getattr(one, name) == getattr(other, name)
        for first, second in zip(one.segments, other.segments, strict=True):
            assert first.start == pytest.approx(second.start, abs=1e-3)
            np.testing.assert_allclose(first.samples, second.samples, atol=atol)
    assert whole.labels.table.equals(parts.labels.table)
    assert whole.rows == parts.rows
    return parts


TABLES = {
    "seconds": table(label=np.where(TIMES % 200 < 90, "sit", "walk")),
    "gaps": table(TIMES + 30 * (TIMES // 77)),
    "unix milliseconds": table((1.7e12 + 1000 * TIMES).round().astype(np.int64)),
    "no date, past midnight": table(clock("2024-01-01T23:56").dt.to_string("%H:%M:%S%.3f")),
    "summer time begins": table(clock("2024-03-31T01:56", TIMES + 3600 * (TIMES >= 240))),
    "summer time ends": table(clock("2024-10-27T02:56", TIMES - 3600 * (TIMES >= 240))),
    "no times": table(None),
    "degrees that show late": table(**{f"gyro_{axis}": np.where(TIMES < 400, 1.0, 90.0) for axis in "xyz"}),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table(name, tmp_path, caplog):
    TABLES[name].write_csv(tmp_path / "r.csv")
    same(tmp_path / "r.csv", Reading(rate=RATE))
    assert "read whole" not in caplog.text


def test_a_drifting_clock_parquet_and_gzip(tmp_path, caplog):
    drifting = table(TIMES + np.random.default_rng(0).uniform(0, 0.02, COUNT) * (TIMES > 0))
    drifting.write_parquet(tmp_path / "r.parquet")
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(drifting.write_csv().encode()))
    for name in ("r.parquet", "r.csv.gz"):
        same(tmp_path / name, atol=0.02)
    assert "read whole" not in caplog.text


@pytest.mark.parametrize(
    "odd",
    [table().reverse(), table(TIMES % 300, person=np.where(TIMES < 300, "a", "b")), table()[np.r_[6000:COUNT, :6000]]],
    ids=["newest first", "two people", "halves swapped"],
)
def test_what_pieces_would_misread_is_read_whole(odd, tmp_path, caplog):
    odd.write_csv(tmp_path / "r.csv")
    same(tmp_path / "r.csv")
    assert "read whole" in caplog.text


def test_a_fault_late_in_a_table_names_its_own_line(tmp_path):
    lines = table().write_csv().splitlines()
    lines[9000] = lines[9000].rpartition(",")[0] + ",{}"
    (tmp_path / "r.csv").write_text("\n".join(lines).format("") + "\n")
    with pytest.warns(InputWarning, match="line 9001: empty cells"):
        large_files.read_in_pieces({"": tmp_path / "r.csv"}, None, Reading())
    (tmp_path / "r.csv").write_text("\n".join(lines).format("oops") + "\n")
    with pytest.raises(InputError, match="line 9001"):
        large_files.read_in_pieces({"": tmp_path / "r.csv"}, None, Reading())


def test_a_cwa_with_a_damaged_block(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(archives, "CHUNK", 1 << 18)
    write_week(tmp_path / "r.cwa", hours=1)
    content = bytearray((tmp_path / "r.cwa").read_bytes())
    content[(1 << 19) + 100] ^= 0xFF  # The first block of a piece.
    (tmp_path / "r.cwa").write_bytes(content)
    assert len(same(tmp_path / "r.cwa", atol=0.15).recordings[0].segments) == 2
    assert "read whole" not in caplog.text


@pytest.mark.parametrize("name", ["ax3_testfile.cwa", "ax6_testfile.cwa", "geneactiv.bin", "actigraph.gt3x"])
def test_real_device_files(name, real_data, caplog):
    path = real_data / "devices" / name
    with warnings.catch_warnings(record=True, action="always") as said:
        whole, parts = (
            read({"": path}, None, Reading()).recordings[0] for read in (read_sensors, large_files.read_in_pieces)
        )
    assert (whole.clock, whole.duration) == (parts.clock, pytest.approx(parts.duration, abs=0.011))
    first, second = (np.concatenate([one.samples for one in recording.segments]) for recording in (whole, parts))
    assert np.abs(first[:4000] - second[:4000]).mean() < 0.01
    assert len(said) == 2 * (name == "geneactiv.bin")  # It breaks off, which each reading says once.
    assert "read whole" not in caplog.text


@pytest.mark.parametrize("read", [read_sensors, large_files.read_in_pieces])
def test_one_read_gives_the_nearest_samples_too_if_it_has_to_interpolate(read, tmp_path):
    table().write_csv(tmp_path / "even.csv")
    assert not read({"": tmp_path / "even.csv"}, None, Reading(), True).unsmoothed
    times = TIMES + 30 * (TIMES >= 50) + 0.4 / RATE * (TIMES > 400) * np.sin(np.pi * TIMES / 5) ** 2
    table(times).write_csv(path := tmp_path / "uneven.csv")
    plain, both = read({"": path}, None, Reading()), read({"": path}, None, Reading(), True).named("r", "p")
    (smooth,), (nearest,) = both.recordings, both.unsmoothed
    assert not plain.unsmoothed
    assert smooth.fingerprint == plain.recordings[0].fingerprint != nearest.fingerprint
    assert (nearest.name, nearest.covered) == ("r", smooth.covered)
    samples = np.concatenate([one.samples for one in nearest.segments])
    np.testing.assert_array_equal(samples, SAMPLES.round(5).astype(np.float32))
