"""Tables whose columns have types: Parquet files, and DataFrames and arrays from Python."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from har_al.errors import InputError, require
from har_al.readers.tables import archives
from har_al.readers.tables.table import Table

PARQUET = b"PAR1"


def read_parquet(path: Path) -> Table:
    content = archives.read_bytes(path)
    with _explained(path):
        scan = pl.scan_parquet(io.BytesIO(content))
        _count_rows(scan, path, len(content))
        return frame_table(scan.collect(), path)


def parquet_blocks(path: Path, rows: int) -> Iterator[Table]:
    """Yield a Parquet file on disk as tables of up to `rows` rows."""
    with _explained(path):
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        for at in range(0, _count_rows(scan, path, path.stat().st_size), rows):
            block = frame_table(scan.slice(at, rows).collect(), path)
            yield replace(block, lines=block.lines + at)


def _count_rows(scan: pl.LazyFrame, path: Path, size: int) -> int:
    count: int = scan.select(pl.len()).collect().item()
    archives.check_size(path, count * len(scan.collect_schema()), size)
    return count


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{path} is a damaged or incomplete Parquet file. Copy or export it again.") from error


def python_table(data: Any, name: Path) -> Table:
    """Build a Table from a polars or pandas DataFrame, a dictionary of columns, or an array (sample, column)."""
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    try:
        if hasattr(data, "iloc"):
            data = _pandas_columns(data)
        if not isinstance(data, pl.DataFrame | Mapping) and np.asarray(data).dtype.names is None:
            array = np.asarray(data, dtype=np.float64)
            require(
                array.ndim == 2 and len(array) > array.shape[1],
                f"{name}: an array must be shaped (sample, column), not {array.shape}.",
            )
            data = {str(at): column for at, column in enumerate(array.T)}
        table = frame_table(pl.DataFrame(data), name)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{name} is neither a path nor a table of samples ({error}).") from error
    unnamed = all(re.fullmatch(r"(column_)?\d+", name) for name in table.names)
    return replace(table, names=[""] * len(table.names) if unnamed else table.names, lines=table.lines - 1)


def _pandas_columns(frame: Any) -> dict[str, pl.Series]:
    """Convert a pandas frame's columns, and a named or time index, to polars without needing pyarrow."""
    if frame.index.dtype.kind in "mM" and frame.index.name is None:
        frame = frame.rename_axis("time")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    return {
        (" ".join(map(str, name)) if isinstance(name, tuple) else str(name)): pl.Series(column.to_numpy())
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiumM"
        else pl.Series(
            [None if gone else str(cell) for cell, gone in zip(column, column.isna(), strict=True)], dtype=pl.String
        )
        for name, column in frame.items()
    }


def frame_table(frame: pl.DataFrame, path: Path) -> Table:
    """Convert a polars DataFrame to a Table. Columns of lists, structures or bytes are left out."""
    frame = frame.select(
        _plain(column) for column in frame if not (column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Object))
    )
    return Table(path, [name.strip() for name in frame.columns], frame, np.arange(len(frame)) + 1, row_word="row")


def _plain(column: pl.Series) -> pl.Series:
    """Convert a column to text as in a CSV file. Numbers and naive datetimes are kept; durations become seconds."""
    kind = column.dtype
    if isinstance(kind, pl.Duration):
        return column.dt.total_microseconds() / 1e6
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return column.dt.to_string("%Y-%m-%d %H:%M:%S%.6f%:z")
    if kind.is_numeric():
        return column.fill_nan(None) if kind.is_float() else column
    return column if kind == pl.Datetime else column.cast(pl.String).str.strip_chars().replace("", None)
