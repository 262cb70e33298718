"""Devices' own files: a .cwa written here, and real ones against their maker's converter."""

import gzip
import struct
import sys
from datetime import datetime

import numpy as np
import polars as pl
import pytest

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers.recordings import read_raw

pytest.importorskip("actfast")
pytestmark = pytest.mark.filterwarnings("error")

TRUE_RATE, PER_BLOCK, BLOCKS = 98.5, 80, 20
TIMES = np.arange(PER_BLOCK * BLOCKS) / TRUE_RATE


def motion(times):
    return np.sin(2 * np.pi * times[:, None] * [1, 2, 3]) / 2 + [0, 0, 1]


def packed(second):
    return (24 << 26) | (5 << 22) | (17 << 17) | (8 << 12) | (30 << 6) | second


def cwa(starts=TIMES[::PER_BLOCK]):
    """An AX3 set to 100 Hz, from 08:30 on 17 May 2024."""
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\0"))
    header[36] = 0x4A
    blocks = []
    for at, counts in enumerate((256 * motion(TIMES)).round().astype("<i2").reshape(BLOCKS, -1)):
        second, fraction = divmod(int(starts[at] * 32768), 32768)
        fields = (0x8000 | fraction, 0, at, packed(second), 0, 0, 0, 0, 0x4A, 0x32, -(fraction * 100 >> 15), PER_BLOCK)
        block = b"AX" + struct.pack("<HHIIIHHBBBBhH", 508, *fields) + counts.tobytes()
        blocks.append(block + struct.pack("<H", -int(np.frombuffer(block, "<u2").sum()) % 65536))
    return bytes(header) + b"".join(blocks)


@pytest.fixture
def read(tmp_path):
    def read(content, name="r.cwa"):
        (tmp_path / name).write_bytes(content)
        return load(tmp_path).recordings[0]

    return read


@pytest.mark.parametrize(("name", "pack"), [("r.CWA", bytes), ("r.cwa.gz", gzip.compress)])
def test_a_slow_device_is_brought_to_its_nominal_rate(read, name, pack):
    recording = read(pack(cwa()), name)
    (segment,) = recording.segments
    assert (recording.name, recording.rate, recording.clock) == ("r", 100, datetime(2024, 5, 17, 8, 30))
    np.testing.assert_allclose(segment.samples, motion(np.arange(1624) / 100), atol=0.01)


def test_a_damaged_block_becomes_a_gap(read):
    content = bytearray(cwa())
    content[1024 + 5 * 512 + 100] ^= 0xFF
    with pytest.warns(InputWarning, match="1 damaged block left out"):
        before, after = read(content).segments
    assert (len(before.samples) / 100, after.start) == pytest.approx(TIMES[[400, 480]], abs=0.011)


def test_a_file_cut_in_a_block_gives_the_whole_blocks(read):
    with pytest.warns(InputWarning, match="1 block of 312 bytes"):
        assert read(cwa()[:-200]).duration == pytest.approx(TIMES[-PER_BLOCK], abs=0.011)


def test_a_block_with_a_wild_time_is_left_out(read):
    starts = TIMES[::PER_BLOCK].copy()
    starts[3] = 55
    with pytest.warns(InputWarning, match="80 samples were left out"):
        assert read(cwa(starts)).duration == pytest.approx(TIMES[-1], abs=0.02)


@pytest.mark.parametrize(("size", "message"), [(1024, "holds no samples"), (100, "can't be decoded as Axivity")])
def test_a_file_without_samples_is_refused(read, size, message):
    with pytest.raises(InputError, match=message):
        read(cwa()[:size])


def test_the_extra_is_named_if_it_is_missing(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "actfast", None)
    with pytest.raises(InputError, match=r"pip install 'har-al\[devices\]'"):
        read(cwa())


@pytest.mark.parametrize("name", ["ax3_testfile", "ax6_sample", "ax6_testfile"])
def test_a_real_cwa_equals_the_makers_raw_export(real_data, name):
    (stream,) = read_raw(real_data / f"devices/{name}.cwa").streams
    times, *axes = pl.read_csv(real_data / f"devices/{name}.raw.csv", has_header=False, try_parse_dates=True)
    np.testing.assert_allclose(stream.values, np.transpose([*axes[:3], *map(np.radians, axes[3:])]), atol=5e-6)
    np.testing.assert_allclose(stream.origin + stream.times, times.dt.epoch("ms") / 1000, rtol=0, atol=0.03)
    assert stream.rate == 100


def test_real_actigraph_and_geneactiv_files(real_data):
    (gt3x,) = load(real_data / "devices/actigraph.gt3x").recordings
    assert (gt3x.rate, gt3x.clock, gt3x.duration) == (60, datetime(2024, 4, 30, 14, 53), 81)
    with pytest.warns(InputWarning, match="more samples than the 5,031"):
        (cut,) = load(real_data / "devices/geneactiv.bin").recordings
    assert (cut.rate, cut.clock) == (85.7, datetime(2013, 5, 30, 10, 12, 54, 500_000))
    for recording in (gt3x, cut):
        assert np.median(np.linalg.norm(recording.segments[0].samples, axis=1)) == pytest.approx(1, abs=0.1)
