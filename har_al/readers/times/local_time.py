"""Putting a recording's clock on the wearer's time, which may be ahead of the device's and follows summer time."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from har_al.errors import InputWarning
from har_al.readers.times.dates import DAY, Stamps, wall_seconds
from har_al.readers.times.daylight_saving import clock_changes, in_zone
from har_al.signals import Recording

QUARTER = 900
"""Zones change their clocks on a quarter of an hour, which has this many seconds."""
_USUAL_ZONES = {"Europe/London": "Europe", "America/New_York": "North America", "Australia/Sydney": "Australia"}


def shifted(recording: Recording, seconds: float, zone: str | None = None) -> Recording:
    """The recording with its clock, or else its own time column, put forward by `seconds`.

    A clock that is on the time of `zone` gets the offset and the changes that the zone has at its new time.
    """
    if not seconds:
        return recording
    if recording.clock is None:
        return replace(recording, origin=recording.origin + seconds)
    clock = recording.clock + timedelta(seconds=seconds)
    if not (zone and clock.tzinfo):
        return replace(recording, clock=clock)
    local = replace(recording, clock=clock.astimezone(ZoneInfo(zone)).replace(tzinfo=None), clock_changes=())
    return in_local_time(local, zone, recording.covered, device_clock=True)


def in_local_time(
    recording: Recording, zone: str | None, recorded: Sequence[tuple[float, float]], device_clock: bool
) -> Recording:
    """The recording with a clock that has no zone made to follow summer time in `zone`.

    A device's clock is set once and ignores summer time. The same is assumed of any clock that shows no step where the
    zone has one.

    Args:
        recorded: The start and end of each of its stretches without a gap.
        device_clock: Whether its file is a device's own.
    """
    if not (zone and recording.clock) or recording.clock.tzinfo or recording.clock_changes:
        return recording
    clock = recording.clock.replace(
        tzinfo=timezone(recording.clock.replace(tzinfo=ZoneInfo(zone)).utcoffset() or timedelta())
    )
    first = clock.timestamp()
    changes = tuple((at - first, shift) for at, shift, _ in zone_changes(zone, first, first + recorded[-1][1]))
    if device_clock or all(any(start <= at + 5 < end for start, end in recorded) for at, _ in changes):
        return replace(recording, clock=clock, clock_changes=changes)
    return recording


def zone_changes(zone: str, first: float, last: float) -> list[tuple[float, float, float]]:
    """List a zone's clock changes between two Unix times, each as its time, its size and the UTC offset before it."""
    quarters = np.arange(first // QUARTER * QUARTER, last, QUARTER)
    offsets = in_zone(Stamps(quarters), zone).offsets
    assert offsets is not None
    return [
        (at, shift, float(offsets[quarters.searchsorted(at) - 1])) for at, shift in clock_changes(quarters, offsets)
    ]


def warn_of_summer_time(recording: Recording, until: float, labels: Path) -> None:
    """Warn if a clock without a zone runs through a night when clocks change, before the label at the time `until`."""
    if recording.clock is None or recording.clock.tzinfo or recording.clock_changes:
        return
    first = wall_seconds(recording.clock)
    last = min(until, first + recording.duration)
    for zone, region in _USUAL_ZONES.items():
        begin, end = (
            recording.clock.replace(tzinfo=ZoneInfo(zone)) + timedelta(seconds=at) for at in (0, last - first)
        )
        if last - first > DAY / 24 and begin.utcoffset() != end.utcoffset():
            warnings.warn(
                f"{labels}: clocks in {region} changed during '{recording.name}', and a device's clock doesn't, so "
                f"later labels may be an hour off. Set --reading.time_zone to where it was worn, as in {zone}.",
                InputWarning,
                stacklevel=2,
            )
            return
