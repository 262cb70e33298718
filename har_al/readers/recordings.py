"""A file, or the files of several sensors, as recordings."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl

from har_al.errors import require
from har_al.readers import table_layout
from har_al.readers.devices import phyphox
from har_al.readers.devices.binary import device_format, read_device
from har_al.readers.devices.text_exports import EXAMPLE, PHYPHOX
from har_al.readers.file_groups import leading, sensor_in_name
from har_al.readers.samples import read_samples
from har_al.readers.sensor_merging import joined
from har_al.readers.settings import Reading
from har_al.readers.streams import Raw, Stream, Units
from har_al.readers.tables.fast_text import read_typed
from har_al.readers.tables.files import read_table
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import choose, unit

_CARRIED = ("gyro", "mag", "pressure")


@dataclass(frozen=True)
class Contents:
    """What a file holds, each recording at its own rate, and sentences on what was guessed in reading it.

    Attributes:
        format, columns: The file's; with a file for each sensor, the accelerometer's.
        rows, measured_rates: For each recording, as its `Stream` had them.
    """

    recordings: tuple[Recording, ...]
    labels: Intervals
    units: Units
    guesses: tuple[str, ...]
    format: str
    columns: tuple[str, ...]
    rows: tuple[int, ...]
    measured_rates: tuple[float, ...]

    def named(self, name: str, person: str) -> Self:
        """One recording is called `name`, and several `name/SUBJECT/RECORDING`. A subject column beats `person`."""
        recordings = (replace(one, name=name + one.name, person=one.person or person) for one in self.recordings)
        labels = Intervals(self.labels.table.with_columns(recording=pl.lit(name) + pl.col("recording")))
        return replace(self, recordings=tuple(recordings), labels=labels)


def read_raw(
    path: Path, reading: Reading = Reading(), channels: Sequence[str] | None = None, lively: bool = False
) -> Raw:
    """A file's samples at their own times. The last two arguments are those of `read_samples`."""
    if kind := device_format(path):
        return read_device(path, kind)
    sensor, _ = sensor_in_name(path)
    familiar = partial(table_layout.familiar_names, wanted=channels or (), sensor=sensor)
    table = read_table(path, familiar, EXAMPLE, reading, may_lack_names=True, shortcut=read_typed)
    return read_samples(table, channels, reading, sensor, lively)


def read_sensors(files: Mapping[str, Path], channels: Sequence[str] | None, reading: Reading) -> Contents:
    """Join the files of a `FileGroup` on the accelerometer's grid. The recordings are yet to be `named`.

    Args:
        channels: The channels to read, by name or prefix. Faults in other sensors' columns then don't matter.

    Raises:
        WrongKindError: If a file has no sensor's columns.
    """
    first = leading(files)
    lead = read_raw(files[first], reading, channels if len(files) == 1 else None)
    wanted = [kind for kind in _CARRIED if kind in files and kind != first and _may_want(kind, channels)]
    if "gravity" in files and lead.units.gravity.get("acc") is False:
        wanted.append("gravity")
    others = [
        _own_channels(read_raw(files[kind], reading, [kind] if kind == "pressure" else None, lead.units.lively))
        for kind in wanted
    ]
    contents = gridded(lead, others, files[first], channels)
    if others:
        names = ", ".join(files[kind].name for kind in (first, *wanted))
        contents = replace(contents, guesses=(*contents.guesses, f"{names} are joined at the times of the first."))
    if lead.format == PHYPHOX.name and len(contents.recordings) == 1:
        dated = phyphox.with_clock(contents.recordings[0], files[first], reading)
        contents = replace(contents, recordings=(dated,))
    return contents


def gridded(lead: Raw, others: Sequence[Raw], place: Path, channels: Sequence[str] | None) -> Contents:
    """Recordings with the channels of all these files. They are yet to be `named`."""
    units = Units()
    for raw in (lead, *others):
        units.found |= raw.units.found
        units.gravity |= raw.units.gravity
        units.gyro_guesses |= raw.units.gyro_guesses
    guesses = [guess for raw in (lead, *others) for guess in raw.guesses]
    recordings, labels = [], []
    for stream in lead.streams:
        partners = [_partner(stream, raw, place) for raw in others]
        names = tuple(channel for one in (stream, *partners) for channel in one.channels)
        twice = [name for name in names if names.count(name) > 1]
        require(not twice, f"{place}: it and a file beside it both hold {''.join(twice[:1])}. Move one of them away.")
        recording = Recording(
            name="".join(f"/{key}" for key in stream.keys),
            person=stream.person or "",
            rate=stream.rate,
            channels=names,
            segments=joined(stream, partners, place),
            clock=stream.clock,
            clock_changes=stream.clock_changes,
            origin=0.0 if stream.clock else stream.origin,
        )
        if "gravity_acc_x" in names and others:
            recording = _with_gravity(recording)
            units.gravity["acc"] = True
            guesses = [guess for guess in guesses if "too small to include gravity" not in guess]
            guesses.append("Gravity is added to the acceleration, from which it had been removed.")
        order = sorted(recording.channels, key=lambda name: (not unit(name), name))
        recordings.append(recording.select(choose(order, channels, place)))
        labels.append(Intervals(stream.bouts.with_columns(recording=pl.lit(recording.name))).within([recording]).table)
    return Contents(
        recordings=tuple(recordings),
        labels=Intervals(pl.concat(labels)).merged(),
        units=units,
        guesses=tuple(dict.fromkeys(guesses)),
        format=lead.format,
        rows=tuple(stream.rows for stream in lead.streams),
        columns=lead.columns,
        measured_rates=tuple(stream.measured_rate for stream in lead.streams),
    )


def _may_want(sensor: str, channels: Sequence[str] | None) -> bool:
    """A name such as `thigh` could mean any sensor."""
    kinds = [re.search("|".join(("acc", *_CARRIED)), name) for name in channels or [""]]
    return any(kind is None or kind[0] == sensor for kind in kinds)


def _own_channels(raw: Raw) -> Raw:
    """Without columns such as an accuracy, which every sensor's file may repeat."""
    names = raw.streams[0].channels
    kept = [at for at, name in enumerate(names) if re.fullmatch(r".*_[xyz]|pressure", name)]
    streams = (
        replace(one, channels=tuple(names[at] for at in kept), values=one.values[:, kept]) for one in raw.streams
    )
    return raw._replace(streams=tuple(streams), guesses=tuple(g for g in raw.guesses if not g.startswith("Also read")))


def _partner(stream: Stream, raw: Raw, place: Path) -> Stream:
    matches = [other for other in raw.streams if other.keys == stream.keys]
    require(matches, f"{place}: not every sensor's file has rows for {'/'.join(stream.keys)}. Set --channels.")
    return matches[0]


def _with_gravity(recording: Recording) -> Recording:
    rest = recording.select([name for name in recording.channels if not name.startswith("gravity_acc")])
    gravity = recording.select([f"gravity_acc_{axis}" for axis in "xyz"])
    adding = np.array([[name == f"acc_{axis}" for name in rest.channels] for axis in "xyz"], dtype=np.float32)
    pairs = zip(rest.segments, gravity.segments, strict=True)
    return replace(rest, segments=tuple(Segment(own.start, own.samples + pull.samples @ adding) for own, pull in pairs))
