"""Recordings that are already in Python: DataFrames, arrays, and dictionaries of them."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from har_al.datasets.dataset import Dataset
from har_al.datasets.folder import combined, read_checked
from har_al.errors import require
from har_al.readers import Reading
from har_al.readers.recordings import FileContents, checked_whole, on_even_grid
from har_al.readers.samples import read_samples
from har_al.readers.tables.dataframes import python_table


def load(data: Any, channels: Sequence[str] | None, reading: Reading) -> Dataset:
    """Read one table, which is called `data`, or a dictionary of tables by `PERSON/RECORDING` or `PERSON`."""
    several = isinstance(data, Mapping) and all(
        isinstance(one, Mapping) or len(getattr(one, "shape", ())) == 2 for one in data.values()
    )
    tables = {Path(str(name) or "data"): table for name, table in (data.items() if several else [("data", data)])}
    require(tables, "The dictionary of recordings is empty.")

    def read(name: Path, reading: Reading) -> dict[Path, FileContents]:
        raw = read_samples(python_table(tables[name], name), channels, reading)
        contents = checked_whole(on_even_grid(raw, (), name, channels), raw, name, channels)
        return {name: contents.named(name.as_posix(), name.parts[0])}

    return combined("data", [one for _, one in read_checked([partial(read, name) for name in tables], reading)])
