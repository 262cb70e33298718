"""Parsing a column's name into its role, channel name and unit."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from har_al.readers.languages import sensor_in_english


class Role(Enum):
    """The kind of data in a column of a recording's table."""

    TIME = auto()
    AXIS = auto()  # One axis of a sensor.
    LABEL = auto()
    PERSON = auto()
    RECORDING = auto()
    SENSOR = auto()  # Says which sensor a row is from.
    COUNTER = auto()
    OTHER = auto()


class ParsedColumn(NamedTuple):
    """A column's role, its name as har-al spells it, and the unit in its header, if any."""

    role: Role
    name: str
    unit: str = ""


_SPELLINGS = {
    "g": "g gs",
    "mg": "mg millig",
    "m/s2": "ms2 mss mps2 msec2 mpers2",
    "rad/s": "rads rad radsec radianss radianssec radps rads1 radpers",
    "deg/s": "degs ds deg degsec degreess degreessec dps degps degs1 degpers grads gradoss",
    "counts": "counts lsb",
    "d": "days",
    "h": "h hr hours std stunden heures horas",
    "min": "min mins minutes minuten minutos minuti minutter minuter",
    "s": "s sec secs seconds sek sekunden secondes segundos secondi seconden",
    "ms": "ms msec millis milliseconds",
    "us": "us μs usec micros microseconds",
    "ns": "ns nsec nanos nanoseconds",
}
UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}

_SENSORS = {
    "acc": r"a|acc|accl|accel|acceleration|accelerometer",
    "gyro": r"g|w|gyr|gyro|gyroscope|rotation_rate|angular_velocity|angular_rate",
}
_BODY_PARTS = r"back|thigh|wrist|ankle|hip|waist|chest|trunk|arm|shank|foot|head"
_SUFFIX = r"(_?(id|name|code|type|no|num|number|index|idx))?"
_ROLES = {
    Role.LABEL: rf"((\w+_)?labels?|activity|class|annotation|target|ground_truth){_SUFFIX}",
    Role.PERSON: rf"(subject|subj|person|participant|user|patient){_SUFFIX}|pid",
    Role.RECORDING: rf"(recording|session|trial){_SUFFIX}",
    Role.SENSOR: rf"(sensor|device|placement){_SUFFIX}",
    Role.COUNTER: rf"(row|samples?|frame|packet|seq|counter)?{_SUFFIX}|unnamed_\d+|i|n|nr",
    Role.TIME: (
        r"(\w+_)?(time|timestamps?|datetime|date|epoch|elapsed|yyyy)(_\w+)?|ts?|m?s|secs?|(milli)?seconds|millis"
    ),
}
_WITH_GRAVITY = r"(?<![^_])(total|(including|incl?|with)_gravity)(?![^_])"


@lru_cache(maxsize=4096)
def parse_column(header: str) -> ParsedColumn:
    """Parse a column's name into its role, standard name and unit. Letter case and word order don't matter.

    >>> parse_column("Thigh Accel-X (m/s²)")
    ParsedColumn(role=<Role.AXIS: 2>, name='thigh_acc_x', unit='m/s2')
    >>> [parse_column(name).name for name in ("gx", "Z", "magY", "Air pressure [hPa]", "time_ms")]
    ['gyro_x', 'acc_z', 'mag_y', 'air_pressure', 'time']
    """
    name, unit = split_unit(header)
    if axis := _axis("_".join(map(sensor_in_english, name.split("_"))), unit):
        return ParsedColumn(Role.AXIS, axis, unit)
    role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), Role.OTHER)
    if role is Role.OTHER:
        return ParsedColumn(role, _slug(re.sub(r"[(\[].*[)\]]", "", header)) or name, unit)
    return ParsedColumn(role, name, unit or (UNITS.get(name.partition("_")[0], "") if role is Role.TIME else ""))


def names_gravity(header: str) -> bool:
    """Whether a column's name says that its acceleration includes gravity."""
    return re.search(_WITH_GRAVITY, split_unit(header)[0]) is not None


def names_no_gravity(header: str) -> bool:
    """Whether a column's name says that gravity was removed from its acceleration.

    ROS calls all acceleration `linear_acceleration`, so that name counts only beside columns of gravity.
    """
    return re.search(r"(?<![^_])(linear|lin|user|free|dynamic)_?acc", split_unit(header)[0]) is not None


def sensor_by_unit(header: str) -> str:
    """The kind of sensor that a header's unit shows, or "". Degrees alone are an angle, and a capital G may be gauss.

    >>> [sensor_by_unit(header) for header in ("AsX(°/s)", "AngleX(°)", "ch1_x [mg]", "Hx (mG)")]
    ['gyro', '', 'acc', '']
    """
    unit, header = split_unit(header)[1], unicodedata.normalize("NFKC", header)
    if unit in ("rad/s", "deg/s"):
        return "" if re.search(r"(?i)(°|deg|rad)[)\]]?$", header.strip()) else "gyro"
    is_gauss = re.search(r"[(\[]m?G[)\]]", header) and re.match(r"(?i)[bhm]?[\W_]*[xyz]|.*(mag|field|compass)", header)
    return "acc" if unit in ("g", "mg", "m/s2") and not is_gauss else ""


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """Split a header into a snake-case name and the unit in its brackets or at its end. An unknown unit is kept.

    >>> split_unit("Gyro X [°/s]"), split_unit("accX_mg"), split_unit("x (counts)")
    (('gyro_x', 'deg/s'), ('acc_x', 'mg'), ('x', 'counts'))
    """
    header = unicodedata.normalize("NFKC", header).replace("°", "deg")
    header = re.sub(r"/ ?\((s[\^*]?[2s])\)", r"/\1", header)  # As in m/(s^2).
    if (bracket := re.search(r"[(\[]([^()\[\]]{2,}|[^xyzXYZ()\[\]])[)\]]", header)) is not None:
        return _slug(header.replace(bracket[0], " ")), UNITS.get(_slug(bracket[1]).replace("_", ""), bracket[1])
    words = _slug(header).split("_")
    for cut in range(max(1, len(words) - 3), len(words)):
        if unit := UNITS.get("".join(words[cut:])):
            return "_".join(words[:cut]), unit
    return "_".join(words), ""


def _slug(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


def _axis(name: str, unit: str) -> str | None:
    """Return the channel name if a column is a sensor's axis, else None. With no sensor named, it is acceleration."""
    name = re.sub(rf"(?<![^_])({'|'.join(_SENSORS.values())}|mag)(\d*)([xyz]?)(?![^_])", r"\2_\1_\3", name)
    words = [word for word in re.sub(_WITH_GRAVITY, "", name).split("_") if word not in ("", "axis")]
    axes = [word for word in words if word in ("x", "y", "z")]
    if len(axes) != 1:
        return None
    rest = "_".join(word for word in words if word not in axes)
    for sensor, pattern in _SENSORS.items():
        prefix, found = re.subn(rf"(?<![^_])({pattern})(?![^_])", "", rest)
        if found:
            return _slug(f"{prefix} {sensor} {axes[0]}")
    if re.fullmatch(rf"((left_|right_|lower_|upper_)*({_BODY_PARTS}))?", rest):
        return _slug(f"{rest} {'gyro' if unit in ('rad/s', 'deg/s') else 'acc'} {axes[0]}")
    return f"{rest}_{axes[0]}"
