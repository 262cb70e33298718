"""Check a message of Sensor Logger's HTTP push, and turn its readings into arrays."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, require

XYZ = ("x", "y", "z")
MOTION = ("totalacceleration", "accelerometer", "gravity", "gyroscope", "magnetometer")
FIELDS = dict.fromkeys(MOTION, XYZ) | {
    "barometer": ("pressure", "relativeAltitude"),
    "location": ("latitude", "longitude", "speed", "horizontalAccuracy"),
    "pedometer": ("steps",),
}
"""The sensors that are kept, and the values of each. All others, such as the microphone, are dropped."""

ACCELERATION = MOTION[:2]
LONGEST_TEXT = 200

_YEARS = range(946_684_800 * 10**9, 4_102_444_800 * 10**9)  # 2000 to 2099, in nanoseconds.
_LARGEST_MOTION, _LARGEST = 1e4, 1e9

Samples = NDArray[np.void]
"""One sensor's readings: `time` in nanoseconds since 1970, and a row of `values` in the app's units."""


def sample_type(sensor: str) -> np.dtype[np.void]:
    """The NumPy dtype of a sensor's `Samples`, in memory and on disk."""
    return np.dtype([("time", "<i8"), ("values", "<f4" if sensor in MOTION else "<f8", (len(FIELDS[sensor]),))])


@dataclass(frozen=True)
class Message:
    """The contents of one HTTP push from Sensor Logger.

    Attributes:
        number: The app's count of messages within the session.
        annotations: The time in nanoseconds and the text of each.
        from_android: Whether it has a sensor or a field that only Android sends.
    """

    device: str = ""
    session: str = ""
    number: int = 0
    samples: dict[str, Samples] = field(default_factory=dict)
    annotations: list[tuple[int, str]] = field(default_factory=list)
    from_android: bool = False


def parse(body: bytes) -> Message:
    """Parse a push, or raise an `InputError` that names its fault. A push with no known sensor gives an empty message.

    >>> reading = '{"name": "gravity", "time": 1709629200000000000, "values": {"x": 0, "y": 0, "z": 9.5}}'
    >>> parse(b'{"sessionId": "a", "payload": [%s]}' % reading.encode()).samples["gravity"]["values"].tolist()
    [[0.0, 0.0, 9.5]]
    """
    try:
        content = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The message is not valid JSON: {error}.") from None
    require(
        isinstance(content, dict) and isinstance(content.get("payload"), list),
        "The message has no list called 'payload'.",
    )
    by_sensor = defaultdict(list)
    for position, reading in enumerate(content["payload"]):
        if not (isinstance(reading, dict) and isinstance(reading.get("name"), str)):
            raise InputError(f"Reading {position} of the payload has no 'name'.")
        by_sensor[reading["name"]].append(reading)
    samples = {sensor: _samples(sensor, by_sensor[sensor]) for sensor in FIELDS if sensor in by_sensor}
    notes = by_sensor["annotation"]
    annotations = list(zip(_times("annotation", notes), map(_annotation_text, notes), strict=True))
    if not samples and not annotations:
        return Message()
    number = content.get("messageId", 0)
    require(type(number) is int, "The 'messageId' must be a whole number.")
    android = "totalacceleration" in samples or any("accuracy" in one for one in by_sensor["accelerometer"][:1])
    device, session = _text(content.get("deviceId", ""), "deviceId"), _text(content.get("sessionId"), "sessionId")
    return Message(device, session, number, samples, annotations, android)


def _samples(sensor: str, readings: list[dict[str, Any]]) -> Samples:
    names, required = FIELDS[sensor], sensor in MOTION
    fault = f"Each {sensor} reading needs 'values' with numbers for {', '.join(names)}."
    pick = itemgetter(*names) if required else lambda values: [values.get(name) for name in names]
    try:
        rows = [pick(reading.get("values", reading)) for reading in readings]
        kinds = {type(value) for row in rows for value in row}
        require(kinds <= {int, float} | (set() if required else {type(None)}), fault)
        values = np.array(rows, dtype=np.float64)
    except (AttributeError, KeyError, TypeError, OverflowError):
        raise InputError(fault) from None
    largest = _LARGEST_MOTION if required else _LARGEST
    require(not (np.abs(values) > largest).any(), f"A {sensor} reading is larger than any sensor measures.")
    require(not (required and np.isnan(values).any()), fault)
    if sensor == "location":
        require(not (np.abs(values[:, :2]) > (90, 180)).any(), "A location's latitude or longitude is not in degrees.")
    require(sensor != "pedometer" or not (values < 0).any(), "A pedometer reading counts fewer than 0 steps.")
    samples = np.empty(len(readings), sample_type(sensor))
    samples["time"], samples["values"] = _times(sensor, readings), values
    return samples


def _times(sensor: str, readings: list[dict[str, Any]]) -> list[int]:
    times: list[Any] = [reading.get("time") for reading in readings]
    require(
        all(type(time) in (int, float) and _YEARS.start <= time < _YEARS.stop for time in times),
        f"Each {sensor} reading needs a 'time' in nanoseconds since 1970. Is the phone's clock set?",
    )
    return list(map(int, times))


def _annotation_text(reading: dict[str, Any]) -> str:
    values = reading.get("values", reading)
    text = values.get("text") if isinstance(values, dict) else None
    return _text(text[:LONGEST_TEXT] if isinstance(text, str) else text, "annotation's text")


def _text(value: Any, name: str) -> str:
    require(
        isinstance(value, str) and len(value) <= LONGEST_TEXT,
        f"The {name} must be text of at most {LONGEST_TEXT} characters.",
    )
    return value.encode(errors="replace").decode()
