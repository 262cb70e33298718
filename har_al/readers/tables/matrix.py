"""Numbers separated by spaces, without a header, as public data sets store them."""

import io
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.settings import Reading
from har_al.readers.tables.delimited import Header, split_table
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.text import read_text


def read_matrix(path: Path, names: Sequence[str], missing: bool = False) -> NDArray[np.float64]:
    """Read space-separated numbers, shaped (row, column). `names` label columns in messages; `missing` allows NaN."""
    text = read_text(path)
    with suppress(pl.exceptions.PolarsError, ValueError):  # The quick ways can't say where a fault is.
        if text.content.startswith(b" "):  # Padded into columns.
            matrix = np.loadtxt(io.BytesIO(text.content), ndmin=2)
        else:
            schema = dict.fromkeys(names, pl.Float64)
            matrix = pl.read_csv(text.content, has_header=False, separator=" ", schema=schema).to_numpy()
        if matrix.shape[1] == len(names) and (~np.isinf(matrix) if missing else np.isfinite(matrix)).all():
            return matrix
    table = split_table(path, text, Header(list(names), line=0, separator=" "))
    matrix = np.stack([numbers(table, column, Reading()) for column in range(len(names))], axis=1)
    for column, values in enumerate([] if missing else matrix.T):
        table.refuse(np.isnan(values), column, "stands where a number should. Get a sound copy of the file.")
    return matrix
