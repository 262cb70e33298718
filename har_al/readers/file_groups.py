"""Grouping the files that make one recording. Apps write a file for each sensor, and name it after the sensor."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from har_al.readers.devices.recognition import table_formats
from har_al.readers.tables import workbooks

_ACC = r"acc(?:el(?:erometer|eration)?)?"
_SENSORS = (
    ("other", r"[a-z]*uncalibrated"),
    ("total", rf"total ?{_ACC}"),
    ("linear", rf"(?:lin(?:ear)?|user) ?{_ACC}"),
    ("acc", _ACC),
    ("gravity", r"grav(?:ity)?"),
    ("gyro", r"gyro?|gyroscope|rotation ?rate"),
    ("mag", r"magn?|magnetometer|magnetic(?: ?field)?"),
    ("pressure", r"baro(?:meter)?|pressure"),
    ("other", r"orientation|attitude|rotation ?vector|quaternion|compass|light|proximity|microphone|temperature"),
    ("other", r"battery|brightness|network|headphone|annotations?|location|pedometer"),
    ("other", r"metadata(?: device| time)?"),
)
_ANY_SENSOR = "|".join(pattern for _, pattern in _SENSORS)
ACCELEROMETERS = ("total", "acc", "linear")
"""The kinds of file that hold acceleration, the best first."""

_FILLER = r"metawear|phyphox|sensors?|data|raw|calibrated|\d+(?:\.\d+)? ?hz"
_EXTENSION = r"(?i)(\.(?!\d+$)\w{1,7})?(\.gz)?$"


class FileGroup(NamedTuple):
    """A recording's files by kind of sensor, and the path that it is named after. A lone file may have no kind."""

    name: Path
    files: dict[str, Path]

    @property
    def place(self) -> Path:
        """The file to name in messages: the accelerometer's."""
        return self.files[leading(self.files)]


def leading(kinds: Collection[str]) -> str:
    """Return the kind of sensor whose sample times the other sensors are aligned to."""
    return next(kind for kind in (*ACCELEROMETERS, "gyro", *kinds) if kind in kinds)


def without_extension(path: Path) -> Path:
    """Return the path without its extension. The path of a workbook's sheet is returned unchanged.

    >>> without_extension(Path("p1/day 1.2.csv.gz")).name
    'day 1.2'
    """
    return path if workbooks.is_sheet(path) else path.with_name(re.sub(_EXTENSION, "", path.name, count=1) or path.name)


def sensor_in_name(path: Path) -> tuple[str, str]:
    """Return the kind of sensor that a file is named after, or "", and the rest of its name.

    >>> sensor_in_name(Path("TotalAcceleration.csv")), sensor_in_name(Path("walk-2_Gyroscope_25.000Hz.csv"))
    (('total', ''), ('gyro', 'walk-2'))
    """
    name = without_extension(path).name
    for pattern, meaning in (item for known in table_formats() for item in known.file_names.items()):
        if re.fullmatch(pattern, name, re.IGNORECASE):
            return meaning
    for kind, pattern in _SENSORS if _without(_ANY_SENSOR, name)[1] else ():
        rest, found = _without(pattern, name)
        if found:
            return kind, _without(_FILLER, rest)[0]
    return "", name


def group_files(files: Iterable[Path]) -> list[FileGroup]:
    """Group the files of a folder whose names differ only in the sensor. Every other file is a group of its own."""
    groups: dict[tuple[Path, str], list[tuple[str, Path]]] = defaultdict(list)
    for file in files:
        kind, rest = sensor_in_name(file)
        groups[file.parent, rest if kind else f"/{file.name}"].append((kind, file))
    found = []
    for (folder, rest), members in groups.items():
        sensors = [(kind, file) for kind, file in members if kind != "other"]
        kinds = dict(sensors)
        moves = not kinds.keys().isdisjoint((*ACCELEROMETERS, "gyro"))
        if moves and len(kinds) == len(sensors) and (len(sensors) > 1 or not rest):
            found.append(FileGroup(folder / rest, kinds))
        else:
            alone = [(kind, file) for kind, file in members if not (moves and "uncalibrated" in file.name.lower())]
            found.extend(FileGroup(without_extension(file), {kind: file}) for kind, file in alone)
    return found


def _without(pattern: str, name: str) -> tuple[str, int]:
    """Remove the words that match from `name`, and count them. Words end at punctuation, or before a capital."""
    edge = r"(?:(?<![^\W_])|(?![^\W_])|(?<=[a-z])(?=[A-Z\d]))"
    rest, found = re.subn(rf"[-_. ]?{edge}(?i:{pattern.replace(' ?', '[-_ ]?')}){edge}", "", name)
    return rest.strip("-_. "), found
