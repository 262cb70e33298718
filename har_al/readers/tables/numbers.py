"""Parsing a table's cells as numbers, with a decimal point or a decimal comma."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.settings import Reading
from har_al.readers.tables.table import Table

_MISSING = ["nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "\u2013", "\u2014"]
_MISSING += ["\u221e", "-\u221e", "\u2212\u221e"]  # Apps write the sign for infinity before a sensor has started.
_MISSING += ["#div/0!", "#num!", "#value!", "nan(ind)", "-nan(ind)", "1.#inf", "-1.#inf", "1.#qnan", "-1.#ind"]
_NUMERIC = r"^[-+\u2212]?[.,]?\d[\d.,'\u2019\s]*([eE][-+]?\d+)?;?$"
_LARGEST = 1e30
_SAMPLE = 2000


def holds_numbers(cells: pl.Series) -> bool:
    """Whether most of the filled cells look like numbers, judged by some from the whole length of the column."""
    filled = cells.drop_nulls()
    some = filled.gather_every(len(filled) // _SAMPLE + 1)
    some = some.filter(~is_missing(some))
    return 2 * some.str.contains(_NUMERIC).sum() > len(some)


def is_missing(cells: pl.Series) -> pl.Series:
    """Mark the cells that are empty, or hold a word such as NaN or N/A."""
    return cells.str.to_lowercase().is_in(_MISSING).fill_null(True)


def numbers(
    table: Table, column: int, reading: Reading, kind: type[np.floating] = np.float64, repair: bool = False
) -> NDArray[Any]:
    """Parse a column as numbers, NaN where missing. Other text raises, though `repair` lets a few cells pass."""
    values = table.cells.to_series(column)
    if not values.dtype.is_numeric():
        values = _parsed(table, column, reading, repair)
    elif not values.dtype.is_float():
        values = values.cast(pl.Float64)
    result = values.to_numpy()
    if (infinite := np.isinf(result)).any():
        table.warn(infinite, f"column '{table.names[column]}' is infinite, which is taken for an empty cell.")
        result = np.where(infinite, np.nan, result)
    table.refuse(np.abs(result) > _LARGEST, column, "is too large to be a measurement. Correct it, or empty the cell.")
    return result.astype(kind, copy=False)


def _parsed(table: Table, column: int, reading: Reading, repair: bool) -> pl.Series:
    cells = table[column]
    values = cells.cast(pl.Float64, strict=False)
    plain = values.null_count() == cells.null_count()
    comma = _has_decimal_comma(table, column, reading)
    if comma or not plain:
        values = _respelled(cells, "," if comma else ".").cast(pl.Float64, strict=False)
        faulty = (values.is_null() & ~is_missing(cells)).to_numpy()
        (table.tolerate if repair else table.refuse)(faulty, column, "is not a number. Correct it, or empty the cell.")
    return values


def _respelled(cells: pl.Series, mark: str) -> pl.Series:
    """Rewrite numbers with a decimal point and a plain minus, without thousands separators or a final semicolon."""
    grouping = rf"[{'.' if mark == ',' else ','}'\u2019\s]"
    text = pl.first().str.replace("\u2212", "-", literal=True).str.strip_suffix(";")
    grouped = text.str.contains(rf"^[-+]?[1-9]\d{{0,2}}({grouping}\d{{3}})+([{mark}]\d*)?$")
    text = pl.when(grouped).then(text.str.replace_all(grouping, "")).otherwise(text)
    return cells.to_frame().select(text.str.replace(mark, ".", literal=True)).to_series()


def _has_decimal_comma(table: Table, column: int, reading: Reading) -> bool:
    """Whether a column has decimal commas. If 1,234 could be either, the setting or the other columns decide."""
    cells = table[column]
    own = shows_decimal_comma(cells.gather_every(len(cells) // _SAMPLE + 1))
    if own is None:
        own = shows_decimal_comma(cells)
    for answer in (own, reading.decimal_comma):
        if answer is not None:
            return answer
    top = table.take(slice(_SAMPLE))
    others = shows_decimal_comma(pl.concat(top[at] for at in range(len(top.names))))
    if others is None:
        table.refuse(
            cells.str.contains(r"^[-+]?\d+,\d{3}$"),
            column,
            "could have a decimal comma or a thousands separator. Set --reading.decimal_comma to true or false.",
        )
    return bool(others)


def shows_decimal_comma(cells: pl.Series) -> bool | None:
    """Whether more cells show an unambiguous decimal comma than a decimal point; None for a tie."""

    def count(mark: str, other: str) -> int:
        if not cells.str.contains(mark, literal=True).any():  # Compiling the patterns takes longer than matching them.
            return 0
        decimal = cells.str.contains(rf"^[-+\u2212]?[\d{other}'\u2019\s]*[{mark}]\d+([eE][-+]?\d+)?$")
        return int((decimal & ~cells.str.contains(rf"^[-+\u2212]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$")).sum())

    commas, points = count(",", "."), count(".", ",")
    return None if commas == points else commas > points


def quantiles(values: NDArray[np.floating], *shares: float) -> list[float]:
    """Return linearly interpolated quantiles. On short arrays this is faster than `numpy.quantile`."""
    ordered = np.sort(values)
    return np.interp(np.multiply(shares, len(ordered) - 1), np.arange(len(ordered)), ordered).tolist()
