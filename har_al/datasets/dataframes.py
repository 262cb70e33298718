"""Recordings that are already in Python: DataFrames, arrays, and dictionaries of them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from har_al.datasets.dataset import Dataset
from har_al.datasets.folder import combined, settle_gyroscopes
from har_al.errors import require
from har_al.readers import Reading
from har_al.readers.recordings import FileContents, checked_whole, on_even_grid
from har_al.readers.samples import read_samples
from har_al.readers.tables.dataframes import python_table
from har_al.signals.disk_arrays import DiskArrays


def load(data: Any, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset:
    """One table, which is called `data`, or a dictionary of them by `PERSON/RECORDING` or `PERSON`."""
    several = isinstance(data, Mapping) and all(
        isinstance(one, Mapping) or len(getattr(one, "shape", ())) == 2 for one in data.values()
    )
    tables = {Path(str(name) or "data"): table for name, table in (data.items() if several else [("data", data)])}
    require(tables, "The dictionary of recordings is empty.")

    def read(name: Path, reading: Reading) -> FileContents:
        raw = read_samples(python_table(tables[name], name), channels, reading)
        return checked_whole(on_even_grid(raw, (), name, channels), raw, name, channels).named(
            name.as_posix(), name.parts[0]
        )

    names = list(tables)
    contents = settle_gyroscopes([read(name, reading) for name in names], lambda at, how: read(names[at], how), reading)
    return combined("data", dict(zip(names, contents, strict=True)), rate, reading, DiskArrays())
