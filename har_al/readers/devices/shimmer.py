"""Shimmer: the Consensys export. Each column is named `DEVICE_SIGNAL_CAL`, above a row of units.

The device's name is left out of the channels' names, so that files of different devices can be used together. If one
file has several devices, their names stay.
"""

import re
from dataclasses import replace

from har_al.readers.devices.description import TableFormat
from har_al.readers.settings import Reading
from har_al.readers.tables.table import NotSamplesError, Table

_MOTION = r"(?i)(.*?)_?(?:Accel_(?:LN|WR)|Gyro)_[XYZ]_CAL\b"


def _prepare(table: Table, reading: Reading) -> tuple[Table, Reading]:
    devices = {match[1] for name in table.names if (match := re.match(_MOTION, name))}
    if not devices:
        raise NotSamplesError(f"{table.path} holds only uncalibrated values. In Consensys, export calibrated data.")
    names = [name.removeprefix(f"{min(devices)}_") if len(devices) == 1 else name for name in table.names]
    if any("accel_ln" in name.lower() for name in names):  # The low-noise accelerometer is then the main one.
        names = [re.sub(r"(?i)Accel_WR", "wide_range_acc", name) for name in names]
    return replace(table, names=[re.sub(r"(?i)Accel_(LN|WR)", "acc", name) for name in names]), reading


FORMATS = (
    TableFormat(
        "Shimmer export",
        pattern=r"(accel_(ln|wr)|gyro)_[xyz]_(un)?cal\b",
        rename={r".*(_uncal|battery_cal|event_marker_cal)\b.*": "", r"(.*)_cal\b(.*)": r"\1\2"},
        units={"acc": "m/s2", "gyro": "deg/s"},
        rates=(10.24, 51.2, 102.4, 204.8),
        prepare=_prepare,
    ),
)
