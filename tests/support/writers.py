"""A writer for each device's layout. The round-trip and fuzz tests run every one in `LAYOUTS`."""

import io
import json
import struct
import zipfile
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial, reduce
from operator import xor
from typing import NamedTuple

import numpy as np

G = 9.80665


class Motion(NamedTuple):
    """Acceleration in g and rotation in rad/s, shaped (time, axis), from `start` on a clock in UTC."""

    rate: float
    start: datetime
    gravity: np.ndarray
    acc: np.ndarray
    gyro: np.ndarray

    @classmethod
    def random(cls, seed, rate, seconds=None):
        """Waves around gravity in any direction, at any time of any day."""
        rng = np.random.default_rng(seed)
        times = np.arange(round((seconds or int(rng.integers(6, 12))) * rate))[:, None] / rate
        gravity = (direction := rng.normal(size=3)) / np.linalg.norm(direction)
        acc, gyro = np.sin(2 * np.pi * times * rng.uniform(1, 2, (2, 1, 3)) + rng.uniform(0, 6, (2, 1, 3)))
        start = datetime(2015, 1, 1) + timedelta(seconds=int(rng.integers(10 * 365 * 86_400)))
        return cls(rate, start, gravity, gravity + acc * rng.uniform(0.2, 0.4, 3), gyro * rng.uniform(0.5, 2, 3))

    @property
    def times(self):
        return np.arange(len(self.acc)) / self.rate

    @property
    def unix(self):
        return self.start.replace(tzinfo=UTC).timestamp() + self.times

    def stamps(self, pattern, cut=3):
        return [f"{self.start + timedelta(seconds=time):{pattern}}"[:-cut] for time in self.times]


class Layout(NamedTuple):
    """`format` is the reader's name for it, and `step` the smallest change of acceleration that it can hold."""

    format: str
    file: str
    write: Callable[[Motion], bytes]
    rate: float = 50
    step: float = 1e-4
    has_clock: bool = True
    has_gyro: bool = False


def text(top, *columns, separator=",", end=""):
    columns = [one for column in columns for one in (column.T if np.ndim(column) == 2 else [column])]
    cells = [[f"{cell:.5f}" if isinstance(cell, float) else str(cell) for cell in column] for column in columns]
    return (top + "".join(separator.join(row) + end + "\n" for row in zip(*cells, strict=True))).encode()


def counts(values, scale):
    return np.round(values * scale).astype(int)


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(content := io.BytesIO(), "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def record(kind, time, payload):
    """A record of a .gt3x file's log.bin."""
    body = struct.pack("<BBIH", 0x1E, kind, int(time), len(payload)) + payload
    return body + bytes([reduce(xor, body) ^ 0xFF])


def twelve_bits(values):
    digits = "".join(f"{value & 0xFFF:03x}" for value in values.ravel().tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def parameters(time, scale=256, idle_sleep=True):
    exponent = int(np.log2(scale)) + 1
    encoded = exponent << 24 | round(scale * 2 ** (23 - exponent))
    return record(21, time, struct.pack("<HHIHHI", 0, 55, encoded, 1, 2, 4 * idle_sleep))


def sample_records(motion, kind=0, scale=256):
    """A record for each second."""
    pack = {0: lambda one: twelve_bits(one[:, [1, 0, 2]]), 26: lambda one: one.astype("<i2").tobytes(), 27: twelve_bits}
    seconds = counts(motion.acc, scale).reshape(-1, int(motion.rate), 3)
    return [record(kind, motion.unix[0] + at, pack[kind](second)) for at, second in enumerate(seconds)]


def info(motion, serial="MOS2E1", scale=None, firmware="1.9.2"):
    ticks = 621_355_968_000_000_000 + int(motion.unix[0]) * 10**7
    lines = [f"Serial Number: {serial}", f"Firmware: {firmware}", f"Sample Rate: {motion.rate}", f"Start Date: {ticks}"]
    return "\r\n".join([*lines, *[f"Acceleration Scale: {scale},0"] * bool(scale)])


def gt3x(motion, kind=0, scale=256, has_parameters=True, stated=None, serial="MOS2E1"):
    log = [*[parameters(motion.unix[0], scale)] * has_parameters, *sample_records(motion, kind, scale)]
    return zipped({"log.bin": b"".join(log), "info.txt": info(motion, serial, stated)})


def old_gt3x(motion):
    samples = twelve_bits(counts(motion.acc, 341)[:, [1, 0, 2]])
    return zipped({"info.txt": info(motion, "NEO1C"), "activity.bin": samples}, zipfile.ZIP_DEFLATED)


def cwa(motion):
    header, blocks = bytearray(b"MD\xfc\x03".ljust(1024, b"\0")), []
    header[36] = 0x49  # 50 Hz.
    for at, second in enumerate(counts(motion.acc, 256).astype("<i2").reshape(-1, 150)):
        now = motion.start + timedelta(seconds=at)
        time = (now.year - 2000) << 26 | now.month << 22 | now.day << 17 | now.hour << 12 | now.minute << 6 | now.second
        fields = struct.pack("<HHIIIHHBBBBhH", 508, 0x8000, 0, at, time, 0, 0, 0, 0, 0x49, 0x32, 0, 50)
        block = b"AX" + fields + second.tobytes().ljust(480, b"\0")
        blocks.append(block + struct.pack("<H", -int(np.frombuffer(block, "<u2").sum()) % 65536))
    return bytes(header) + b"".join(blocks)


def geneactiv_bin(motion):
    pages = counts(motion.acc, 256).reshape(-1, 300, 3)
    gains = "".join(f"{axis} gain:25600\n{axis} offset:0\n" for axis in "xyz")
    lines = f"Device Identity\n\nConfiguration Info\nMeasurement Frequency:300 Hz\n\nCalibration Data\n{gains}"
    lines += f"Volts:300\nLux:800\n\nMemory Status\nNumber of Pages:{len(pages)}\n"
    lines += "\n" * (59 - lines.count("\n"))
    for at, page in enumerate(pages):
        lines += f"Recorded Data\nDevice Unique Serial Code:1\nSequence Number:{at}\n"
        lines += f"Page Time:{motion.start + timedelta(seconds=at):%F %T}:000\nUnassigned:\nTemperature:21.0\n"
        lines += "Battery voltage:4.1\nDevice Status:Recording\nMeasurement Frequency:300.0\n"
        lines += twelve_bits(np.pad(page, ((0, 0), (0, 1)))).hex().upper() + "\n"
    return lines.replace("\n", "\r\n").encode()


def actilife(motion, form="M/d/yyyy", date="{0.month}/{0.day}/{0.year}", epoch="00:00:00", header=None):
    top = (
        f"--- Data File Created By ActiGraph GT3X+ ActiLife v6 date format {form} at {motion.rate} Hz  Filter Normal\n"
        f"Start Time {motion.start:%T}\nStart Date {date.format(motion.start)}\nEpoch Period (hh:mm:ss) {epoch}\n---\n"
    )
    return text(top + (header or "Accelerometer X,Accelerometer Y,Accelerometer Z") + "\n", motion.acc)


def geneactiv_csv(motion):
    top = "Device Type,GENEActiv\0\0\nMeasurement Frequency,50 Hz\nSensor type,accelerometer x-axis\nUnits,g\n\n"
    return text(top, motion.stamps("%F %T:%f"), motion.acc, np.tile([9, 0, 24], (len(motion.acc), 1)))


def omgui(motion, stamps=None):
    return text("", stamps or motion.stamps("%F %T.%f"), counts(motion.acc, 32) / 32)


def omgui_resampled(motion):
    return text("Time,Accel-X (g), Accel-Y (g), Accel-Z (g)\n", motion.stamps("%F %T.%f"), motion.acc)


def excel_cut(motion):
    return omgui(motion, [stamp[3:] for stamp in motion.stamps("%T.%f", cut=5)])


def excel_days(motion):
    return [f"{day:.10f}" for day in motion.unix / 86_400 + 25_569]


def activpal(motion):
    return text("", excel_days(motion), counts(motion.acc, 64) + 127)


def activpal_4(motion, rows=slice(None)):
    columns = np.array(excel_days(motion)), np.arange(len(motion.acc)), counts(motion.acc * 127.375 + 513.5, 1)
    return text("sep=;\nTime;Sample index;X;Y;Z\n", *(column[rows] for column in columns), separator=";")


def empatica(motion, dated=False):
    start = f"{motion.start:%F %T}" if dated else f"{motion.unix[0]:.6f}"
    return text(f"{start}, {start}, {start}\n32.000000, 32.000000, 32.000000\n", counts(motion.acc, 64))


def shimmer(motion, accelerometer="LN"):
    signals = [f"{sensor}_{axis}" for sensor in (f"Accel_{accelerometer}", "Gyro") for axis in "XYZ"]
    names = [f"Shimmer_A1B2_{name}_CAL" for name in ("Timestamp_Unix", *signals, "Battery")]
    units = ["ms", *["m/(s^2)"] * 3, *["deg/s"] * 3, "mV"]
    top = '"sep=\t"\n' + "".join("\t".join(row) + "\t\n" for row in (names, units))
    columns = 1000 * motion.unix, G * motion.acc, np.degrees(motion.gyro), 4000 + motion.acc[:, 0]
    return text(top, *columns, separator="\t", end="\t")


def xsens(motion, top, tick, gyro_scale):
    """The counter wraps after three seconds."""
    ticks = (2**32 + counts(motion.times - 3, 1 / tick)) % 2**32
    sensors = ",".join(f"{sensor}_{axis}" for sensor in ("FreeAcc", "Acc", "Gyr") for axis in "XYZ")
    values = G * (motion.acc - motion.gravity), G * motion.acc, gyro_scale * motion.gyro
    top = f"{top.format(motion.start)}PacketCounter,SampleTimeFine,{sensors}\n"
    return text(top, np.arange(len(ticks)), ticks, *values, separator=", ", end=", ")


def movesense(motion, apart=False):
    def packet(at, **sensors):
        arrays = {key: [dict(zip("xyz", row, strict=True)) for row in one[at : at + 4]] for key, one in sensors.items()}
        return {"Timestamp": round(1000 + 1000 * at / motion.rate), **arrays}

    acc, gyro = (G * motion.acc).round(4).tolist(), np.degrees(motion.gyro).round(3).tolist()
    starts = range(0, len(acc), 4)
    if not apart:
        return json.dumps({"Meas": {"IMU6": [packet(at, ArrayAcc=acc, ArrayGyro=gyro) for at in starts]}}).encode()
    clock = {"TimeDetailed": {"relativeTime": 1000, "utcTime": int(motion.unix[0] * 1e6)}}
    packets = [{"Meas": packet(at, **one)} for at in starts for one in ({"ArrayAcc": acc}, {"ArrayGyro": gyro})]
    return json.dumps({"Samples": [clock, *packets]}, indent=1).encode()


def physics_toolbox(motion):
    return text("time,gFx,gFy,gFz,TgF\n", motion.times, motion.acc, np.linalg.norm(motion.acc, axis=1))


def physics_toolbox_multi(motion):
    columns = motion.stamps("%T:%f"), motion.acc, G * (motion.acc - motion.gravity), motion.gyro
    table = text("\ntime;gFx;gFy;gFz;ax;ay;az;wx;wy;wz;\n", *columns, separator=";", end=";")
    return table.replace(b".", b",").replace(b"-", "\u2212".encode())


def sensor_logger(motion, scale):
    return text("time,seconds_elapsed,z,y,x\n", counts(motion.unix, 1e9), motion.times, scale * motion.acc[:, ::-1])


def wrist_motion(motion, scale):
    names = [
        f"{sensor}{axis}" for sensor in ("rotationRate", "gravity", "acceleration", "quaternion") for axis in "XYZ"
    ]
    gravity = np.broadcast_to(motion.gravity, motion.acc.shape)
    values = motion.gyro, scale * gravity, scale * (motion.acc - gravity), gravity
    return text(f"time,seconds_elapsed,{','.join(names)}\n", counts(motion.unix, 1e9), motion.times, *values)


def phyphox(motion):
    names = ",".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")
    return text(f'"Time (s)",{names}\n', motion.times, G * motion.acc)


def metawear(motion):
    top = "epoch (ms),time (00:00),elapsed (s),x-axis (g),y-axis (g),z-axis (g)\n"
    return text(top, counts(motion.unix, 1000), motion.stamps("%FT%H.%M.%S.%f"), motion.times, motion.acc)


def biobank(motion):
    return text("time,x,y,z\n", [f"{one}+0000 [Europe/London]" for one in motion.stamps("%F %T.%f")], motion.acc)


def wisdm(motion, top="", person=33, uptime=49_000):
    count = len(motion.acc)
    return text(top, [person] * count, ["Walking"] * count, counts(uptime + motion.times, 1e9), G * motion.acc, end=";")


def shortened_names(motion):
    top = (
        "BESCHX,BESCHY,BESCHZ,LOCATION Latitude,LOCATION Longitude,LOCATION Speed ( Kmh),Time since start in ms ,date\n"
    )
    place = 10 + motion.times / 1e3
    return text(top, G * motion.acc, place, place, place, counts(motion.times, 1000), motion.stamps("%F %T:%f"))


def witmotion(motion):
    top = "time\tDeviceName\t" + "\t".join(f"{kind}{axis}({unit})" for kind, unit in _WITMOTION for axis in "XYZ")
    stamps, names = motion.stamps("%FT%T.%f"), ["WT901"] * len(motion.acc)
    return text(top + "\n", stamps, names, motion.acc, np.degrees(motion.gyro), 30 * motion.acc, separator="\t")


def gulf_coast(motion):
    top = f";Title, http://www.gcdataconcepts.com, x16-1d\n;Start_time, {motion.start:%F, %T}.000\n;SampleRate, 50,Hz\n"
    return text(top + ";Headers, time,Ax,Ay,Az\n", motion.times, counts(motion.acc, 2048)) + b"; 6 stopping logging\n"


def openlog(motion):
    top, same = "rtcDate,rtcTime,aX,aY,aZ,gX,gY,gZ,imu_degC,output_Hz,\n", np.full((len(motion.acc), 2), 25.0)
    stamps = motion.stamps("%F ", 1), motion.stamps("%T.%f", 4)
    return text(top, *stamps, 1000 * motion.acc, np.degrees(motion.gyro), same, end=",")


def polar(motion):
    top = "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]\n"
    return text(top, motion.stamps("%FT%T.%f"), counts(6e8 + motion.times, 1e9), 1000 * motion.acc, separator=";")


_WITMOTION = (("Acc", "g"), ("As", "°/s"), ("Angle", "°"))
_DOT = "sep=,\nDeviceTag:,1\nOutputRate:,60Hz\nStartTime: ,{:%F_%T}_000 GMT\n\n"
_GT3X = Layout("ActiGraph .gt3x", "r.gt3x", gt3x, 30, 1 / 256)
_ACTILIFE = Layout("ActiGraph export", "r.csv", actilife, 30)
_WATCH = Layout("Sensor Logger export", "WristMotion.csv", partial(wrist_motion, scale=1), has_gyro=True)
LAYOUTS = {
    "gt3x": _GT3X,
    "gt3x Link": _GT3X._replace(write=partial(gt3x, kind=26, serial="TAS1H3"), rate=100),
    "gt3x packed xyz": _GT3X._replace(write=partial(gt3x, kind=27, scale=512), rate=32),
    "gt3x scale in info": _GT3X._replace(write=partial(gt3x, has_parameters=False, scale=341, stated=341), rate=60),
    "gt3x scale by serial": _GT3X._replace(write=partial(gt3x, has_parameters=False, scale=341, serial="CLE2B")),
    "gt3x odd rate": _GT3X._replace(rate=25),
    "gt3x old": _GT3X._replace(write=old_gt3x),
    "ActiLife": _ACTILIFE,
    "ActiLife year first": _ACTILIFE._replace(write=partial(actilife, form="yy/MM/dd", date="{:%y/%m/%d}")),
    "ActiLife spaced": _ACTILIFE._replace(
        write=partial(actilife, form="d. M. yyyy", date="{0.day}. {0.month}. {0:%Y}")
    ),
    "ActiLife month name": _ACTILIFE._replace(write=partial(actilife, form="dd-MMM-yy", date="{:%d-%b-%y}")),
    "cwa": Layout("Axivity .cwa", "r.cwa", cwa, step=1 / 256),
    "OMGUI": Layout("OMGUI raw export", "r.csv", omgui, step=1 / 32),
    "OMGUI resampled": Layout("OMGUI resampled export", "r.csv", omgui_resampled),
    "OMGUI saved by Excel": Layout("OMGUI raw export", "r.csv", excel_cut, step=1 / 32, has_clock=False),
    "GENEActiv bin": Layout("GENEActiv .bin", "r.bin", geneactiv_bin, 300, 1 / 256),
    "GENEActiv": Layout("GENEActiv export", "r.csv", geneactiv_csv),
    "activPAL3": Layout("activPAL raw export", "r.csv", activpal, 20, 1 / 64),
    "activPAL4": Layout("activPAL raw export", "r.csv", activpal_4, 20, 1 / 127),
    "Empatica": Layout("Empatica E4 export", "ACC.csv", empatica, 32, 1 / 64),
    "Empatica dated": Layout("Empatica E4 export", "ACC.csv", partial(empatica, dated=True), 32, 1 / 64),
    "Shimmer": Layout("Shimmer export", "r.csv", shimmer, 51.2, has_gyro=True),
    "Shimmer wide range": Layout("Shimmer export", "r.csv", partial(shimmer, accelerometer="WR"), 128, has_gyro=True),
    "Xsens DOT": Layout(
        "Xsens DOT export", "r.csv", partial(xsens, top=_DOT, tick=1e-6, gyro_scale=180 / np.pi), 60, has_gyro=True
    ),
    "Xsens MT": Layout(
        "Xsens MT Manager export",
        "r.txt",
        partial(xsens, top="// Update Rate: 100.0Hz\n", tick=1e-4, gyro_scale=1),
        100,
        has_clock=False,
        has_gyro=True,
    ),
    "Movesense": Layout("Movesense log", "r.json", movesense, 52, has_clock=False, has_gyro=True),
    "Movesense apart": Layout("Movesense log", "r.json", partial(movesense, apart=True), 104, has_gyro=True),
    "Physics Toolbox": Layout("Physics Toolbox export", "r.csv", physics_toolbox, has_clock=False),
    "Physics Toolbox multi": Layout(
        "Physics Toolbox export", "r.csv", physics_toolbox_multi, has_clock=False, has_gyro=True
    ),
    "Sensor Logger": Layout("Sensor Logger export", "TotalAcceleration.csv", partial(sensor_logger, scale=G)),
    "watch in g": Layout("Sensor Logger export", "WatchAccelerometerUncalibrated.csv", partial(sensor_logger, scale=1)),
    "wrist in g": _WATCH,
    "wrist standardised": _WATCH._replace(write=partial(wrist_motion, scale=G)),
    "phyphox": Layout("phyphox export", "Accelerometer.csv", phyphox, has_clock=False),
    "MetaWear": Layout("MetaWear export", "r_Accelerometer.csv", metawear),
    "UK Biobank": Layout("UK Biobank tool's raw output", "r.csv", biobank, 100),
    "WISDM": Layout("WISDM table", "r.txt", wisdm, 20, has_clock=False),
    "WISDM header": Layout(
        "WISDM table", "r.csv", partial(wisdm, top="user,activity,timestamp,x,y,z\n"), 20, has_clock=False
    ),
    "WitMotion": Layout("WitMotion export", "r.txt", witmotion, has_gyro=True),
    "Gulf Coast": Layout("Gulf Coast Data Concepts file", "r.csv", gulf_coast, step=1 / 2048),
    "OpenLog": Layout("SparkFun OpenLog file", "r.txt", openlog, has_gyro=True),
    "Polar": Layout("Polar Sensor Logger export", "r_ACC.txt", polar),
    "shortened names": Layout("table", "r.csv", shortened_names),
}
