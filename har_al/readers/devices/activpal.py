"""activPAL: the raw acceleration export, with times as Excel days and samples as unsigned whole numbers.

It may have no header. A compressed export numbers its samples, and leaves out those that equal the one before.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from har_al.errors import require
from har_al.readers.devices.description import NO_HEADER, TableFormat
from har_al.readers.devices.recognition import first_rows
from har_al.readers.settings import Reading
from har_al.readers.tables.numbers import holds_numbers, numbers
from har_al.readers.tables.table import Table

_MODELS = ((255, 127.0, 64.0), (1023, 513.5, 127.375))
"""For the activPAL3 and the activPAL4: the largest value, the value of 0 g, and the counts in one g."""
_EXCEL_DAYS = (36_526, 73_050)  # The years 2000 to 2100.
_MOST_SAMPLES = 60_000_000  # A month at 20 Hz.


def _zero_and_scale(top: Table, reading: Reading) -> tuple[float, float] | None:
    """Return the zero and scale of the activPAL model under which the last three columns measure gravity, if any."""
    axes = range(len(top.names) - 3, len(top.names))
    if len(top.names) not in (3, 4, 5) or not all(holds_numbers(top[at]) for at in axes):
        return None
    values = np.stack([numbers(top, at, reading) for at in axes], axis=1)
    values = values[~np.isnan(values).any(axis=1)]
    if not len(values) or (values % 1).any() or values.min() < 0:
        return None
    first = top[0].str.extract(r"^(\d+)").cast(pl.Float64, strict=False)
    counts_days = bool(first.is_between(*_EXCEL_DAYS).all()) and first.n_unique() < 40
    for largest, zero, scale in _MODELS:
        # Other tables have whole numbers under the same header, or up to 1,023, so there the times must fit too.
        could_be = values.max() <= largest and (counts_days or (largest == 255 and not any(top.names)))
        if could_be and 0.75 < np.median(np.linalg.norm(values - zero, axis=1)) / scale < 1.4:
            return zero, scale
    return None


def _prepare(table: Table, reading: Reading) -> tuple[Table, Reading]:
    zero, scale = _zero_and_scale(first_rows(table), reading) or (0.0, 1.0)
    if len(table.names) == 5:
        table = _expanded(table, reading)
    first = len(table.names) - 3
    axes = [
        pl.Series(name, numbers(table, first + at, reading) - zero, nan_to_null=True)
        for at, name in enumerate(("acc_x", "acc_y", "acc_z"))
    ]
    cells = pl.DataFrame([table.cells.to_series(0).alias("time"), *axes] if first else axes)
    return replace(table, names=cells.columns, cells=cells), replace(
        reading, counts_per_g=reading.counts_per_g or scale
    )


def _expanded(table: Table, reading: Reading) -> Table:
    """Expand a compressed export by repeating each row up to the next row's sample number."""
    index = numbers(table, 1, reading)
    repeats = np.append(np.diff(index), 1)
    if not (repeats > 1).any() or not (repeats >= 1).all() or (repeats % 1).any():
        return table
    require(repeats.sum() <= _MOST_SAMPLES, f"{table.path} stands for over {_MOST_SAMPLES:,} samples. Export a part.")
    days = np.interp(index[0] + np.arange(repeats.sum()), index, numbers(table, 0, reading))
    table = table.take(np.arange(len(table)).repeat(repeats.astype(np.intp)))
    return replace(table, cells=table.cells.with_columns(pl.Series(table.cells.columns[0], days)))


FORMATS = (
    TableFormat(
        "activPAL raw export",
        pattern=rf"{NO_HEADER}|^time,([\w ]*index,)?x,y,z\Z",
        check=lambda top, reading: _zero_and_scale(top, reading) is not None,
        rates=(10, 20, 40, 80),
        epochs=r"^\W*time\W+(datacount \(samples\)|stepcount\W+activity score)",
        local_clock=True,
        prepare=_prepare,
    ),
)
