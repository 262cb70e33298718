"""Joining the recordings of devices at several places on one body, each from its own file, into one recording."""

import math
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.recordings import FileContents
from har_al.readers.streams import Units
from har_al.readers.times.dates import wall_seconds
from har_al.readers.times.local_time import QUARTER
from har_al.signals import Recording, Segment
from har_al.signals.channels import choose, unit
from har_al.signals.chunks import is_long, spans
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.resample import resample

_SILENT_LOSS = 1.0
"""Seconds that may be lost without a warning, since devices start and stop one after another."""


def worn_together(devices: Sequence[FileContents], trust_times: bool, like_activities: bool) -> bool:
    """Whether the devices' files hold the same recordings, made at the same time.

    Times that are not on a clock show that only if they begin and end alike, unless `trust_times`. Nor do they
    for files that are named `like_activities`, or whose labels have nothing in common.
    """
    if len({tuple(sorted(one.name for one in device.recordings)) for device in devices}) > 1:
        return False
    labels = [{label for *_, label in device.bouts} for device in devices if device.bouts]
    may_differ = like_activities or (len(labels) > 1 and not set.intersection(*labels))
    for same in _by_recording(devices, devices[0]):
        if len({one.clock is None for one in same}) > 1:
            return False
        starts = np.array(_lags(same))
        ends = starts + [one.duration for one in same]
        alike = max(np.ptp(starts), np.ptp(ends)) <= max(_SILENT_LOSS, ends.max() / 50)
        if starts.max() >= ends.min() or not (same[0].clock or trust_times or (alike and not may_differ)):
            return False
    return True


def joined_placements(devices: Mapping[str, FileContents], channels: Sequence[str] | None, place: Path) -> FileContents:
    """Join the contents of each placement's file, with the placement before its channels' names.

    Time counts from the first sample of any device, whichever `channels` are chosen. It is kept where all the chosen
    devices have samples or are in idle sleep.
    """
    named = {placement: _prefixed(one, placement) for placement, one in devices.items()}
    names = [name for one in named.values() for name in one.recordings[0].channels]
    twice = [name for name in names if names.count(name) > 1]
    require(not twice, f"{place}: it and a file beside it both hold {''.join(twice[:1])}. Rename those columns.")
    chosen = choose(sorted(names, key=lambda name: (not unit(name), name)), channels, place)
    used = {placement: one for placement, one in named.items() if set(one.recordings[0].channels) & set(chosen)}
    fastest = max(used.values(), key=lambda one: one.recordings[0].rate)
    recordings, unsmoothed, bouts = [], [], list[tuple[str, float, float, str]]()
    for same in _by_recording(list(named.values()), fastest):
        lags = dict(zip(named, _lags(same), strict=True))
        own = dict(zip(named, same, strict=True))
        recordings.append(whole := _joined({key: own[key] for key in used}, lags, chosen, _heading(same), place))
        if nearest := {key: one for key in used for one in used[key].unsmoothed if one.name == whole.name}:
            unsmoothed.append(_joined({key: own[key] for key in used} | nearest, lags, chosen, _heading(same), place))
        labelled = next((key for key, one in named.items() if any(bout[0] == whole.name for bout in one.bouts)), None)
        for name, start, end, label in named[labelled].bouts if labelled else ():
            start, end = (
                round(start + lags[labelled or ""], 6),
                round(min(end + lags[labelled or ""], whole.duration), 6),
            )
            bouts += [(name, start, end, label)] * (name == whole.name and start < end)
    units = Units()
    for one in used.values():
        units.found |= one.units.found
        units.gravity |= one.units.gravity
        units.gyro_guesses |= one.units.gyro_guesses
    guesses = [guess for one in used.values() for guess in one.guesses]
    if len(used) > 1:
        guesses.append(
            f"The files for {' and '.join(used)} are joined by their times. If a device's clock was off, set "
            f"--reading.overrides '{{{list(used)[-1]}: {{clock_offset: SECONDS}}}}'."
        )
    doubts = [dict(zip((own.name for own in one.recordings), one.doubts, strict=True)) for one in used.values()]
    return replace(
        fastest,
        recordings=tuple(recordings),
        unsmoothed=tuple(unsmoothed),
        bouts=tuple(bouts),
        units=units,
        guesses=tuple(dict.fromkeys(guesses)),
        doubts=tuple(tuple(doubt for own in doubts for doubt in own[one.name]) for one in recordings),
    )


def _by_recording(devices: Sequence[FileContents], order: FileContents) -> Iterator[list[Recording]]:
    for first in order.recordings:
        yield [one for device in devices for one in device.recordings if one.name == first.name]


def _lags(same: Sequence[Recording]) -> list[float]:
    """The seconds from the earliest first sample to each recording's. A clock without a zone takes the others'."""
    zoned = all(one.clock and one.clock.tzinfo for one in same)
    starts = [
        (one.clock.timestamp() if zoned else wall_seconds(one.clock)) if one.clock else one.origin for one in same
    ]
    return [round(start - min(starts), 6) for start in starts]


def _heading(same: Sequence[Recording]) -> Recording:
    """The recording that began first, with the changes of the clock that any of them saw."""
    lags = _lags(same)
    changes = {
        round((at + lag) / QUARTER): (at + lag, shift)
        for one, lag in zip(same, lags, strict=True)
        for at, shift in one.clock_changes
    }
    return replace(same[lags.index(0)], clock_changes=tuple(sorted(changes.values())))


def _prefixed(contents: FileContents, placement: str) -> FileContents:
    """Put the placement before the name of each channel and sensor that doesn't have it yet."""
    part = max(placement.split("_"), key=lambda word: word not in ("left", "right", "upper", "lower"))

    def new(name: str) -> str:
        return name if re.search(rf"(^|_){part}_", name) else f"{placement}_{name}"

    units = replace(
        contents.units,
        found={new(name): value for name, value in contents.units.found.items()},
        gravity={new(name): value for name, value in contents.units.gravity.items()},
    )
    return replace(contents.with_each(lambda one: replace(one, channels=tuple(map(new, one.channels)))), units=units)


def _joined(
    devices: Mapping[str, Recording], lags: Mapping[str, float], chosen: Sequence[str], heading: Recording, place: Path
) -> Recording:
    """Put the devices side by side at the highest of their rates, each moved to the nearest sample."""
    rate = max(one.rate for one in devices.values())
    if len(devices) == 1:
        ((placement, only),) = devices.items()
        lag, only = lags[placement], only.select(chosen)
        if not lag:
            return replace(only, clock=heading.clock, clock_changes=heading.clock_changes)
    tracks = [_Track(resample(one, rate), lags[placement]) for placement, one in devices.items()]
    edges = np.unique(np.concatenate([track.covered.ravel() for track in tracks]))
    present = np.sum([track.covered.ravel().searchsorted(edges[:-1], "right") % 2 for track in tracks], axis=0)
    shared = np.column_stack([edges[:-1], edges[1:]])[present == len(tracks)]
    require(len(shared), f"{place}: {' and '.join(devices)} never have samples at once. Choose one with --channels.")
    if (lost := np.diff(edges)[(present > 0) & (present < len(tracks))].sum() / rate) > _SILENT_LOSS:
        hours = ", ".join(
            f"{key} has {np.diff(one.covered).sum() / rate:,.0f} s" for key, one in zip(devices, tracks, strict=True)
        )
        warnings.warn(
            f"{place}: {lost:,.0f} s get no labels, since not every device has samples then ({hours}). To keep that "
            "time, use one device's files alone.",
            InputWarning,
            stacklevel=2,
        )
    names = [name for one in devices.values() for name in one.channels]
    columns, store, segments = [names.index(name) for name in chosen], DiskArrays(), []
    on_disk = any(is_long(track.recording) for track in tracks)
    for first, stop in shared.tolist():
        parts = (range(first + span.start, first + span.stop) for span in spans(stop - first))
        pieces = (np.hstack([track.samples(part) for track in tracks])[:, columns] for part in parts)
        if on_disk:
            for piece in pieces:
                store.write(piece)
        segments.append(store.segment(first / rate) if on_disk else Segment(first / rate, np.concatenate(list(pieces))))
    return replace(heading, rate=rate, channels=tuple(chosen), segments=tuple(segments), idle=(), source_hashes=())


class _Track:
    """One device's samples by their number on the shared grid. In idle sleep, its last sample is repeated."""

    def __init__(self, recording: Recording, lag: float) -> None:
        self.recording = recording
        self._firsts = np.array([round((one.start + lag) * recording.rate) for one in recording.segments])
        stops = self._firsts + [len(one.samples) for one in recording.segments]
        following = np.append(self._firsts[1:], np.iinfo(np.int64).max)
        for position, (_, end) in recording.idle_after.items():
            stops[position] = math.ceil((end + lag) * recording.rate)
        stops = np.minimum(stops, following)
        breaks = stops < following
        self.covered = np.column_stack([self._firsts[np.append(True, breaks[:-1])], stops[breaks]])

    def samples(self, numbers: range) -> NDArray[np.float32]:
        wanted = np.arange(numbers.start, numbers.stop)
        positions = self._firsts.searchsorted(wanted, "right") - 1
        cuts = np.flatnonzero(np.diff(positions)) + 1
        parts = zip(positions[np.append(0, cuts)].tolist(), np.split(wanted, cuts), strict=True)
        return np.concatenate(
            [self.recording.segments[at].samples.take(own - self._firsts[at], axis=0, mode="clip") for at, own in parts]
        )
