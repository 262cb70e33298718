"""Shimmer: the Consensys export. Each column is named `DEVICE_SIGNAL_CAL`, above a row of units.

The device's name is left out of the channels' names, so that files of different devices can be used together. If one
file has several devices, their names stay.
"""

import re
from dataclasses import replace

from har_al.readers.column_names import split_unit
from har_al.readers.devices.description import TableFormat, compact
from har_al.readers.settings import Reading
from har_al.readers.tables.table import NotSamplesError, Table

_AXIS = r"(?P<device>.*?)(?P<sensor>accelln|accelwr|gyro|mag)(?P<axis>[xyz])cal"


def _prepare(table: Table, reading: Reading) -> tuple[Table, Reading]:
    axes = [re.fullmatch(_AXIS, compact(name)) for name in table.names]
    devices = {axis["device"] for axis in axes if axis}
    if not devices:
        raise NotSamplesError(f"{table.path} holds only uncalibrated values. In Consensys, export calibrated data.")
    has_low_noise = any(axis["sensor"] == "accelln" for axis in axes if axis)
    sensors = {"accelln": "acc", "accelwr": "wide_range_acc" if has_low_noise else "acc"}
    names = []
    for name, axis in zip(table.names, axes, strict=True):
        new = compact(name)
        if axis:
            new = f"{axis['device']}_{sensors.get(axis['sensor'], axis['sensor'])}_{axis['axis']}"
        new = new.removeprefix(min(devices)).lstrip("_") if len(devices) == 1 else new
        new = "time" if "timestamp" in new and new.endswith("unixcal") else re.sub("(?<!un)cal$", "", new)
        names.append(f"{new} ({unit})" if (unit := split_unit(name)[1]) else new)
    return replace(table, names=names), reading


FORMATS = (
    TableFormat(
        "Shimmer export",
        columns=(".*(accelln|accelwr|gyro)[xyz](un)?cal",),
        rename={".*(uncal|battery|eventmarker)": "", ".*timestamp(sync)?": "timestamp"},
        units={"acc": "m/s2", "gyro": "deg/s"},
        rates=(10.24, 51.2, 102.4, 204.8),
        prepare=_prepare,
    ),
)
