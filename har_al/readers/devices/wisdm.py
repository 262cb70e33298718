"""WISDM's layout: person, activity, time, and x, y and z in m/s², with a semicolon after each row.

Its times are a phone's uptime, so they may start again within one person's rows. Each such run is a recording.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from har_al.readers.devices.description import TableFormat
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table

_PERSON, _TIME = 0, 2
_RESTART = 100  # Usual steps by which time must go back to start a new recording.


def _has_its_columns(top: Table, reading: Reading) -> bool:
    is_long = top[_TIME].str.contains(r"^\d{10}|E\+?1\d$").any()
    return bool(is_long) and not holds_numbers(top[1]) and all(holds_numbers(top[at]) for at in range(_TIME, 6))


def _prepare(table: Table, reading: Reading) -> tuple[Table, Reading]:
    table = replace(table, names=["person", "label", "time", "x", "y", "z"])
    times = numbers(table, _TIME, reading, repair=True)
    table.warn(times == 0, "the time is 0, so left out.")
    table, times = table.take(np.flatnonzero(times > 0)), times[times > 0]
    step = pl.col("time").diff().over("person")
    restarts = (step < -_RESTART * step.abs().median()).fill_null(False).cum_sum().over("person")
    runs = pl.DataFrame({"person": table[_PERSON], "time": times}).with_columns(run=restarts + 1)
    if runs["run"].n_unique() < 2:
        return table, reading
    table.guesses.append("Where a person's time starts again, a new recording begins.")
    table = replace(table, names=[*table.names, "recording"], cells=table.cells.with_columns(runs["run"]))
    lone = runs.select(pl.col("time").n_unique().over("person", "run") < 2).to_series().to_numpy()
    table.warn(lone, "the time is far from that of any other row, so left out.")
    return table.take(np.flatnonzero(~lone)), reading


FORMATS = (
    TableFormat(
        "WISDM table",
        pattern=r"^,{5}\Z|^(user|subject)[\w -]*,activity[\w -]*,timestamp(,[\w-]*[xyz][\w-]*){3};?\Z",
        check=_has_its_columns,
        prepare=_prepare,
    ),
)
