"""Empatica E4: `ACC.csv`, whose first row is the start in UTC and whose second is the rate. One g is 64 counts."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from har_al.errors import require
from har_al.readers.devices.description import NO_HEADER, TableFormat
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import UNIX_TIMES, written_times


def _starts_with_time_and_rate(top: Table, reading: Reading) -> bool:
    """Whether each of the first two rows repeats one value three times, and the first is long enough for a time."""
    if len(top) < 3 or len(top.names) != 3:
        return False
    start, rate = ({re.sub(r"[.,]0+$|\D", "", top[at][row] or "") for at in range(3)} for row in range(2))
    return len(start) == len(rate) == 1 and len(start.pop()) >= 9


def _prepare(table: Table, reading: Reading) -> tuple[Table, Reading]:
    first, second = table.take(slice(1)), table.take(slice(1, 2))
    is_unix = holds_numbers(first[0]) and ":" not in first[0][0]
    (start,) = numbers(first, 0, reading) if is_unix else written_times(first, 0, reading).seconds
    (rate,) = numbers(second, 0, reading)
    require(
        UNIX_TIMES[0] < start < UNIX_TIMES[1] and 1 <= rate <= 1000,
        f"{table.path} begins like an Empatica's, but its first two rows are not a start and a rate. Export it again.",
    )
    table = table.take(slice(2, None))
    cells = table.cells.select(pl.Series("time", start + np.arange(len(table)) / rate), pl.all())
    table = replace(table, names=["time (s)", "acc_x", "acc_y", "acc_z"], cells=cells)
    return table, reading if reading.acc_unit else replace(reading, counts_per_g=reading.counts_per_g or 64)


FORMATS = (
    TableFormat(
        "Empatica E4 export",
        pattern=NO_HEADER,
        check=_starts_with_time_and_rate,
        rates=(32,),
        prepare=_prepare,
        file_names={r"(?-i:BVP|EDA|HR|IBI|TEMP)|tags|info": ("other", "")},
    ),
)
