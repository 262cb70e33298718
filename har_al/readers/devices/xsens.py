"""Xsens (Movella): the CSV file of a DOT, and the text export of MT Manager.

`SampleTimeFine` is a 32-bit counter: of microseconds on a DOT, and of tenths of a millisecond in MT Manager.
"""

from dataclasses import replace

import polars as pl

from har_al.readers.devices.description import TableFormat, compact
from har_al.readers.settings import Reading
from har_al.readers.tables.table import Table

_RENAME = {"freeacc([xyz])": r"linear_acc_\1", r"status\w*": ""}


def _with_times(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """Time MT Manager's rows by its ticks, or without those by its count of packets, which shows lost ones."""
    names = list(map(compact, table.names))
    clocks = [("sampletimefine", 100.0, 2**32)]
    clocks += [(name, 1e6 / reading.rate, 2**16) for name in ("packetcounter", "counter") if reading.rate]
    for name, microseconds, period in clocks:
        if name in names and (ticks := table[names.index(name)].cast(pl.Float64, strict=False).fill_nan(None)).count():
            wraps = (ticks.forward_fill().diff() < -period / 2).fill_null(False).cum_sum().cast(pl.Float64)
            times = (microseconds * (ticks + period * wraps)).alias("time")
            return replace(table, names=[*table.names, "time (us)"], cells=table.cells.with_columns(times)), reading
    return table, reading


FORMATS = (
    TableFormat(
        "Xsens MT Manager export",
        pattern=r"\A\W?//",
        columns=("sampletimefine|(packet)?counter", "(free)?accx|gyrx"),
        rename={r"sampletime(fine|coarse)|(utc)?(year|month|day|hour|minute|second|nano|valid)": "", **_RENAME},
        units={"acc": "m/s2", "gyro": "rad/s"},
        title_facts=(r"(update|sample) rate\W+(?P<rate>\d+([.,]\d+)?)",),
        prepare=_with_times,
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
