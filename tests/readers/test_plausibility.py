"""The last check of physics, which columns are acceleration, and times that wrap or are broken."""

import warnings

import numpy as np
import polars as pl
import pytest
from writers import G, Motion

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading

pytestmark = pytest.mark.filterwarnings("error")
MOTION = Motion.random(0, 50, seconds=20)
LINEAR, GRAVITY = MOTION.acc - MOTION.gravity, np.tile(MOTION.gravity, (1000, 1))
ACC = ("acc_x", "acc_y", "acc_z")


@pytest.fixture
def read(tmp_path):
    def read(sensors, reading=Reading(), channels=None, **columns):
        axes = {name.format(axis): values[:, at] for name, values in sensors.items() for at, axis in enumerate("xyz")}
        pl.DataFrame({"time": MOTION.times, **axes, **columns}).write_csv(tmp_path / "r.csv")
        return load(tmp_path / "r.csv", reading=reading, channels=channels).recordings[0]

    return read


@pytest.mark.parametrize(
    ("sensors", "message"),
    [
        ({"acc_{} (m/s2)": MOTION.acc}, r"measures 0\.1 g.*set --reading\.acc_unit g"),
        ({"acc_{} (mg)": G * MOTION.acc}, r"set --reading\.acc_unit m/s2"),
        ({"acc_{}": 1.33 * GRAVITY}, r"measures 1\.3 g.*counts_per_g"),
        ({"acc_{}": (GRAVITY + 8 * LINEAR).clip(-2, 2)}, "clipped at its limit of 2 g.*wider range"),
        ({"gyro_{} (rad/s)": MOTION.gyro}, r"no accelerometer.*--reading\.columns"),
        ({"acc_{}": MOTION.acc, "gyro_{} (rad/s)": 99 * MOTION.gyro}, r"turns faster.*--reading\.gyro_unit"),
    ],
)
def test_what_is_implausible_is_a_warning_that_says_what_to_set(read, sensors, message):
    with pytest.warns(InputWarning, match=message):
        read(sensors)


def test_what_only_looks_odd_is_no_warning(read):
    read({"acc_{} (m/s2)": G * LINEAR})
    read({"acc_{}": np.outer(1 + np.sin(2 * np.pi * MOTION.times), [0, 0, 1])})  # Its peaks are at just 2 g.
    read({"gyro_{} (rad/s)": MOTION.gyro}, channels=["gyro"])


def test_physics_toolboxs_linear_acceleration_is_known_by_its_total(read):
    recording = read({"a{}": G * LINEAR}, aT=G * np.linalg.norm(LINEAR, axis=1))
    np.testing.assert_allclose(recording.segments[0].samples, LINEAR, atol=1e-5)


def test_a_folder_gets_one_warning_of_each_kind():
    table = {"time": MOTION.times, **dict(zip(ACC, 1.33 * GRAVITY.T, strict=True))}
    with pytest.warns(InputWarning, match="lists 2 more") as said:
        load(dict.fromkeys("abc", table))
    assert len(said) == 1


def test_a_few_impossible_samples_are_left_out_and_many_are_refused(read):
    acc = MOTION.acc.copy()
    acc[500] = 9999
    with pytest.warns(InputWarning, match="1 of its samples reach over 400 g.*at 10 s"):
        np.testing.assert_allclose(read({"acc_{}": acc}).segments[0].samples, MOTION.acc, atol=0.01)
    acc[500:550] = 9999
    with pytest.raises(InputError, match=r"50 of its samples.*--reading\.acc_unit"):
        read({"acc_{}": acc})


@pytest.mark.parametrize(
    "sensors",
    [
        {"linear_acc_{}": G * LINEAR, "acc_{}": G * MOTION.acc},
        {"acc_{}": LINEAR, "total_acc_{}": MOTION.acc},
        {"body_acc_{}": LINEAR, "total_acc_{}": MOTION.acc},
        {"acceleration.{}": G * LINEAR, "accelerationIncludingGravity.{}": G * MOTION.acc},
        {"userAcceleration.{}": LINEAR, "gravity.{}": GRAVITY},
        {"acc_{} (g)": LINEAR, "gravity_{}": G * GRAVITY},
    ],
    ids=" ".join,
)
def test_acceleration_with_gravity_is_taken(read, sensors):
    recording = read(sensors)
    assert recording.channels == ACC
    np.testing.assert_allclose(recording.segments[0].samples, MOTION.acc, atol=1e-5)


def test_unfamiliar_names_are_known_by_gravity_or_asked_about(read):
    with pytest.warns(InputWarning, match="kiihtx, kiihty and kiihtz are taken to be acceleration"):
        assert read({"kiiht{}": MOTION.acc, "gyro_{} (rad/s)": MOTION.gyro}).channels[:3] == ACC
    two = {"eka{}": MOTION.acc, "toka{}": -MOTION.acc}
    with pytest.raises(InputError, match="'ekax' and 'tokax' could each be"):
        read(two)
    named = read(two, Reading(columns={f"Toka{axis}": f"acc_{axis}" for axis in "xyz"}), ["acc"])
    np.testing.assert_allclose(named.segments[0].samples, -MOTION.acc, atol=1e-5)


def test_coordinates_clocks_and_counters_are_channels_only_by_name(read):
    slow = MOTION.times // 3
    others = {
        "Lat": 50 + slow,
        "lng": slow,
        "speed": slow,
        "steps": slow,
        "Hour": slow,
        "stamp": MOTION.unix,
        "lux": slow,
    }
    assert read({"acc_{}": MOTION.acc}, **others).channels == (*ACC, "lux")
    assert read({"acc_{}": MOTION.acc}, channels=["acc", "lat"], **others).channels == (*ACC, "lat")


@pytest.mark.parametrize(("tick", "bits", "first"), [(1e-6, 32, -(10**7)), (1e-3, 16, 60_000), (1e-6, 22, 0)])
def test_a_counter_that_wraps_runs_on(read, tick, bits, first):
    (segment,) = read(
        {"acc_{}": MOTION.acc}, time=(first + (MOTION.times / tick).round().astype(int)) % 2**bits
    ).segments
    np.testing.assert_allclose(segment.samples, MOTION.acc, atol=1e-5)


def test_time_that_starts_again_from_zero_is_not_sorted(read):
    with pytest.raises(InputError, match="line 502: time starts again"):
        read({"acc_{}": MOTION.acc}, time=(MOTION.times + 990) % 1000)


@pytest.mark.parametrize(
    "times", [MOTION.times.astype(str).tolist(), MOTION.stamps("%F %T.%f")], ids=["seconds", "dates"]
)
def test_a_few_broken_times_are_counted_and_many_are_refused(read, times):
    def broken(rows):
        return read({"acc_{}": MOTION.acc}, time=["Time" if at in rows else one for at, one in enumerate(times)])

    with pytest.warns(InputWarning) as said:
        np.testing.assert_allclose(broken({310, 644, 902}).segments[0].samples, MOTION.acc, atol=0.01)
    assert "lines 312, 646, 904: 3 cells of column 'time'" in str(said[0].message)
    with pytest.raises(InputError, match="line 102, column 'time'"):
        broken(range(100, 120))


@pytest.mark.parametrize("zone", ["+0100 [Europe/Oslo]", "+01:00[Europe/Oslo]", " (UTC+1)", " GMT+0100 (CET)"])
def test_a_zone_in_brackets(read, zone):
    recording = read({"acc_{}": MOTION.acc}, time=[stamp + zone for stamp in MOTION.stamps("%F %T.%f")])
    assert recording.clock.isoformat() == f"{MOTION.start.isoformat()}+01:00"


def warnings_about(times, acc):
    with warnings.catch_warnings(record=True, action="always") as said:
        load({"time": times, **dict(zip(("acc_x", "acc_y", "acc_z"), acc.T, strict=True))})
    return " ".join(str(one.message) for one in said)


@pytest.mark.parametrize("limit", [1.25, 1.5, 2.5, 5, None])
def test_clipping_at_any_range(limit):
    motion = Motion.random(0, 50, seconds=20)
    acc = motion.gravity + 5 * (limit or 1.1) * (motion.acc - motion.gravity)
    said = warnings_about(motion.times, acc.clip(-limit, limit) if limit else acc)
    assert f"clipped at its limit of {limit:g} g" in said if limit else not said


@pytest.mark.parametrize(
    ("step", "message"),
    [(0.25, "the rate falls from 50 Hz to 4 Hz for 30 s in all, which get no labels"), (0.1, "from 50 Hz to 10 Hz")],
)
def test_a_rate_that_falls(step, message):
    times = np.append(np.arange(0, 30, 0.02), np.arange(30, 60.1, step))
    assert message in warnings_about(times, Motion.random(0, 50, seconds=60).acc[: len(times)])


@pytest.mark.parametrize(("day", "unset"), [("1970-01-01", True), ("2000-01-01", True), ("2003-01-01", False)])
def test_a_clock_that_was_never_set(day, unset):
    motion = Motion.random(0, 50)
    stamps = np.datetime64(day, "ms") + (1000 * motion.times).astype(int)
    assert ("its clock seems unset" in warnings_about(stamps, motion.acc)) == unset
