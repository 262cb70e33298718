"""Sensor Logger: a folder with a file for each sensor of the phone, and of a watch.

Acceleration is in m/s², except that Apple's devices write uncalibrated and wrist acceleration in g. They also give all
acceleration the opposite sign to Android's. The app's option "Standardise Units & Frames" ends both differences.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from har_al.errors import InputError
from har_al.readers.devices.description import TableFormat, compact
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams
from har_al.readers.tables.files import read_table
from har_al.readers.tables.table import Table


def _shows_its_unit(top: Table, reading: Reading) -> bool:
    """Whether the table is of a kind that may be in g. All such tables include gravity, whose size shows the unit."""
    return bool(re.search(r"(?i)acc\w*uncalibrated", top.path.name)) or "gravityx" in map(compact, top.names)


def _with_platform(raw: FileStreams, path: Path, reading: Reading) -> FileStreams:
    """Read from `Metadata.csv` whether the signs are Apple's, and flip them if the user asked for Android's."""
    fields: dict[str, str] = {}
    with suppress(InputError):
        table = read_table(path.parent / "Metadata.csv", lambda row: row.count("platform"), "platform")
        fields = {name: str(table[at].first()).lower() for at, name in enumerate(table.names)}
    if not fields:
        return raw
    is_apple = fields["platform"] == "ios" and fields.get("standardisation") != "true"
    if is_apple and reading.android_signs:
        for stream in raw.streams:
            stream.values[:, [bool(re.search("acc_|gravity_", name)) for name in stream.channels]] *= -1
    return raw._replace(units=replace(raw.units, apple_signs=is_apple and not reading.android_signs))


_PHONE = TableFormat(
    "Sensor Logger export",
    pattern="^time,seconds.?elapsed,",
    last_resort=True,
    units={"acc": "m/s2", "gyro": "rad/s"},
    notes=_with_platform,
    gravity_apart=True,
)
_WATCH = replace(
    _PHONE,
    pattern="",
    columns=("time", "secondselapsed"),
    check=_shows_its_unit,
    last_resort=False,
    rename={
        "(acceleration|gravity)([xyz])": r"\1_\2",
        "rotationrate([xyz])": r"gyro_\1",
        "quaternion.|pitch|roll|yaw": "",
    },
    units={"gyro": "rad/s"},
    file_names={"WristMotion": ("total", "Watch"), r"Watch\w+Uncalibrated": ("other", "Watch")},
)
FORMATS = (_PHONE, _WATCH)
