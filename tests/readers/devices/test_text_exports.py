"""Exports of apps and devices: imitations of each layout, and the real files."""

import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
import xlsxwriter

from har_al.datasets import load
from har_al.errors import InputError, InputWarning
from har_al.readers import Reading
from har_al.readers.recordings import read_raw
from har_al.reports.inspection import inspect

pytestmark = pytest.mark.filterwarnings("error")

G = 9.80665
START = datetime(2024, 2, 1, 9, 30)
UNIX = START.replace(tzinfo=UTC).timestamp()
TIMES = np.arange(400) / 50
GRAVITY = np.array([0, 0.6, 0.8])
SIX = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")


def motion(times):
    return np.sin(2 * np.pi * times[:, None] * [1, 0.5, 0.75]) * [0.5, 0.25, 0.125]


def turning(times):
    return np.cos(2 * np.pi * times[:, None] * [0.5, 1, 0.25])


def write(path, header, *columns, title=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = [one for column in columns for one in (column.T if np.ndim(column) == 2 else [column])]
    rows = [header] * bool(header) + [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    path.write_text(title + "\n".join(rows) + "\n")
    return path


def stamped(pattern):
    return [f"{START + timedelta(seconds=time):{pattern}}"[:-3] for time in TIMES]


def assert_is_the_motion(dataset, channels=SIX, atol=5e-3):
    (recording,) = dataset.recordings
    (segment,) = recording.segments
    assert (recording.rate, recording.channels, len(segment.samples)) == (50, channels, 400)
    truth = np.hstack([motion(TIMES) + GRAVITY, turning(TIMES)])[:, : len(channels)]
    np.testing.assert_allclose(segment.samples[10:-10, :6], truth[10:-10], atol=atol)
    return recording


@pytest.fixture
def phyphox(tmp_path):
    folder, faster = tmp_path / "study/anna/walk", np.arange(-10, 1700) / 200
    header = '"Time (s)","Acceleration x (m/s^2)","Acceleration y (m/s^2)","Acceleration z (m/s^2)"'
    acc = (motion(TIMES) + GRAVITY) * G
    write(folder / "Accelerometer.csv", f'{header},"Absolute acceleration (m/s^2)"', TIMES + 2, acc, acc[:, 0])
    hum = np.sin(2 * np.pi * 49 * faster)[:, None]  # It would alias to 1 Hz.
    write(folder / "Gyroscope.csv", "Time (s),X (rad/s),Y (rad/s),Z (rad/s)", faster + 2, turning(faster) + hum)
    write(folder / "Location.csv", "Time (s),Latitude (°),Longitude (°)", [3, 4], [50, 50], [8, 8.0001])
    write(folder / "meta/device.csv", "property,value", ["version"], ["1.1"])
    notes = [["START"], [0], [UNIX], ["2024-02-01 10:30:00.000 UTC+01:00"]]
    write(folder / "meta/time.csv", "event,experiment time,system time,system time text", *notes)
    return folder


@pytest.mark.parametrize("packing", ["folder", "zip", "workbook"])
def test_phyphox_is_one_recording_with_its_clock_and_track(phyphox, packing):
    if packing == "zip":
        shutil.make_archive(phyphox, "zip", phyphox)
    elif packing == "workbook":
        with xlsxwriter.Workbook(phyphox.with_suffix(".xlsx")) as book:
            for file in phyphox.rglob("*.csv"):
                sheet = file.stem if file.parent == phyphox else f"Metadata {file.stem.title()}"
                pl.read_csv(file, infer_schema_length=None).write_excel(book, sheet)
    if packing != "folder":
        shutil.rmtree(phyphox)
    recording = assert_is_the_motion(load(phyphox.parents[1]))
    assert (recording.name, recording.person) == ("anna/walk", "anna")
    assert recording.clock.isoformat() == "2024-02-01T10:30:02+01:00"
    assert recording.companions.track.time.tolist() == [1, 2]


def test_a_paused_phyphox_recording_has_no_clock(phyphox):
    with (phyphox / "meta/time.csv").open("a") as notes:
        notes.write(f"PAUSE,4,{UNIX + 4},\nSTART,4,{UNIX + 600},\n")
    with pytest.warns(InputWarning, match="paused"):
        assert load(phyphox).recordings[0].clock is None


@pytest.mark.parametrize("gravity_in", ["Gravity", "TotalAcceleration"])
def test_sensor_logger_gets_its_gravity_back(tmp_path, gravity_in):
    total = motion(TIMES) * (gravity_in != "Gravity") + GRAVITY
    for name, values in {
        "Accelerometer": G * motion(TIMES),
        gravity_in: G * total,
        "Gyroscope": turning(TIMES),
    }.items():
        write(
            tmp_path / f"{name}.csv",
            "time,seconds_elapsed,z,y,x",
            ((UNIX + TIMES) * 1e9).astype(int),
            TIMES,
            values[:, ::-1],
        )
    (tmp_path / "Annotation.csv").touch()
    write(tmp_path / "AccelerometerUncalibrated.csv", "time,seconds_elapsed,z,y,x", TIMES, TIMES, total)
    recording = assert_is_the_motion(load(tmp_path, reading=Reading(time_zone="Asia/Kolkata")))
    assert recording.clock.isoformat() == "2024-02-01T15:00:00+05:30"
    assert inspect(tmp_path / "Accelerometer.csv")["gravity"] == {"acc": False}


def test_metawear_files_pair_up_by_name(tmp_path):
    for task in ("bench", "squat"):
        for sensor, unit, rate, values in [
            ("Accelerometer", "g", 50, lambda at: motion(at) + GRAVITY),
            ("Gyroscope", "deg/s", 25, lambda at: np.degrees(turning(at))),
        ]:
            at = np.arange(8 * rate) / rate
            header = f"epoch (ms),time (-04:00),elapsed (s),x-axis ({unit}),y-axis ({unit}),z-axis ({unit})"
            epoch = (1000 * (UNIX + at)).round().astype(int)
            write(
                tmp_path / f"{task}_MetaWear_{sensor}_{rate}.000Hz.csv", header, epoch, ["?"] * len(at), at, values(at)
            )
    dataset = load(tmp_path)
    assert [one.name for one in dataset.recordings] == ["bench", "squat"]
    assert assert_is_the_motion(dataset.subset(dataset.recordings[:1])).clock.isoformat() == "2024-02-01T05:30:00-04:00"


@pytest.fixture
def unknown_app(tmp_path):
    write(
        tmp_path / "run_accel.csv",
        "ts,X,Y,Z,accuracy",
        5000 + 20 * np.arange(400),
        (motion(TIMES) + GRAVITY) * G,
        ["high"] * 400,
    )
    write(tmp_path / "run_baro.csv", "ts,pressure", 5000 + 500 * np.arange(17), 1000.5 + np.arange(17) / 2)

    def add_gyroscope(times):
        write(tmp_path / "run_gyro.csv", "ts,X,Y,Z", 5000 + 1000 * times, np.degrees(turning(times)))
        return tmp_path

    return add_gyroscope


def test_an_unknown_app_is_joined_too(unknown_app):
    jittered = np.arange(-2, 490) / 60 + np.random.default_rng(0).uniform(-0.003, 0.003, 492)
    folder = unknown_app(jittered)
    (recording,) = load(folder).recordings
    assert (recording.name, recording.channels) == ("run", (*SIX, "pressure"))
    np.testing.assert_allclose(recording.segments[0].samples[:, 6], 1000.5 + TIMES, atol=1e-3)
    assert_is_the_motion(load(folder, channels=["acc", "gyro"]))


def test_a_gap_in_one_sensor_is_a_gap_for_all_that_are_chosen(unknown_app):
    folder = unknown_app(TIMES[(TIMES < 2) | (TIMES >= 5)])
    with pytest.warns(InputWarning, match="3 s were left out"):
        first, second = load(folder).recordings[0].segments
    assert (first.start, len(first.samples) / 50, second.start) == pytest.approx((0, 2, 5), abs=0.03)
    assert_is_the_motion(load(folder, channels=["acc"]), SIX[:3])
    with pytest.raises(InputError, match="never have values at once"):
        load(unknown_app(TIMES + 100))


ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ date format d/M/yyyy at 50 Hz  Filter Normal ---\nSerial Number: A1\n"
    "Start Time 09:30:00\nStart Date 1/2/2024\nEpoch Period (hh:mm:ss) 00:00:00\n-----\n"
)
AXES = "Accelerometer X,Accelerometer Y,Accelerometer Z"


@pytest.mark.parametrize(
    ("title", "header", "times"),
    [
        (ACTIGRAPH, AXES, None),
        (ACTIGRAPH, "", None),
        (ACTIGRAPH, f"Timestamp,{AXES}", stamped("%d/%m/%Y %T.%f")),
        (
            "Device Type,GENEActiv\0\0\nMeasurement Frequency,50 Hz\nSensor type,accelerometer x-axis\nUnits,g\n\n",
            "",
            stamped("%F %T:%f"),
        ),
    ],
    ids=["ActiGraph", "ActiGraph unnamed", "ActiGraph timed", "GENEActiv"],
)
def test_a_title_gives_rate_start_and_order_of_dates(tmp_path, title, header, times):
    others = [np.full((400, 3), 24)] * ("GENEActiv" in title)
    path = write(tmp_path / "r.csv", header, *[times] * bool(times), motion(TIMES) + GRAVITY, *others, title=title)
    assert assert_is_the_motion(load(path), SIX[:3]).clock == START


def test_epoch_counts_are_not_taken_for_samples(tmp_path):
    path = write(tmp_path / "r.csv", AXES, np.ones((99, 3)), title=ACTIGRAPH.replace("00:00:00", "00:01:00"))
    with pytest.raises(InputError, match="summary of each epoch"):
        load(path)


OMGUI_TIMES = {
    "formatted": (stamped("%F %T.%f"), START),
    "excel": ((UNIX + TIMES) / 86_400 + 25_569, START),
    "matlab": ((UNIX + TIMES) / 86_400 + 719_529, START),
    "unix": (UNIX + TIMES, START),
    "days": (TIMES / 86_400, None),
    "seconds": (TIMES, None),
    "sequence": (range(400), None),
    "none": (None, None),
}
COUNTS = np.hstack([(motion(TIMES) + GRAVITY) * 2048, np.degrees(turning(TIMES)) * 131.072]).round().astype(int)


@pytest.mark.parametrize("option", OMGUI_TIMES)
def test_omgui_raw_in_every_time_option(tmp_path, option):
    times, clock = OMGUI_TIMES[option]
    path = write(
        tmp_path / "r.csv", "", *[times] * (times is not None), (COUNTS / np.repeat([2048, 131.072], 3)).round(6)
    )
    reading = Reading()
    if option in ("sequence", "none"):
        with pytest.raises(InputError, match=r"--reading\.rate"):
            load(path)
        reading = Reading(rate=50)
    found = assert_is_the_motion(load(path, reading=reading)).clock
    assert found == clock or abs(found - clock) < timedelta(milliseconds=1)


def test_counts_are_scaled_by_gravity_or_by_a_setting(tmp_path):
    assert_is_the_motion(load(write(tmp_path / "ax3.csv", "", TIMES, (COUNTS[:, :3] / 8).round())), SIX[:3])
    path = write(tmp_path / "ax6.csv", "", TIMES, COUNTS)
    with pytest.raises(InputError, match=r"--reading\.counts_per_dps"):
        load(path)
    assert_is_the_motion(load(path, reading=Reading(counts_per_dps=131.072)))
    with pytest.raises(InputError, match=r"--reading\.counts_per_g"):
        load(write(tmp_path / "odd.csv", "", TIMES, COUNTS[:, :3] // 14))


def test_light_and_temperature_are_not_taken_for_a_gyroscope(tmp_path):
    with pytest.raises(InputError, match="no header"):
        load(write(tmp_path / "r.csv", "", TIMES, motion(TIMES) + GRAVITY, np.tile([283, 25.5, 4.1], (400, 1))))


def test_omgui_resampled_has_gaps_as_zeros(tmp_path):
    values = (motion(TIMES) + GRAVITY) * ((TIMES >= 1) & ((TIMES < 3) | (TIMES >= 4)))[:, None]
    path = write(tmp_path / "r.csv", "Time,Accel-X (g), Accel-Y (g), Accel-Z (g)", stamped("%F %T.%f"), values)
    (recording,) = load(path).recordings
    assert (recording.clock, [(one.start, len(one.samples)) for one in recording.segments]) == (
        START,
        [(1, 100), (4, 200)],
    )


@pytest.mark.parametrize(
    ("name", "rate", "skip", "axes", "scale"),
    [
        ("exports/actigraph/actigraph_timestamped.csv", 40, 11, [1, 2, 3], 1),
        ("exports/actigraph/exampleRAW.csv", 90, 11, [0, 1, 2], 1),
        ("exports/geneactiv/right_wrist.csv", 100, 100, [1, 2, 3], 1),
        ("exports/metawear/MetaWear_Accelerometer_12.500Hz.csv", 12.5, 1, [3, 4, 5], 1),
        ("exports/metawear/MetaWear_Gyroscope_25.000Hz.csv", 25, 1, [3, 4, 5], np.pi / 180),
        ("exports/phyphox-decimal-comma/Accelerometer.csv", 1, 1, [1, 2, 3], 1 / G),
        ("exports/phyphox-linear/Linear Accelerometer.csv", 100.7, 1, [1, 2, 3], 1 / G),
        ("exports/sensor-logger-android/TotalAcceleration.csv", 58.9, 1, [4, 3, 2], 1 / G),
        ("exports/sensor-logger-android/Gyroscope.csv", 58.9, 1, [4, 3, 2], 1),
        ("exports/sensor-logger-ios/Accelerometer.csv", 99.8, 1, [4, 3, 2], 1 / G),
        ("trips/p3/trip06/Accelerometer.csv", 100, 1, [1, 2, 3], 1 / G),
        *(
            (f"devices/omgui-raw/ax6_testfile.{option}.float.csv", 100, 0, range(1, 7), np.repeat([1, np.pi / 180], 3))
            for option in ("timestamp", "excel", "matlab", "days", "secs", "serial")
        ),
    ],
)
def test_a_real_export_has_the_values_that_numpy_finds_in_it(real_data, name, rate, skip, axes, scale):
    lines = (real_data / name).read_text("latin-1").split("\n")[skip:]
    truth = np.loadtxt(
        [line.replace(",", ".").replace(";", ",") if ";" in line else line for line in lines],
        delimiter=",",
        usecols=axes,
    )
    (stream,) = read_raw(real_data / name).streams
    assert stream.rate == pytest.approx(rate, rel=0.01)
    np.testing.assert_allclose(stream.values, truth * scale, atol=1e-6)


def test_real_counts_equal_the_same_export_in_units(real_data):
    reading = Reading(rate=100, counts_per_g=2048, counts_per_dps=131.072)
    (floats,) = read_raw(real_data / "devices/omgui-raw/ax6_testfile.secs.float.csv").streams
    files = list(real_data.glob("devices/omgui-raw/*.int.csv"))
    assert len(files) == 8
    for file in files:
        np.testing.assert_allclose(read_raw(file, reading).streams[0].values, floats.values, atol=1e-6)


def test_a_fast_gyroscope_in_its_own_file_is_judged_beside_the_accelerometer(tmp_path):
    write(tmp_path / "acc.csv", "t,x,y,z", TIMES, 3 * motion(TIMES) + GRAVITY)
    write(tmp_path / "gyro.csv", "t,x,y,z", TIMES, 10 * turning(TIMES))
    assert inspect(tmp_path)["units"] == {"acc": "g", "gyro": "rad/s"}


@pytest.mark.parametrize(("title", "header"), [(ACTIGRAPH, AXES), ("", ""), ("Study of 2024\n\n", "")])
def test_a_faulty_first_row_is_not_taken_for_part_of_the_title(tmp_path, title, header):
    values = (motion(TIMES) + GRAVITY).astype(str)
    values[0, 1] = "NaN"
    with pytest.warns(InputWarning, match="empty cells were filled"):
        assert_is_the_motion(
            load(write(tmp_path / "r.csv", header, values, title=title), reading=Reading(rate=50)), SIX[:3]
        )


def test_the_real_trips_load_with_their_tracks(real_data):
    dataset = load(real_data / "trips/p3")
    assert [one.name for one in dataset.recordings] == ["trip06", "trip09", "trip13"]
    assert dataset.channels == SIX[:3]
    assert all(len(one.companions.track.time) > 100 for one in dataset.recordings)
