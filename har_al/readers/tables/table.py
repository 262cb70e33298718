"""A table of cells under a header, with the line number of each row for messages."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, first_few
from har_al.files import unguarded

NUMBER = re.compile(r"[-+\u2212]?[.,]?\d(?!\d*_)")
"""Matches the start of a number or a time, as opposed to a name."""
TITLE_LINES = 120
"""The number of lines at the top of a file that are searched for a header."""
FEW_ROWS = 5000
"""The column length below which plain Python is faster than a polars query."""


class WrongKindError(InputError):
    """The file may be valid, but it is not the kind of table that was asked for."""


class NotSamplesError(WrongKindError):
    """The file is of a known kind that holds no samples, or none that can be read. The message says which kind."""


@dataclass(frozen=True, eq=False)
class Table:
    """A table read from a file: cells of stripped text, null where empty, in columns addressed by position.

    Attributes:
        cells: A column that came as numbers or dates may stay so here. Indexing the table always gives text.
        lines: For each row, its line in the file, counted from 1.
        ends_mid_line: Whether the last line lacks its line ending, as it would in a file that was cut off.
        guesses: Sentences on what was assumed in reading it, to which each step adds.
        title: The lines above the header.
        row_word: The word for a row in messages: "line", or "row" where the file is not text.
        allowed_faults: How many cells of a column `tolerate` lets pass.
    """

    path: Path
    names: Sequence[str]
    cells: pl.DataFrame
    lines: NDArray[np.int64]
    ends_mid_line: bool = False
    guesses: list[str] = field(default_factory=list)
    title: str = ""
    row_word: str = "line"
    allowed_faults: int = 0

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        """Concatenate consecutive blocks of one table's rows."""
        cells, lines = pl.concat(one.cells for one in blocks), np.concatenate([one.lines for one in blocks])
        return replace(blocks[-1], cells=cells, lines=lines)

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: int) -> pl.Series:
        return _as_text(self.cells.to_series(column))

    def some(self, column: int) -> pl.Series:
        """Return up to 2,000 of a column's filled cells, evenly spaced over its whole length."""
        filled = self.cells.to_series(column).drop_nulls()
        return _as_text(filled.gather_every(len(filled) // 2000 + 1))

    def place(self, row: int) -> str:
        """The file and line of a row, to start a message with."""
        return f"{self.path}, {self.row_word} {self.lines[row]}"

    def take(self, rows: NDArray[np.intp] | slice) -> Self:
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def refuse(self, faulty: pl.Series | NDArray[np.bool_], column: int, problem: str) -> None:
        """Raise for the first faulty cell of `column`, if any. `problem` follows the cell's text in the message."""
        if faulty.any():
            rows = pl.Series(faulty).arg_true()
            cell = self.take(slice(rows[0], rows[0] + 1))[column][0]
            shown = "an empty cell" if cell is None else repr(cell[:60])
            raise InputError(f"{self.place(rows[0])}, column '{self.names[column]}': {shown} {problem}")

    def tolerate(self, faulty: NDArray[np.bool_], column: int, problem: str) -> None:
        """Warn of up to `allowed_faults` faulty cells, which the caller treats as empty. Raise if there are more."""
        if (count := int(faulty.sum())) > self.allowed_faults:
            self.refuse(faulty, column, problem)
        elif count:
            example = self.take(np.flatnonzero(faulty)[:1])[column][0] or ""
            cells = f"{count} cell{'s' * (count > 1)} of column '{self.names[column]}'"
            self.warn(faulty, f"{cells} can't be read, such as {example[:60]!r}.")

    def warn(self, rows: NDArray[np.intp] | NDArray[np.bool_], what: str) -> None:
        """Issue an InputWarning that gives the lines of `rows` and the message `what`, unless `rows` is empty."""
        if len(lines := np.unique(self.lines[rows])):
            place = f"{self.path}, {self.row_word}{'s' * (len(lines) > 1)} {first_few(lines.tolist())}"
            warnings.warn(f"{place}: {what}", InputWarning, stacklevel=2)

    def rows_of_data(self) -> Self:
        """The table without blank rows, comments and repeats of the header."""
        columns = [pl.nth(position) for position in range(len(self.names))]
        blank = pl.all_horizontal(column.is_null() for column in columns)
        repeat = pl.all_horizontal(
            columns[at].eq_missing(name or None) for at, name in enumerate(self.names) if at or not any(self.names[1:])
        )
        comment = columns[0].str.contains(r"^(#(\s|$)|;|// )").fill_null(False)
        skipped = self.cells.select(blank | repeat | comment).to_series()
        return self.take(np.flatnonzero(~skipped.to_numpy())) if skipped.any() else self


def _as_text(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text  # pandas makes floats of codes with holes.


def is_data(cells: Sequence[str | None]) -> bool:
    """Whether a row has three cells or more, most of them numbers or times, and so is not a header.

    >>> is_data(["2024-01-31 13:05", "-0,5", "NaN", None]), is_data(["time", "x", "1"])
    (True, False)
    """
    filled = [cell for cell in cells if cell]
    return len(filled) >= 3 and 2 * sum(bool(NUMBER.match(cell)) for cell in filled) > len(filled)


def with_row_above(names: Sequence[str], above: Sequence[str]) -> list[str] | None:
    """Join a header that repeats its names to the row above it, if that tells them apart. Merged cells are filled.

    >>> with_row_above(["", "x", "y", "x", "y"], ["time", "left", "", "right"])
    ['time', 'left x', 'left y', 'right x', 'right y']
    """
    filled = [name for name in names if name]
    if len(set(filled)) == len(filled) or any(above[len(names) :]):
        return None
    joined, group = [], ""
    for name, over in zip_longest(names, above[: len(names)], fillvalue=""):
        group = over or group
        joined.append(f"{group} {name}".strip() if filled.count(name) > 1 else name or over)
    if re.fullmatch(r"(?i)ax[ie]s|channels?|signals?|variables?", joined[0]):  # What pandas calls the header's row.
        joined[0] = ""
    named = [name for name in joined if name]
    return joined if len(set(named)) == len(named) else None


def no_header(path: Path, example: str) -> str:
    return f"{path} has no header that names the columns needed. It should be like: {example}"


def as_written(cells: pl.Series) -> pl.Series:
    """Restore names as typed: compose accents, and remove the apostrophe that `write_csv` may have added."""
    if len(cells) < FEW_ROWS and all(cell is None or (cell.isascii() and cell[:1] != "'") for cell in cells.to_list()):
        return cells
    return cells.to_frame().select(unguarded(pl.first().str.normalize("NFC"))).to_series()
