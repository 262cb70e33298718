"""Find the daylight saving changes in a person's recordings, which make a day 23 or 25 hours long."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from har_al.readers.times.dates import DAY, wall_seconds
from har_al.readers.times.local_time import QUARTER, in_local_time, zone_changes
from har_al.signals import Recording
from har_al.study.file_results import Facts


def on_local_time(facts: Facts, zone: str | None) -> Recording:
    """The recording's metadata, with its clock made to follow summer time in `zone`."""
    return in_local_time(facts.heading, zone, facts.recorded, facts.device_clock)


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
        found = zone_changes(zone, clocked[0][0].timestamp() - DAY, last + DAY)
        return [(at + before, shift) for at, shift, before in found]
    changes = {}
    for clock, one, _ in clocked:
        for at, shift in one.clock_changes:
            wall = wall_seconds(clock) + float(one.shown(np.array(at))) - shift
            changes[round(wall / QUARTER)] = wall, shift  # Two recordings of the same night show the same change.
    for (clock, one, end), (following, _, _) in pairwise(clocked):
        if clock.tzinfo and following.tzinfo and 0 <= following.timestamp() - clock.timestamp() - end < DAY / 2:
            left_at = wall_seconds(clock) + float(one.shown(np.array(end))) - clock.timestamp() - end
            if shift := round(wall_seconds(following) - following.timestamp() - left_at):
                changes[round(wall_seconds(following) / QUARTER)] = wall_seconds(following) - shift, shift
    return list(changes.values())
