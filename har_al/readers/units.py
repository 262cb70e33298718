"""Converting acceleration to g and rotation to rad/s. Units come from the settings, the header or the values."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.readers.settings import GyroUnit, Reading
from har_al.readers.streams import SampleStream, Units
from har_al.readers.tables.numbers import quantiles
from har_al.readers.tables.table import Table
from har_al.signals import channels

SCALES = {
    "acc": {"g": 1.0, "m/s2": 1 / 9.80665, "mg": 1e-3},
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180},
}
_AT_REST = {"g": (0.55, 2.5), "m/s2": (5.4, 24.5), "mg": (550.0, 1900.0)}
"""The range of magnitudes at rest in each unit. It allows for a swinging arm, and excludes 512 and 2,048 counts."""
_USUAL_COUNTS = (256, 2048, 4096, 8192, 16384)
_ENOUGH = 500_000
"""How many samples are looked at to find a sensor's unit."""


def sensor_of(channel: str) -> str:
    """The accelerometer or gyroscope that a channel is an axis of, such as `thigh_acc`; else the channel itself."""
    return channel[:-2] if channels.unit(channel) else channel


def convert_units(
    table: Table,
    streams: Sequence[SampleStream],
    written: Mapping[str, str],
    usual: Mapping[str, str],
    reading: Reading,
    brisk: bool,
) -> Units:
    """Determine the units of streams that hold a table's raw values, and convert them in place to g and rad/s.

    Args:
        written: For each channel, the unit in its header, or nothing.
        usual: For each kind of sensor, the unit that the table's format is known to use.
        brisk: Whether an accelerometer in another file shows brisk movement.
    """
    units = Units(brisk=brisk)
    names, second = streams[0].channels, math.ceil(streams[0].rate)
    some = _some_seconds(streams, second)
    scales = np.ones(len(names), dtype=np.float32)
    sensors = {sensor_of(name) for name in names if channels.unit(name)}
    for sensor in sorted(sensors, key=lambda sensor: (sensor.endswith("gyro"), sensor)):
        axes = [at for at, name in enumerate(names) if sensor_of(name) == sensor]
        kind, values = sensor.rpartition("_")[2], some[:, axes]
        resting = resting_size(values, second)
        counts = reading.counts_per_g if kind == "acc" else reading.counts_per_dps
        unit = "counts" if counts else getattr(reading, f"{kind}_unit")
        unit = unit or _written_unit({written[names[at]] for at in axes}, table, sensor, kind) or usual.get(kind)
        if unit == "counts" and not counts and kind == "acc" and 0.9 < resting / 1000 < 1.1:
            unit = None
        if unit == "counts":
            counts = counts or _usual_counts(table, sensor, resting, len(sensors) > 1 and not reading.counts_per_dps)
        elif kind == "acc":
            unit = _acc_unit(unit, resting, table, sensor, overridden=reading.acc_unit is not None)
        elif unit is None:
            guess = gyro_unit_by_size(values, units.brisk)
            units.gyro_guesses.add(guess)
            unit = guess or "rad/s"
            table.guesses.append(f"Rotation is taken to be in {unit}, by its size. If not, set --reading.gyro_unit.")
        scale = SCALES[kind]["g" if kind == "acc" else "deg/s"] / counts if counts else SCALES[kind][unit]
        units.found[sensor], scales[axes] = unit, scale
        if kind == "acc":
            units.gravity[sensor] = resting * scale > 0.5
            units.brisk |= is_brisk(values, scale)
    if (scales != 1).any():
        for stream in streams:
            np.multiply(stream.values, scales, out=stream.values)
    return units


def is_brisk(acceleration: NDArray[np.float32], scale: float) -> bool:
    """Whether acceleration, which `scale` converts to g, shows brisk movement."""
    low, high = quantiles(_lengths(acceleration), 0.01, 0.99)
    return (high - low) * scale > 0.4


def _lengths(vectors: NDArray[np.floating]) -> NDArray[np.float64]:
    return np.sqrt(np.einsum("va,va->v", vectors, vectors, dtype=np.float64))


def _some_seconds(streams: Sequence[SampleStream], second: int) -> NDArray[np.float32]:
    """Return all the streams' samples or, if there are very many, whole seconds from throughout."""
    values = streams[0].values if len(streams) == 1 else np.concatenate([stream.values for stream in streams])
    if len(values) <= max(_ENOUGH, second):
        return values
    seconds = values[: len(values) // second * second].reshape(-1, second, values.shape[1])
    return seconds[:: len(values) // _ENOUGH + 1].reshape(-1, values.shape[1])


def _usual_counts(table: Table, sensor: str, resting: float, with_gyro: bool) -> float:
    """The counts in one g, if the size at rest is close to a scale that devices have. A gyroscope's must be set."""
    gyro_mend = "--reading.counts_per_dps (32768 over its range, so 131.072 at 250 deg/s)"
    require(sensor.endswith("acc"), f"{table.path} has rotation in counts. Give their scale with {gyro_mend}.")
    fitting = [counts for counts in _USUAL_COUNTS if 0.9 < resting / counts < 1.1]
    require(
        fitting,
        f"{table.path} has acceleration in counts. Give their scale with --reading.counts_per_g (256 on an AX3, 2048 "
        "on an AX6 at 16 g)" + f", and the gyroscope's with {gyro_mend}" * with_gyro + ".",
    )
    table.guesses.append(f"One g is taken to be {fitting[0]} counts, by gravity. If not, set --reading.counts_per_g.")
    return fitting[0]


def _written_unit(written: set[str], table: Table, sensor: str, kind: str) -> str | None:
    written -= {""}
    require(
        len(written) <= 1 and written <= {*SCALES[kind], "counts"},
        f"{table.path}: the header gives {sensor} in {' and '.join(sorted(written))}, where one of "
        f"{', '.join(SCALES[kind])} is needed. Correct it, or set --reading.{kind}_unit.",
    )
    return written.pop() if written else None


def resting_size(values: NDArray[np.float32], second: int) -> float:
    """Return the median magnitude of each second's mean acceleration, in which movement cancels and gravity stays."""
    length = min(len(values), second)
    seconds = values[: len(values) // length * length].reshape(-1, length, values.shape[1])
    return quantiles(_lengths(np.einsum("sta->sa", seconds, dtype=np.float64) / length), 0.5)[0]


def unit_of_gravity(resting: float) -> str | None:
    """Return the unit in which the magnitude `resting` is about 1 g, or None."""
    return next((unit for unit, (low, high) in _AT_REST.items() if low < resting < high), None)


def _acc_unit(stated: str | None, resting: float, table: Table, sensor: str, overridden: bool) -> str:
    fitting = unit_of_gravity(resting)
    found = f"{table.path}: at rest, {sensor} measures about {resting:.3g}"
    if stated is None:
        if fitting is None:
            raise InputError(
                f"{found}, which is not gravity in g, m/s2 or mg. If gravity was removed, or an axis is missing, "
                "give the unit with --reading.acc_unit; if these are a device's counts, set --reading.counts_per_g."
            )
        table.guesses.append(f"Acceleration is taken to be in {fitting}, by its size. If not, set --reading.acc_unit.")
        return fitting
    if resting * SCALES["acc"][stated] > 3:
        problem = f"{found}, too much for {stated}."
        require(overridden, f"{problem} Correct the header, or set --reading.acc_unit.")
        warnings.warn(f"{problem} Check --reading.acc_unit.", InputWarning, stacklevel=2)
    elif resting * SCALES["acc"][stated] <= 0.5:
        table.guesses.append(
            f"In {stated}, {sensor} is too small to include gravity. If it does, set --reading.acc_unit."
        )
    return stated


def gyro_unit_by_size(values: NDArray[np.float32], brisk: bool) -> GyroUnit | None:
    """Infer a gyroscope's unit from the size of its values. Return None if it moved too little to tell.

    No limb keeps turning at 25 rad/s, or at 8 while its accelerometer is calm. In brisk movement, it exceeds 25°/s.
    """
    (fast,) = quantiles(_lengths(values), 0.99)
    if fast > (25 if brisk else 8):
        return "deg/s"
    return "rad/s" if brisk else None
