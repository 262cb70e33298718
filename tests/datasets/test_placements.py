"""Devices at several places on one body, each with its own file."""

from pathlib import Path

import numpy as np
import pytest
import writers
from writers import Motion, text

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.reports.inspection import inspect
from har_al.settings.migrations import released_defaults, summary_defaults

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

CHANNELS = tuple(f"{place}_acc_{axis}" for place in ("back", "thigh") for axis in "xyz")


@pytest.fixture
def save(tmp_path):
    def save(name, start=0.0, seconds=10, rate=20, late=0.0, origin=1.7e9):
        """A device whose x is a hundredth of the true time, and whose clock is `late`."""
        times = start + np.arange(seconds * rate) / rate
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        columns = origin + times - late, times / 100, 0 * times, 0 * times + 1
        (tmp_path / name).write_bytes(text("time,x,y,z\n", *columns))

    return save


@pytest.mark.parametrize(
    ("files", "name"),
    [
        (("p1/day1/back.csv", "p1/day1/thigh.csv"), "p1/day1"),
        (("p1_Back.csv", "p1_Thigh.csv"), "p1"),
        (("p1/back_acc.csv", "p1/thigh_acc.csv"), "p1"),
        (("back/p1.csv", "thigh/p1.csv"), "p1"),
        (("p1/back/Accelerometer.csv", "p1/thigh/Accelerometer.csv"), "p1"),
    ],
)
def test_files_that_differ_in_their_place_are_one_recording(save, tmp_path, files, name):
    save(files[0], rate=10)
    save(files[1], start=0.5)
    (recording,) = load(tmp_path).recordings
    assert (recording.name, recording.person, recording.channels, recording.rate) == (name, "p1", CHANNELS, 20)
    (segment,) = recording.segments
    assert (segment.start, len(segment.samples)) == (0.5, 190)
    np.testing.assert_allclose(segment.samples[10:-10, 0], segment.samples[10:-10, 3], atol=1e-4)


@pytest.mark.parametrize("key", ["thigh", "p1/thigh", "p1/day1/thigh"])
def test_a_devices_clock_can_be_set_right(save, tmp_path, key):
    save("p1/day1/back.csv")
    save("p1/day1/thigh.csv", late=3)
    with pytest.warns(InputWarning, match=r"6 s get no labels, since not every device has samples then \(back has 10"):
        load(tmp_path)
    (segment,) = load(tmp_path, reading=Reading(overrides={key: {"clock_offset": 3}})).recordings[0].segments
    assert len(segment.samples) == 200
    np.testing.assert_array_equal(segment.samples[:, 0], segment.samples[:, 3])


def test_one_device_can_be_chosen_without_moving_time_or_losing_any(save, tmp_path):
    save("p1/back.csv", seconds=5)
    save("p1/thigh.csv", start=2)
    save("p2/thigh.csv")
    first, second = load(tmp_path, channels=["thigh"]).recordings
    assert (first.name, second.name, first.channels, second.channels) == ("p1", "p2", CHANNELS[3:], CHANNELS[3:])
    assert first.covered == [(2, 12)]


def test_they_stay_apart_if_asked_or_for_a_model_of_one_sensor(save, tmp_path):
    save("p1/back.csv")
    save("p1/thigh.csv")
    for settings in ({"reading": Reading(join_placements=False)}, {"channels": ["acc_x", "acc_y", "acc_z"]}):
        with pytest.warns(InputWarning, match="at the same time, and are used as two recordings of one sensor"):
            assert [one.name for one in load(tmp_path, **settings).recordings] == ["p1/back", "p1/thigh"]


@pytest.mark.parametrize("other", [{"start": 20}, {"origin": 0, "seconds": 30}])
def test_they_stay_apart_if_their_times_disagree(save, tmp_path, other):
    save("p1/arm_raise.csv", origin=other.get("origin", 1.7e9))
    save("p1/leg_raise.csv", **other)
    save("p1/arm_curl.csv", start=40)
    with pytest.warns(InputWarning, match="worn together, so each is a recording of its own"):
        assert len(load(tmp_path).recordings) == 3


def test_columns_that_name_their_place_keep_their_names_and_labels_are_kept(tmp_path):
    motion = Motion.random(0, 20)
    for place, label in (("back", ()), ("thigh", (["sit"] * len(motion.acc),))):
        top = f"time,{place}_x,{place}_y,{place}_z{',label' * len(label)}\n"
        (tmp_path / f"p1-{place}.csv").write_bytes(text(top, motion.times, motion.acc, *label))
    dataset = load(tmp_path)
    assert dataset.channels == CHANNELS
    assert dataset.labels.table.rows() == [("p1", 0, len(motion.acc) / 20, "sit")]


def test_a_device_in_idle_sleep_keeps_its_posture(tmp_path):
    motion = Motion.random(0, 30, seconds=40)
    still = motion.acc.copy()
    still[150:900] = still[150]
    (tmp_path / "p1_hip.csv").write_bytes(writers.actilife(motion._replace(acc=still)))
    (tmp_path / "p1_left_wrist.gt3x").write_bytes(writers.gt3x(motion))
    (recording,) = load(tmp_path).recordings
    assert recording.channels[::3] == ("hip_acc_x", "left_wrist_acc_x")
    np.testing.assert_allclose(recording.segments[0].samples, np.hstack([still, motion.acc]), atol=0.003)


def test_a_damaged_device_is_named_and_the_other_read(save, tmp_path):
    save("p1/thigh.csv")
    (tmp_path / "p1/back.csv").write_text("time,x,y,z\n")
    facts = inspect(tmp_path)
    assert (facts["channels"], facts["notes"]) == (list(CHANNELS[3:]), [])
    assert "back.csv has a header but no rows" in facts["errors"][0]
    with pytest.raises(InputError, match="no rows"):
        load(tmp_path)


def test_folders_of_earlier_releases_keep_them_apart():
    folder = Path(__file__).parents[1] / "stored/studies/version-2/study"
    assert summary_defaults(folder)["reading"]["join_placements"] is False
    for version in (1, 2):
        assert [layer["reading"] for _, layer in released_defaults(object, version)] == [{"join_placements": False}]


def test_exercises_of_equal_length_without_a_clock_stay_apart(save, tmp_path):
    for name in ("arm_raise", "leg_raise", "walk"):
        save(f"p1/{name}.csv", origin=0)
    with pytest.warns(InputWarning, match="each is a recording of its own"):
        assert [one.name for one in load(tmp_path).recordings] == ["p1/arm_raise", "p1/leg_raise", "p1/walk"]
