"""Converting the units of a table with several people or recordings, who may not share them."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from har_al.errors import InputWarning, first_few
from har_al.readers.settings import Reading
from har_al.readers.streams import SampleStream, Units
from har_al.readers.tables.table import Table
from har_al.readers.units import SCALES, convert_units, gyro_unit_by_size, is_brisk, resting_size
from har_al.signals.channels import Triad, accelerometers, unit


def convert_each(
    table: Table,
    streams: Sequence[SampleStream],
    written: Mapping[str, str],
    usual: Mapping[str, str],
    settings: Sequence[Reading],
    brisk: bool,
) -> Units:
    """Call `convert_units` for each set of streams that agree in their `settings` and in the size of gravity."""
    if len(streams) == 1:
        return convert_units(table, streams, written, usual, settings[0], brisk)
    sensors = accelerometers(streams[0].channels)
    sizes = [_clear_units([_resting(stream, sensor) for stream in streams]) for sensor in sensors]
    settings = _with_gyro_units(table, streams, written, usual, settings)
    alike = defaultdict(list)
    for at, own in enumerate(settings):
        stated = own.acc_unit, own.gyro_unit, own.counts_per_g, own.counts_per_dps
        alike[stated, *(units[at] for units in sizes)].append(at)
    whole, found = Units(), defaultdict[str, list[str]](list)
    for members in alike.values():
        own_streams, own_table = [streams[at] for at in members], replace(table, guesses=[])
        names = first_few(list(dict.fromkeys(f"'{one.keys[0]}'" for one in own_streams)), 3)
        if len(alike) > 1:
            own_table = replace(own_table, path=table.path.with_name(f"{table.path.name} ({names})"))
        units = convert_units(own_table, own_streams, written, usual, settings[members[0]], brisk)
        for guess in own_table.guesses:
            own_guess = re.sub(r"set --reading\.(\w+)", r"set \1 in --reading.overrides", f"For {names}: {guess}")
            table.guesses.append(own_guess if len(alike) > 1 else guess)
        for name, stored in units.found.items():
            found[name].append(stored)
        whole.gravity = {name: has or whole.gravity.get(name, False) for name, has in units.gravity.items()}
        whole.gyro_guesses |= units.gyro_guesses
        whole.brisk |= units.brisk
    whole.found = {sensor: " and ".join(dict.fromkeys(units)) for sensor, units in found.items()}
    for sensor in (one for one in sensors if whole.gravity[one.name] and not settings[0].mixed_gravity):
        if small := [f"'{'/'.join(one.keys)}'" for one in streams if _resting(one, sensor) < 0.3]:
            warnings.warn(
                f"{table.path}: {sensor.name} is too small to include gravity for {first_few(small)}, unlike the "
                "others. If their unit differs, set acc_unit for them in --reading.overrides.",
                InputWarning,
                stacklevel=2,
            )
    return whole


def _with_gyro_units(
    table: Table,
    streams: Sequence[SampleStream],
    written: Mapping[str, str],
    usual: Mapping[str, str],
    settings: Sequence[Reading],
) -> Sequence[Reading]:
    """Give each person a unit of rotation, with a warning, if none is stated and their sizes show that they differ."""
    channels, sensors = streams[0].channels, accelerometers(streams[0].channels)
    axes = [at for at, name in enumerate(channels) if unit(name) == "rad/s"][:3]
    if not (axes and sensors) or written[channels[axes[0]]] or "gyro" in usual:
        return settings
    people = defaultdict(list)
    for stream, own in zip(streams, settings, strict=True):
        if not (own.gyro_unit or own.counts_per_dps):
            people[stream.person].append(stream)
    guesses = {}
    for person, theirs in people.items():
        values = np.concatenate([one.values[:: len(one.values) // 100_000 + 1] for one in theirs])
        gravity = _resting(theirs[0], sensors[0])
        guesses[person] = gyro_unit_by_size(
            values[:, axes], gravity > 0.5 and is_brisk(values[:, sensors[0].axes], 1 / gravity)
        )
    if not set(guesses.values()) >= {"rad/s", "deg/s"}:
        return settings
    in_radians = first_few([f"'{person}'" for person, guess in guesses.items() if guess == "rad/s"])
    warnings.warn(
        f"{table.path}: by its size, rotation is taken to be in rad/s for {in_radians}, and in deg/s for the others. "
        "If it isn't, set --reading.gyro_unit, or set it for each person in --reading.overrides.",
        InputWarning,
        stacklevel=2,
    )
    return [
        own if own.gyro_unit or own.counts_per_dps else replace(own, gyro_unit=guesses[stream.person] or "deg/s")
        for stream, own in zip(streams, settings, strict=True)
    ]


def _resting(stream: SampleStream, sensor: Triad) -> float:
    second = math.ceil(stream.rate)
    return resting_size(stream.values[: 3600 * second, sensor.axes], second)


def _clear_units(sizes: Sequence[float]) -> list[str | None]:
    """For each size at rest, the unit in which it is close to 1 g. Where there is none, the commonest."""
    units = [next((name for name, scale in SCALES["acc"].items() if 0.8 < size * scale < 1.25), None) for size in sizes]
    commonest = mode(filter(None, units)) if any(units) else None
    return [one or commonest for one in units]
