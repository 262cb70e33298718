"""Xsens (Movella): the CSV file of a DOT, and the text export of MT Manager.

`SampleTimeFine` is a 32-bit counter: of microseconds on a DOT, and of tenths of a millisecond in MT Manager.
"""

from dataclasses import replace

import polars as pl

from har_al.readers.devices.description import TableFormat, compact
from har_al.readers.settings import Reading
from har_al.readers.tables.table import Table

_RENAME = {"freeacc([xyz])": r"linear_acc_\1", r"status\w*": ""}


def _in_microseconds(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Convert MT Manager's ticks to microseconds, after undoing the counter's wrap-around."""
    at = list(map(compact, table.names)).index("sampletimefine")
    ticks = table[at].cast(pl.Float64, strict=False)
    unwrapped = ticks + 2**32 * (ticks.forward_fill().diff() < -(2**31)).fill_null(False).cum_sum().cast(pl.Float64)
    return replace(table, cells=table.cells.with_columns(100 * unwrapped)), reading


FORMATS = (
    TableFormat(
        "Xsens MT Manager export",
        pattern=r"\A//",
        columns=("sampletimefine",),
        rename={"sampletimefine": "time (us)", r"(utc)?(year|month|day|hour|minute|second|nano|valid)": "", **_RENAME},
        units={"acc": "m/s2", "gyro": "rad/s"},
        title_facts=(r"update rate\W+(?P<rate>\d+([.,]\d+)?)",),
        prepare=_in_microseconds,
    ),
    TableFormat(
        "Xsens DOT export",
        columns=("sampletimefine",),
        rename={"sampletimefine": "time (us)", **_RENAME},
        units={"acc": "m/s2", "gyro": "deg/s"},
        title_facts=(
            r"output ?rate\W+(?P<rate>\d+)",
            r"start ?time\W+(?P<date>\d{4}-\d\d-\d\d)[_ ](?P<time>\d\d:\d\d:\d\d([_.]\d{3})?)",
        ),
        rates=(60, 120),
    ),
)
