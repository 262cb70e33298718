"""What a header says outweighs what the values suggest, and a header may be laid out in several ways."""

import json

import numpy as np
import pytest
import writers
from writers import G, Motion, text

from har_al.datasets import load
from har_al.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error::har_al.errors.InputWarning")

MOTION = Motion.random(1, 50, seconds=4)
TIMES, ACC, GYRO = MOTION.times, MOTION.acc, MOTION.gyro
SWING = np.array([1.5, -0.5, 0.8]) + ACC - MOTION.gravity


@pytest.fixture
def read(tmp_path):
    def read(content, name="r.csv"):
        (tmp_path / name).write_bytes(content)
        return load(tmp_path, calibrate=False).recordings[0]

    return read


def assert_holds(recording, *sensors):
    np.testing.assert_allclose(recording.segments[0].samples, np.hstack(sensors), atol=2e-3)


@pytest.mark.parametrize(
    "top",
    [
        "time,Bx (mg),By (mg),Bz (mg),RateX (°/s),RateY (°/s),RateZ (°/s)",
        "time,ch1 X [mg],ch1 Y [mg],ch1 Z [mg],omega_x [dps],omega_y [dps],omega_z [dps]",
        "Zeit,Beschleunigung x,Beschleunigung y,Beschleunigung z,Drehrate x,Drehrate y,Drehrate z",
        "Temps (s),Accélération X,Accélération Y,Accélération Z,Gyroscope X,Gyroscope Y,Gyroscope Z",
        "time,Accelerometer,,,Gyroscope,,\n,x,y,z,x,y,z",
        ",acc,acc,acc,gyr,gyr,gyr\n,x,y,z,x,y,z\ntime,,,,,,",
        "sensor,acc,acc,acc,gyr,gyr,gyr\naxis,x,y,z,x,y,z",
        "# Columns:,time,ax,ay,az,gx,gy,gz",
    ],
)
def test_a_sensor_under_any_name(read, top):
    recording = read(text(f"{top}\n", TIMES, 1000 * ACC, np.degrees(GYRO)))
    assert recording.channels[::3] == ("acc_x", "gyro_x")
    assert_holds(recording, ACC, GYRO)


def test_angles_and_gauss_are_not_motion(read):
    top = "time,ax,ay,az,TiltX (°),TiltY (°),TiltZ (°),Hx (G),Hy (G),Hz (G)\n"
    assert read(text(top, TIMES, ACC, GYRO, GYRO)).channels[::3] == ("acc_x", "hx", "tilt_x")


def test_gravity_is_added_where_the_layout_keeps_it_apart(read, tmp_path):
    pull = np.broadcast_to(MOTION.gravity, ACC.shape)
    top = "time,userAcceleration.x,userAcceleration.y,userAcceleration.z,gravity.x,gravity.y,gravity.z\n"
    assert_holds(read(text(top, TIMES, SWING / 2, pull)), SWING / 2 + pull)
    (tmp_path / "r.csv").unlink()
    (tmp_path / "Gravity.csv").write_bytes(writers.sensor_logger(MOTION._replace(acc=pull), G))
    assert_holds(read(writers.sensor_logger(MOTION._replace(acc=SWING / 2), G), "Accelerometer.csv"), SWING / 2 + pull)


@pytest.mark.parametrize("title", ["Sampling rate: 50 Hz", "# sample frequency (Hz) = 50,0", "Fs,50"])
def test_a_rate_in_the_title(read, title):
    assert read(text(f"{title}\nax,ay,az\n", ACC)).rate == 50


def test_xsens_without_a_clock_shows_lost_packets(read):
    packets = (65_500 + np.arange(200) + 50 * (np.arange(200) >= 100)) % 2**16
    top = "// Update Rate: 50.0Hz\nPacketCounter\tSampleTimeFine\tAcc_X\tAcc_Y\tAcc_Z\n"
    assert read(text(top, packets, [""] * 200, G * ACC, separator="\t"), "r.txt").covered == [(0, 2), (3, 5)]


def test_an_actigraphs_own_calibration_is_applied_across_axes_too(read):
    own, across, offsets = (24_800, 26_600, 24_300), {"XY": -600, "XZ": -220, "YZ": 30}, np.array([37, 13, -46])
    xy, xz, yz = (1 / (value / 100 + 250) - 1 / 250 for value in across.values())
    matrix = np.diag(100 / np.array(own)) + np.array([[0, xy, xz], [xy, 0, yz], [xz, yz, 0]])
    stated = {
        f"sensitivity{pair}_50": value for pair, value in (*across.items(), *zip(("XX", "YY", "ZZ"), own, strict=True))
    }
    stated |= {f"offset{axis}_50": int(value) for axis, value in zip("XYZ", offsets, strict=True)}
    raw = MOTION._replace(acc=(np.linalg.solve(matrix, ACC.T).T + offsets) / 256)
    members = {"log.bin": b"".join(writers.sample_records(raw, kind=26)), "info.txt": writers.info(raw, "TAS1")}

    def file(method):
        calibration = json.dumps({"isCalibrated": False, "calibrationMethod": method, **stated})
        return writers.zipped(members | {"calibration.json": calibration})

    np.testing.assert_allclose(read(file(2), "r.gt3x").segments[0].samples, ACC, atol=0.003)
    with pytest.warns(InputWarning, match="without the maker's calibration"):
        read(file(3), "r.gt3x")


@pytest.mark.parametrize("cell", ["inf", "-Infinity", "#DIV/0!"])
def test_an_infinite_cell_is_empty(read, cell):
    rows = text("time,x,y,z\n", TIMES, ACC).split(b"\n")
    rows[50] = b",".join([*rows[50].split(b",")[:3], cell.encode()])
    with pytest.warns(InputWarning, match="line 51: "):
        np.testing.assert_allclose(read(b"\n".join(rows)).segments[0].samples, ACC, atol=0.02)
