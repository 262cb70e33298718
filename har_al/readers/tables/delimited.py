"""Splitting delimited text into a table: CSV with any usual separator, under any title."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers.tables.table import TITLE_LINES, Table, WrongKindError, is_data, no_header, with_row_above
from har_al.readers.tables.text import Text

_SEPARATORS = "\t;|,"
_ROW_OF_NUMBERS = re.compile(r"(?:^|[,;\t| ]+)[-+]?\d[\d.eE+-]*(?:[,;\t| ]+[-+]?\d[\d.eE+-]*){2}")
_ROWS_OF_SAMPLES = re.compile(rb"(?m)(?>^[-+\d.:eET ]*\d(?:[,;\t] ?[-+\d.eE]*\d){3}.*\n){5}")


class Header(NamedTuple):
    """A text table's header: its column names, its line number, its separator, and the title lines above it."""

    names: list[str]
    line: int
    separator: str
    title: str = ""


def find_header(path: Path, text: Text, familiar: Callable[[list[str]], int], example: str) -> Header:
    """Find the header: the line near the top, and the separator, that give the most familiar names.

    Args:
        familiar: Counts the names in a row that such a table's header would have.
        example: A good header, for the message if there is none.
    """
    lines = _top_lines(text)
    candidates = (Header(*row) for row in _candidate_splits(lines) if not is_data(row[0]))
    best = max(candidates, key=lambda header: familiar(header.names), default=None)
    if best is None or not familiar(best.names):
        error = InputError if _ROW_OF_NUMBERS.search(lines[0]) else WrongKindError
        raise error(no_header(path, example))
    above = _names(lines[best.line - 2], best.separator) if best.line > 1 else []
    best = _without_marker(best._replace(names=with_row_above(best.names, above) or best.names), lines)
    return _with_index_name(best, lines)._replace(title="\n".join(lines[: best.line - 1]))


def _without_marker(header: Header, lines: list[str]) -> Header:
    """Drop a first cell such as `;Headers` or `#`, if it only marks the line as a remark and no row has its column."""
    rows = [row for line in lines[header.line : -1] if is_data(row := _names(line, header.separator))]
    is_marker = re.match(r"[;#%]|//", header.names[0]) and not re.search(r"(?i)time|^\W+t\b", header.names[0])
    return (
        header._replace(names=header.names[1:])
        if is_marker and rows and max(map(len, rows)) < len(header.names)
        else header
    )


def _with_index_name(header: Header, lines: list[str]) -> Header:
    """Take the first column's name from a line of its own, which pandas puts under a header of several rows."""
    first, *others = _names(lines[header.line], header.separator) or [""] if header.line < len(lines) else [""]
    if not first[:1].isalpha() or any(others) or len(others) + 1 != len(header.names) or header.names[0]:
        return header
    return header._replace(names=[first, *header.names[1:]], line=header.line + 1)


def blank_header(text: Text) -> Header | None:
    """Return a nameless header above the first row of data, if any. Commas beside another separator are decimal."""
    lines = _top_lines(text)
    first = next((Header(*row) for row in _candidate_splits(lines) if is_data(row[0])), None)
    if first is None:
        return None
    width = max(at for at, cell in enumerate(first.names, start=1) if cell)
    return Header([""] * width, first.line - 1, first.separator, "\n".join(lines[: first.line - 1]))


def split_table(path: Path, text: Text, header: Header) -> Table:
    """Split the text under `header` into a Table, without blank lines, comments and repeats of the header."""
    body = b"".join(text.content.split(b"\n", header.line)[header.line :])
    if header.separator == " " and (body.startswith(b" ") or any(pad in body for pad in (b"  ", b"\n ", b" \n"))):
        body = re.sub(rb"(?m)^ +| +$|(?<= ) +", b"", body)
    if header.separator != ";" and re.match(rb"[^\n;]*\d,?; *\n", body):  # Each row ends in a semicolon, as in WISDM.
        body = re.sub(rb",?; *\n?", b"\n", body)
    cells, lines = _split_fast(body, header) or _split_carefully(body, header, path)
    cells = cells.select(pl.all().str.strip_chars()).select(pl.when(pl.all() != "").then(pl.all()))
    table = Table(path, [*header.names, ""], cells, lines, not body.endswith(b"\n"), text.guesses)
    table = table.rows_of_data()
    if len(overlong := table[-1].is_not_null().arg_true()):
        raise InputError(
            f"{path}, line {table.lines[overlong[0]]}: there are more cells than the header's {len(header.names)}. "
            f"Name every column, and put quotes around text or numbers that hold a {header.separator!r}."
        )
    return replace(table, names=header.names, cells=table.cells[:, :-1], title=header.title)


def _top_lines(text: Text) -> list[str]:
    """The lines that could hold the header, which never comes after several rows of samples."""
    top = b"\n".join(text.content[: 1 << 16].split(b"\n", TITLE_LINES)[:TITLE_LINES])
    samples = _ROWS_OF_SAMPLES.search(top)
    return top[: samples and samples.end()].decode(errors="ignore").split("\n")


def _candidate_splits(lines: list[str]) -> Iterator[tuple[list[str], int, str]]:
    """Yield each line split by each separator that it could have, with its line number and that separator."""
    for number, line in enumerate(lines, start=1):
        held = [separator for separator in _SEPARATORS if separator in line]
        for separator in held or (
            [" ", ";"] if " " in line else [";"]
        ):  # A lone column's numbers may have decimal commas.
            yield _names(line, separator), number, separator


def _names(line: str, separator: str) -> list[str]:
    line = line if separator == ";" else line.removesuffix(";")
    cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _column_keys(header: Header) -> list[str]:
    """Keys for the columns, with one more than the header has, to catch rows that are too long."""
    return [str(position) for position in range(len(header.names) + 1)]


def _split_fast(body: bytes, header: Header) -> tuple[pl.DataFrame, NDArray[np.int64]] | None:
    """Split the rows with polars. Return None if that fails, or if quotes mean that rows are not simply lines."""
    if f'{header.separator} "'.encode() in body:
        return None
    source = header.separator.join(_column_keys(header)).encode() + b"\n" + body
    try:
        cells = pl.read_csv(source, separator=header.separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    count = source.count(b"\n") - source.endswith(b"\n")
    return (cells, np.arange(count) + header.line + 1) if len(cells) == count else None


def _split_carefully(body: bytes, header: Header, path: Path) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    keys = _column_keys(header)
    text = body.decode()
    if text.rpartition("\n")[2].count('"') % 2:  # Cut off inside quotes.
        text += '"'
    reader = csv.reader(io.StringIO(text), delimiter=header.separator, skipinitialspace=True)
    rows, lines = [], [header.line + 1]
    unclosed = "a quotation mark is not closed. Close or remove it."
    try:
        for row in reader:
            swallowed = any(cell.count(header.separator) >= len(keys) - 2 for cell in row if "\n" in cell)
            require(not swallowed, f"{path}, line {lines[-1]}: {unclosed}")
            row += [""] * (len(keys) - len(row))
            rows.append([*row[: len(keys) - 1], "".join(row[len(keys) - 1 :])])
            lines.append(header.line + reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"{path}, line {lines[-1]}: {unclosed}") from error
    return pl.DataFrame(rows, dict.fromkeys(keys, pl.String), orient="row"), np.array(lines[:-1], dtype=np.int64)
