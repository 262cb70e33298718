"""Applying the settings for the clock to a file's recordings, each with those of its own person."""

from dataclasses import replace

from har_al.readers.devices.recognition import file_formats
from har_al.readers.plausibility import UNSET_CLOCK
from har_al.readers.recordings import FileContents
from har_al.readers.settings import Reading
from har_al.readers.times.local_time import in_local_time, shifted


def on_wearers_clock(contents: FileContents, reading: Reading) -> FileContents:
    """Add the `clock_offset` to each recording that is not yet `named`, and make it follow its zone's summer time."""
    device_clock = any(one.local_clock and one.name == contents.format for one in file_formats())
    recordings, doubts = [], []
    for one, own_doubts in zip(contents.recordings, contents.doubts, strict=True):
        own = reading.of(one.person, one.name.lstrip("/"))
        one = shifted(one, own.clock_offset, own.time_zone)
        recordings.append(in_local_time(one, own.time_zone, one.covered, device_clock) if own.time_zone else one)
        doubts.append(tuple(doubt for doubt in own_doubts if not (own.clock_offset and doubt.kind == UNSET_CLOCK)))
    return replace(contents, recordings=tuple(recordings), doubts=tuple(doubts))
