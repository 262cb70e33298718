"""phyphox: a file for each sensor, in seconds since the button was pressed. `meta/time.csv` says when that was."""

import re
import warnings
from datetime import datetime, timedelta, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

from har_al.errors import InputError, InputWarning
from har_al.readers.devices.description import TableFormat
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams
from har_al.readers.tables.files import read_table
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.workbooks import is_sheet
from har_al.readers.times.dates import UNIX_TIMES

_HEADER = ["event", "experiment time", "system time", "system time text"]


def _with_clock(raw: FileStreams, path: Path, reading: Reading) -> FileStreams:
    """Add the start time from the export's metadata to the streams, unless the recording was paused."""
    notes, (stream, *others) = path.parent / ("Metadata Time" if is_sheet(path) else "meta/time.csv"), raw.streams
    try:
        table = read_table(notes, lambda row: [name.lower() for name in row] == _HEADER, ",".join(_HEADER), reading)
        starts = table.take((table[0].str.to_uppercase() == "START").arg_true().to_numpy())
        seconds = numbers(starts, 2, reading) - numbers(starts, 1, reading) + stream.origin
    except InputError:
        return raw
    if len(starts) > 1:
        message = f"{notes}: the recording was paused. Its times leave out the pauses, so it has no clock."
        warnings.warn(message, InputWarning, stacklevel=2)
    if others or len(starts) != 1 or not UNIX_TIMES[0] < seconds[0] < UNIX_TIMES[1]:
        return raw
    written = re.search(r"([-+])([01]\d):([0-5]\d)$", starts[3][0] or "")
    offset = (
        timedelta(hours=int(written[1] + written[2]), minutes=int(written[1] + written[3])) if written else timedelta()
    )
    clock = datetime.fromtimestamp(seconds[0], ZoneInfo(reading.time_zone) if reading.time_zone else timezone(offset))
    return raw._replace(noted_clock=clock.astimezone(timezone(clock.utcoffset() or timedelta())))


FORMATS = (
    TableFormat(
        "phyphox export",
        pattern=r"^time \(s\),[a-z ]*x \((m/s\^2|rad/s|.t|hpa)\)",
        rename={"absolute.+": ""},
        notes=_with_clock,
    ),
)
