"""Find the daylight saving changes in a person's recordings, which make a day 23 or 25 hours long."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from har_al.models.timeline import containing
from har_al.readers.times.dates import DAY, Stamps, wall_seconds
from har_al.readers.times.daylight_saving import clock_changes, in_zone
from har_al.signals import Recording
from har_al.study.file_results import Facts

_QUARTER = 900


def on_local_time(facts: Facts, zone: str | None) -> Recording:
    """The recording's metadata, with its clock made to follow summer time in `zone`.

    A device's clock is set once and ignores summer time. The same is assumed of any clock that shows no step where the
    zone has one.
    """
    heading = facts.heading
    if not (zone and heading.clock) or heading.clock.tzinfo or heading.clock_changes:
        return heading
    offset = heading.clock.replace(tzinfo=ZoneInfo(zone)).utcoffset()
    assert offset is not None
    clock = heading.clock.replace(tzinfo=timezone(offset))
    first = clock.timestamp()
    changes = tuple((at - first, shift) for at, shift, _ in _zone_changes(zone, first, first + facts.recorded[-1][1]))
    unbroken = containing(np.array(facts.recorded), np.array([at + 5 for at, _ in changes])) >= 0
    return replace(heading, clock=clock, clock_changes=changes) if facts.device_clock or unbroken.all() else heading


def wall_changes(recordings: Sequence[Recording], ends: Sequence[float], zone: str | None) -> list[tuple[float, float]]:
    """List one person's clock changes, each as the time shown just before it (seconds since 1970) and its size.

    With a zone, this includes changes on the same day as a recording but outside it.
    """
    clocked = sorted(
        ((one.clock, one, end) for one, end in zip(recordings, ends, strict=True) if one.clock),
        key=lambda placed: wall_seconds(placed[0]),
    )
    if zone and clocked and all(clock.tzinfo for clock, _, _ in clocked):
        last = max(clock.timestamp() + end for clock, _, end in clocked)
        found = _zone_changes(zone, clocked[0][0].timestamp() - DAY, last + DAY)
        return [(at + before, shift) for at, shift, before in found]
    changes = {}
    for clock, one, _ in clocked:
        for at, shift in one.clock_changes:
            wall = wall_seconds(clock) + float(one.shown(np.array(at))) - shift
            changes[round(wall / _QUARTER)] = wall, shift  # Two recordings of the same night show the same change.
    for (clock, one, end), (following, _, _) in pairwise(clocked):
        if clock.tzinfo and following.tzinfo and 0 <= following.timestamp() - clock.timestamp() - end < DAY / 2:
            left_at = wall_seconds(clock) + float(one.shown(np.array(end))) - clock.timestamp() - end
            if shift := round(wall_seconds(following) - following.timestamp() - left_at):
                changes[round(wall_seconds(following) / _QUARTER)] = wall_seconds(following) - shift, shift
    return list(changes.values())


def _zone_changes(zone: str, first: float, last: float) -> list[tuple[float, float, float]]:
    """List a zone's clock changes between two Unix times, each as its time, its size and the UTC offset before it."""
    quarters = np.arange(first // _QUARTER * _QUARTER, last, _QUARTER)
    offsets = in_zone(Stamps(quarters), zone).offsets
    assert offsets is not None
    return [
        (at, shift, float(offsets[quarters.searchsorted(at) - 1])) for at, shift in clock_changes(quarters, offsets)
    ]
