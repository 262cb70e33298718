"""Grouping the files that make one recording. Apps write a file for each sensor, and name it after the sensor."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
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

_PARTS = (
    r"(?:thigh|back|lumbar|sacrum|pelvis|hip|waist|chest|sternum|trunk|torso|neck|head|shoulder|forearm|arm|wrist|hand"
    r"|leg|knee|shank|shin|calf|ankle|foot|pocket)"
)
_SIDES = {"l": "left", "r": "right"}
_SIDE = r"left|right|(?:non ?)?dominant|[lr]"
_PLACEMENT = rf"(?:(?P<before>{_SIDE}) ?)?(?:(?P<level>upper|lower) ?)?(?P<part>{_PARTS})(?: ?(?P<after>{_SIDE}))?"
_FILLER = r"metawear|phyphox|sensors?|data|raw|calibrated|\d+(?:\.\d+)? ?hz"
_EXTENSION = r"(?i)(\.(?!\d+$)\w{1,7})?(\.gz)?$"


class FileGroup(NamedTuple):
    """A recording's files by kind of sensor, and the path that it is named after. A lone file may have no kind.

    Attributes:
        placements: Where the files are of devices at several places on the body, the group of each place.
    """

    name: Path
    files: dict[str, Path]
    placements: tuple[tuple[str, "FileGroup"], ...] = ()

    @property
    def place(self) -> Path:
        """The file to name in messages: the accelerometer's."""
        return self.placements[0][1].place if self.placements else self.files[leading(self.files)]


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


def placement_in(name: Path) -> tuple[str, Path]:
    """Return the place on the body that a file or one of its folders is named after, or "", and the path without it.

    >>> [(place, str(rest)) for place, rest in map(placement_in, map(Path, ["p1/day1_LeftThigh", "wrist-R/p1"]))]
    [('left_thigh', 'p1/day1'), ('right_wrist', 'p1')]
    """
    for at, step in reversed(list(enumerate(name.parts))):
        step = step.removesuffix(".zip")
        if found := re.search(_as_words(_PLACEMENT), step):
            side = (found["before"] or found["after"] or "").lower()
            words = _SIDES.get(side, re.sub(r"[\W_]", "", side)), found["level"] or "", found["part"]
            rest = _without(f"{_FILLER}|{_ACC}|imu", step[: found.start()] + step[found.end() :])[0]
            return "_".join(filter(None, words)).lower(), Path(*name.parts[:at], rest, *name.parts[at + 1 :])
    return "", name


def group_placements(groups: Sequence[FileGroup], root: Path) -> list[FileGroup]:
    """Join the groups whose paths below `root` differ only in the place on the body.

    If some are joined, a lone file of one of their places gets its placement too, so that its channels are named alike.
    """
    placed = [placement_in(group.name.relative_to(root)) for group in groups]
    together = defaultdict(list)
    for (placement, rest), group in zip(placed, groups, strict=True):
        if placement:
            together[rest].append((placement, group))
    distinct = {rest: own for rest, own in together.items() if len(dict(own)) == len(own)}
    shared = {placement for own in distinct.values() if len(own) > 1 for placement, _ in own}
    found = []
    for (placement, rest), group in zip(placed, groups, strict=True):
        own = distinct.get(rest, []) if placement in shared else []
        if not own or (len(own) == 1 and may_name_activity(group)):
            found.append(group)
        elif group is own[0][1]:
            files = {f"{place} {kind}": file for place, one in own for kind, file in one.files.items()}
            found.append(FileGroup(root / rest, files, tuple(own)))
    return found


def may_name_activity(group: FileGroup) -> bool:
    """Whether a word follows the part of the body in the name, as in arm_raise, other than a sensor's or a side's."""
    name, others = group.name.name, f"{_FILLER}|{_ACC}|imu|left|right"
    return bool(re.search(rf"(?i){_PARTS}[-_ ]?[a-z]{{3,}}$", _without(others, name)[0]))


def _as_words(pattern: str) -> str:
    """Make a pattern match only whole words, and the separator before them. Words end at punctuation or a capital."""
    edge = r"(?:(?<![^\W_])|(?![^\W_])|(?<=[a-z])(?=[A-Z\d]))"
    return rf"[-_. ]?{edge}(?i:{pattern.replace(' ?', '[-_ ]?')}){edge}"


def _without(pattern: str, name: str) -> tuple[str, int]:
    """Remove the words that match from `name`, and count them."""
    rest, found = re.subn(_as_words(pattern), "", name)
    return rest.strip("-_. "), found
