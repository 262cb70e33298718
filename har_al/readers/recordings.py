"""Reading a file, or the files of several sensors, into recordings."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np

from har_al.errors import InputError, require
from har_al.readers.acceleration import GRAVITY_ADDED
from har_al.readers.devices.recognition import EXAMPLE, file_format
from har_al.readers.epochs import refuse_epochs
from har_al.readers.file_groups import leading, sensor_in_name
from har_al.readers.plausibility import NOT_ONE_G, ReadingWarning, doubts_about
from har_al.readers.samples import header_score, read_samples
from har_al.readers.sensor_merging import joined
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, SampleStream, Units
from har_al.readers.tables.files import read_table
from har_al.readers.tables.other_kinds import refuse_other_kinds
from har_al.readers.tables.table import NotSamplesError
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import choose, unit
from har_al.signals.idle_sleep import without_repeated_samples

_OTHER_SENSORS = ("gyro", "mag", "pressure")


@dataclass(frozen=True)
class FileContents:
    """The recordings read from a file, each at its own rate, with their labels and notes on what was guessed.

    Attributes:
        bouts: The recording, start, end and label of each run of labelled rows.
        format, columns: The file's format and header; with a file for each sensor, the accelerometer's.
        rows, measured_rates: For each recording, the row count and measured rate of its `SampleStream`.
        doubts: For each recording, the warnings of the plausibility check.
        unsmoothed: If asked for, the recordings that had to be interpolated, with the nearest samples instead.
    """

    recordings: tuple[Recording, ...]
    bouts: tuple[tuple[str, float, float, str], ...]
    units: Units
    guesses: tuple[str, ...]
    format: str
    columns: tuple[str, ...]
    rows: tuple[int, ...]
    measured_rates: tuple[float, ...]
    doubts: tuple[tuple[ReadingWarning, ...], ...] = ()
    unsmoothed: tuple[Recording, ...] = ()

    @property
    def labels(self) -> Intervals:
        return Intervals.from_rows(self.bouts)

    def named(self, name: str, person: str) -> Self:
        """Name a single recording `name`, and several `name/SUBJECT/RECORDING`. A subject column overrides `person`."""
        named = self.with_each(lambda one: replace(one, name=name + one.name, person=one.person or person))
        bouts = tuple((name + own, start, end, label) for own, start, end, label in self.bouts)
        return replace(named, bouts=bouts)

    def with_each(self, change: Callable[[Recording], Recording]) -> Self:
        """Apply `change` to each recording, and to each unsmoothed one."""
        recordings, unsmoothed = (tuple(map(change, some)) for some in (self.recordings, self.unsmoothed))
        return replace(self, recordings=recordings, unsmoothed=unsmoothed)


def read_raw(
    path: Path, reading: Reading = Reading(), channels: Sequence[str] | None = None, brisk: bool = False
) -> FileStreams:
    """Read a file's samples at their original times. `channels` and `brisk` are passed to `read_samples`."""
    if known := file_format(path):
        return known.read(path, reading)
    sensor, _ = sensor_in_name(path)
    score = partial(header_score, reading=reading, channels=channels, sensor=sensor)
    try:
        table = read_table(path, score, EXAMPLE, reading, samples=True)
        return read_samples(table, channels, reading, sensor, brisk)
    except NotSamplesError:
        raise
    except InputError:  # If the file is sound but of another kind, say that rather than what its reader made of it.
        refuse_epochs(path)
        refuse_other_kinds(path)
        raise


def read_sensors(
    files: Mapping[str, Path], channels: Sequence[str] | None, reading: Reading, unsmoothed: bool = False
) -> FileContents:
    """Read the files of a `FileGroup` and join them on the accelerometer's grid. The recordings are not yet `named`.

    Args:
        channels: The channels to read, by name or prefix. Faults in other sensors' columns then don't matter.
        unsmoothed: Give the `FileContents.unsmoothed` too.

    Raises:
        WrongKindError: If a file has no sensor's columns.
    """
    first = leading(files)
    lead = read_raw(files[first], reading, channels if len(files) == 1 else None)
    wanted = [kind for kind in _OTHER_SENSORS if kind in files and kind != first and _may_want(kind, channels)]
    is_apart = first == "linear" or (first == "acc" and lead.gravity_apart)
    if "gravity" in files and (is_apart or lead.units.gravity.get("acc") is False):
        wanted.append("gravity")
    others = [
        _own_channels(read_raw(files[kind], reading, [kind] if kind == "pressure" else None, lead.units.brisk))
        for kind in wanted
    ]
    contents = on_even_grid(lead, others, files[first], channels)
    if unsmoothed:
        nearest = on_even_grid(lead, others, files[first], channels, nearest=True).recordings
        pairs = zip(nearest, contents.recordings, strict=True)
        contents = replace(contents, unsmoothed=tuple(one for one, smooth in pairs if _differ(one, smooth)))
    if others:
        names = ", ".join(files[kind].name for kind in (first, *wanted))
        contents = replace(contents, guesses=(*contents.guesses, f"{names} are joined at the times of the first."))
    return checked_whole(contents, lead, files[first], channels)


def _differ(one: Recording, other: Recording) -> bool:
    return not all(np.array_equal(a.samples, b.samples) for a, b in zip(one.segments, other.segments, strict=True))


def checked_whole(
    contents: FileContents, lead: FileStreams, place: Path, channels: Sequence[str] | None
) -> FileContents:
    """Run the steps that need whole recordings: finding idle sleep in repeated samples, and checking plausibility."""
    if lead.repeats_when_idle:
        awake = contents.with_each(without_repeated_samples)
        pairs = zip(contents.recordings, awake.recordings, strict=True)
        dropped = (_count(whole) - _count(rest) for whole, rest in pairs)
        rows = tuple(count - gone for count, gone in zip(contents.rows, dropped, strict=True))
        contents = replace(awake, rows=rows)
    places = (f"{place} ('{one.name[1:]}')" if one.name else place for one in contents.recordings)
    placed = zip(contents.recordings, places, strict=True)
    doubts = tuple(tuple(doubts_about(one, own, chosen=channels is not None)) for one, own in placed)
    if lead.gravity_apart and GRAVITY_ADDED in lead.guesses:  # Its own columns of gravity have shown the unit.
        doubts = tuple(tuple(one for one in own if one.kind != NOT_ONE_G) for own in doubts)
    return replace(contents, doubts=doubts)


def _count(recording: Recording) -> int:
    return sum(len(segment.samples) for segment in recording.segments)


def on_even_grid(
    lead: FileStreams, others: Sequence[FileStreams], place: Path, channels: Sequence[str] | None, nearest: bool = False
) -> FileContents:
    """Resample the streams of `lead` and `others` onto an even grid, and join them into unnamed recordings."""
    units = Units(apple_signs=lead.units.apple_signs)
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
            segments=joined(stream, partners, place, nearest),
            clock=stream.clock or lead.noted_clock,
            clock_changes=stream.clock_changes,
            origin=0.0 if stream.clock else stream.origin,
            idle=stream.idle,
        )
        if "gravity_acc_x" in names and others:
            recording = _with_gravity(recording)
            units.gravity["acc"] = True
            guesses = [guess for guess in guesses if "too small to include gravity" not in guess]
            guesses.append(GRAVITY_ADDED)
        order = sorted(recording.channels, key=lambda name: (not unit(name), name))
        recordings.append(recording.select(choose(order, channels, place)))
        labels += _labels_within(recording, stream)
    return FileContents(
        recordings=tuple(recordings),
        bouts=tuple(labels),
        units=units,
        guesses=tuple(dict.fromkeys(guesses)),
        format=lead.format,
        rows=tuple(stream.rows for stream in lead.streams),
        columns=lead.columns,
        measured_rates=tuple(stream.measured_rate for stream in lead.streams),
    )


def _labels_within(recording: Recording, stream: SampleStream) -> list[tuple[str, float, float, str]]:
    """The stream's labels, cut to the time that the recording covers."""
    edges = np.reshape([bout[:2] for bout in stream.bouts], (-1, 2)).clip(
        recording.segments[0].start, recording.duration
    )
    rows = zip(edges.round(6).tolist(), stream.bouts, strict=True)
    return [(recording.name, start, end, label) for (start, end), (_, _, label) in rows if start < end]


def _may_want(sensor: str, channels: Sequence[str] | None) -> bool:
    """Whether `channels` could include a `sensor` of the given kind. A name such as `thigh` could mean any kind."""
    kinds = [re.search("|".join(("acc", *_OTHER_SENSORS)), name) for name in channels or [""]]
    return any(kind is None or kind[0] == sensor for kind in kinds)


def _own_channels(raw: FileStreams) -> FileStreams:
    """Keep only a file's axis and pressure channels. Others, such as accuracy, may recur in every sensor's file."""
    names = raw.streams[0].channels
    kept = [at for at, name in enumerate(names) if re.fullmatch(r".*_[xyz]|pressure", name)]
    streams = (
        replace(one, channels=tuple(names[at] for at in kept), values=one.values[:, kept]) for one in raw.streams
    )
    return raw._replace(streams=tuple(streams), guesses=tuple(g for g in raw.guesses if not g.startswith("Also read")))


def _partner(stream: SampleStream, raw: FileStreams, place: Path) -> SampleStream:
    matches = [other for other in raw.streams if other.keys == stream.keys]
    require(matches, f"{place}: not every sensor's file has rows for {'/'.join(stream.keys)}. Set --channels.")
    return matches[0]


def _with_gravity(recording: Recording) -> Recording:
    rest = recording.select([name for name in recording.channels if not name.startswith("gravity_acc")])
    gravity = recording.select([f"gravity_acc_{axis}" for axis in "xyz"])
    adding = np.array([[name == f"acc_{axis}" for name in rest.channels] for axis in "xyz"], dtype=np.float32)
    pairs = zip(rest.segments, gravity.segments, strict=True)
    return replace(rest, segments=tuple(Segment(own.start, own.samples + pull.samples @ adding) for own, pull in pairs))
