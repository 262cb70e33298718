"""The .gt3x decoder on damaged and unusual files, and idle sleep in either form."""

import gzip
import warnings
import zipfile

import numpy as np
import pytest
from writers import Motion, actilife, info, old_gt3x, parameters, record, sample_records, zipped

import har_al
from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading, large_files
from har_al.readers.recordings import read_raw, read_sensors
from har_al.readers.tables import archives
from har_al.signals import Wear
from har_al.signals.intensity import minute_levels

pytestmark = pytest.mark.filterwarnings("error")
MOTION = Motion.random(0, 30, seconds=60)
START, SECONDS = MOTION.unix[0], sample_records(MOTION)
DOCKED = b"\x5a"


@pytest.fixture
def read(tmp_path):
    def read(content, name="r.gt3x", **about):
        if isinstance(content, list):
            content = zipped({"log.bin": b"".join(content), "info.txt": info(MOTION, **about)})
        (tmp_path / name).write_bytes(content)
        return load(tmp_path / name).recordings[0]

    return read


def samples(recording):
    return np.concatenate([segment.samples for segment in recording.segments])


def test_the_makers_worked_example(read):
    (segment,) = read([record(0, START, bytes.fromhex("006008EBD007009EBF007008EBF0"))], serial="NEO1").segments
    np.testing.assert_allclose(segment.samples * 341, [[8, 6, -323], [9, 7, -321], [8, 7, -321]], atol=1e-4)


def test_a_real_file_equals_actfasts_reading(real_data):
    path = real_data / "devices/actigraph.gt3x"
    theirs = pytest.importorskip("actfast").read(path)["timeseries"]["acceleration"]
    (stream,) = read_raw(path).streams
    np.testing.assert_array_equal(stream.values, theirs["acceleration"])
    np.testing.assert_allclose(stream.origin + stream.times, theirs["datetime"] / 1e9, rtol=0, atol=1e-5)


def test_firmware_that_turned_the_axes_is_corrected(read):
    np.testing.assert_allclose(
        samples(read(SECONDS, firmware="1.6.0")), MOTION.acc[:, [1, 0, 2]] * [1, -1, 1], atol=0.002
    )


def test_padding_and_other_records_are_passed_over(read):
    log = [*SECONDS[:9], bytes(5), record(2, START + 9, b"\x1e\x0f"), *SECONDS[9:], record(0, START + 61, DOCKED)]
    recording = read(gzip.compress(zipped({"log.bin": b"".join(log), "info.txt": info(MOTION)})), "r.gt3x.gz")
    assert (len(recording.segments), recording.duration) == (1, 60)


def test_a_damaged_record_is_a_gap_and_not_idle_sleep(read):
    with pytest.warns(InputWarning, match="144 bytes are damaged"):
        recording = read([*SECONDS[:9], SECONDS[9][:50] + b"\xff" + SECONDS[9][51:], *SECONDS[10:]])
    assert (recording.covered, recording.idle) == ([(0, 9), (10, 60)], ())


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_file_cut_short_gives_its_whole_seconds_even_without_its_scale(read, method):
    content = zipped({"log.bin": b"".join(sample_records(MOTION, scale=341)), "info.txt": info(MOTION)}, method)
    with pytest.warns(InputWarning, match="break"):
        found = samples(read(content[: len(content) // 2]))
    assert 25 * 30 < len(found) < 35 * 30
    np.testing.assert_allclose(found, MOTION.acc[: len(found)], atol=0.002)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([parameters(START)], "holds no samples. Check that the device was started"),
        ([record(9, START, bytes(8))], "summary of each epoch"),
        (b"time,x,y,z\n0,0,0,1\n", "not a zip"),
        (zipped({"info.txt": ""}), "neither log.bin nor activity.bin"),
        (zipped({"activity.bin": bytes(90)}), "lacks the info.txt"),
    ],
    ids=["no samples", "epochs", "text", "no log", "no info"],
)
def test_what_has_no_samples_says_why(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("log", "idle"),
    [
        ([*SECONDS[:20], *SECONDS[50:]], [(20, 50)]),
        ([*SECONDS[:20], record(0, START + 35, DOCKED), *SECONDS[50:]], [(20, 35)]),
        ([parameters(START, idle_sleep=False), *SECONDS[:20], *SECONDS[50:]], []),
        ([*SECONDS[:20], record(2, START + 600, bytes(2))], [(20, 600)]),
    ],
    ids=["asleep", "then docked", "idle sleep off", "to the end"],
)
def test_which_breaks_are_idle_sleep(read, log, idle):
    assert list(read(log).idle_after.values()) == idle


def asleep(minutes, rate=30):
    """A minute of movement, idle sleep, and another minute: as a .gt3x, an older one and ActiLife's CSV."""
    motion = Motion.random(1, rate, seconds=120 + 60 * minutes)
    motion.acc[60 * rate : -60 * rate] = motion.acc[60 * rate - 1]
    seconds = sample_records(motion._replace(acc=motion.acc[: 60 * rate]))
    later = motion._replace(acc=motion.acc[-60 * rate :], start=motion.start + np.timedelta64(minutes + 1, "m").item())
    log = b"".join(seconds + sample_records(later))
    gaps = zipped({"log.bin": log, "info.txt": info(motion)})
    return {"gap.gt3x": lambda: gaps, "old.gt3x": lambda: old_gt3x(motion), "repeated.csv": lambda: actilife(motion)}


@pytest.mark.parametrize("name", ["gap.gt3x", "old.gt3x", "repeated.csv"])
def test_idle_sleep_is_still_time_in_every_form_whole_or_in_chunks(tmp_path, monkeypatch, caplog, name):
    (path := tmp_path / name).write_bytes(asleep(minutes=3)[name]())
    whole = read_sensors({"": path}, None, Reading())
    monkeypatch.setattr(large_files, "LARGE", 0)
    monkeypatch.setattr(archives, "CHUNK", 4096 if "gt3x" in name else 1 << 16)
    with caplog.at_level("INFO"):
        chunked = large_files.read_in_pieces({"": path}, None, Reading())
    assert "read whole" not in caplog.text
    for contents in (whole, chunked):
        (recording,) = contents.recordings
        assert (contents.rows, list(recording.idle_after.values())) == ((3600,), [(60, 240)])
        assert (Wear(minutes=2).unworn(recording), Wear(minutes=4).unworn(recording)) == ([(60, 240)], [])
        assert minute_levels(recording, "wrist").tolist()[1:4] == [0, 0, 0]
    np.testing.assert_array_equal(samples(whole.recordings[0]), samples(chunked.recordings[0]))


def test_a_minutes_intensity_counts_its_idle_sleep(tmp_path):
    log = b"".join(SECONDS[:15] + SECONDS[-1:])
    means = []
    for content in (b"".join(SECONDS), log):
        (tmp_path / "r.gt3x").write_bytes(zipped({"log.bin": content, "info.txt": info(MOTION)}))
        with warnings.catch_warnings(action="ignore"):
            means.append(har_al.intensity(tmp_path / "r.gt3x")["mean"].item())
    assert means[1] / means[0] == pytest.approx(16 / 60, abs=0.03)
