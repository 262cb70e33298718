"""phyphox counts seconds from the press of its button, and notes in another file when that was."""

import re
import warnings
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

from har_al.errors import InputError, InputWarning
from har_al.readers.settings import Reading
from har_al.readers.tables.files import read_table
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.workbooks import is_sheet
from har_al.readers.times.time_column import UNIX_TIMES
from har_al.signals import Recording

_HEADER = ["event", "experiment time", "system time", "system time text"]


def with_clock(recording: Recording, file: Path, reading: Reading) -> Recording:
    """The recording with the clock that its export notes, if it does. `file` holds its samples."""
    notes = file.parent / ("Metadata Time" if is_sheet(file) else "meta/time.csv")
    try:
        table = read_table(notes, lambda row: [name.lower() for name in row] == _HEADER, ",".join(_HEADER), reading)
        starts = table.take((table[0].str.to_uppercase() == "START").arg_true().to_numpy())
        seconds = numbers(starts, 2, reading) - numbers(starts, 1, reading) + recording.origin
    except InputError:
        return recording
    if len(starts) > 1:
        message = f"{notes}: the recording was paused. Its times leave out the pauses, so it has no clock."
        warnings.warn(message, InputWarning, stacklevel=2)
    if len(starts) != 1 or not UNIX_TIMES[0] < seconds[0] < UNIX_TIMES[1]:
        return recording
    written = re.search(r"([-+])([01]\d):([0-5]\d)$", starts[3][0] or "")
    offset = (
        timedelta(hours=int(written[1] + written[2]), minutes=int(written[1] + written[3])) if written else timedelta()
    )
    clock = datetime.fromtimestamp(seconds[0], ZoneInfo(reading.time_zone) if reading.time_zone else timezone(offset))
    return replace(recording, clock=clock.astimezone(timezone(clock.utcoffset() or timedelta())))
