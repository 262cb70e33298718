"""Quick ways to read text tables of samples, which parse the numbers at once instead of keeping them as text.

They give the same result as `delimited.split_table`, which takes over for any block or file that is not plain.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers import table_layout
from har_al.readers.column_names import Role, parse_column
from har_al.readers.settings import Reading
from har_al.readers.tables import archives
from har_al.readers.tables.delimited import Header, split_table
from har_al.readers.tables.numbers import holds_numbers, numbers, shows_decimal_comma
from har_al.readers.tables.table import Table
from har_al.readers.tables.text import Text, decode

Kinds = dict[str, type[pl.DataType]]

_PLAIN_NUMBER = re.compile(r" ?[-+]?\d[\d.]*([eE][-+]?\d+)?")
_TAIL = 1 << 15
"""The number of bytes at a file's end that are always split as text, to detect a cut-off last row."""


def read_plain(path: Path, text: Text, header: Header, reading: Reading) -> Table | None:
    """Read a short text table, parsing its numbers directly. Return None unless every row is clearly data.

    It makes as few calls to polars as it can, since in a folder of short files those take most of the time.
    """
    body = b"".join(text.content.split(b"\n", header.line)[header.line :])
    is_whole = body.endswith(b"\n") or _ends_in_a_whole_row(body, header.separator)
    if reading.decimal_comma or header.separator == " " or not is_whole or b'"' in body or b"#" in body:
        return None
    if header.separator != "," and b"," in body:
        return None
    first = body[: body.find(b"\n")].decode().split(header.separator)
    if len(first) != len(header.names) or ";" in first[-1]:
        return None
    roles = [parse_column(name).role if any(header.names) else Role.AXIS for name in header.names]
    kinds: Kinds = {
        str(at): pl.Float64 if role in (Role.AXIS, Role.TIME) and _PLAIN_NUMBER.fullmatch(cell) else pl.String
        for at, (role, cell) in enumerate(zip(roles, first, strict=True))
    }
    cells = _parsed(body, header.separator, kinds, comma=False)
    if cells is None or len(cells) != body.count(b"\n") + (not body.endswith(b"\n")):
        return None
    if any(np.isnan(column.to_numpy()).any() for column in cells if column.dtype != pl.String):
        return None
    lines = np.arange(len(cells)) + header.line + 1
    return Table(path, header.names, cells, lines, guesses=text.guesses, title=header.title)


def _ends_in_a_whole_row(body: bytes, separator: str) -> bool:
    """Whether a last row without a line ending is as complete as the one before. If in doubt, False."""
    *_, above, cells = (line.split(separator.encode()) for line in [b"", *body[-2000:].split(b"\n")])
    before, last = above[-1], cells[-1]
    if len(cells) != len(above) or before == last:
        return len(cells) == len(above) and bool(last)
    digits = [re.fullmatch(rb"-?\d+(\.\d+)", cell) for cell in (before, last)]
    return bool(digits[0] and digits[1] and len(digits[1][1]) >= len(digits[0][1]))


def read_typed(path: Path, top: Text, header: Header, reading: Reading) -> Table | None:
    """Read a long text table that starts with `top`, parsing its numbers directly. None if it must be read as text."""
    try:
        return Table.joined(list(typed_blocks(path, top, header, reading)))
    except InputError:
        return None


def typed_blocks(path: Path, top: Text, header: Header, reading: Reading) -> Iterator[Table]:
    """Yield a long text table in blocks with parsed numbers. Raise an InputError if it must be read as text."""
    sample = split_table(path, top, header)
    require(len(sample) > 1, f"{path} needs reading as a whole.")
    sample = table_layout.with_units_row(sample)
    kinds = {str(at): _kind(sample, at) for at in range(len(sample.names))}
    if reading.decimal_comma is None:
        reading = replace(reading, decimal_comma=shows_decimal_comma(pl.concat(sample.cells.get_columns())))
    line = int(sample.lines[0]) - 1
    for block, last in _whole_lines(path, skip=line):
        count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
        plain = not last and not (top.code_page and not block.isascii())
        cells = _parsed(block, header.separator, kinds, bool(reading.decimal_comma)) if plain else None
        lines = np.arange(line + 1, line + count + 1)
        if cells is None or len(cells) != count:
            cells, lines = _split(path, block, header._replace(line=line), kinds, reading, top.code_page)
        yield replace(sample, cells=cells, lines=lines)
        line += count


def _kind(sample: Table, column: int) -> type[pl.DataType]:
    named = any(sample.names)
    role = parse_column(sample.names[column]).role if named else Role.AXIS if column else Role.TIME
    if role not in (Role.AXIS, Role.TIME) or not holds_numbers(sample[column]) or ":" in (sample[column][0] or ""):
        return pl.String
    return pl.Float32 if named and role is Role.AXIS else pl.Float64


def _whole_lines(path: Path, skip: int) -> Iterator[tuple[bytes, bool]]:
    """Yield a file's content after `skip` lines, in blocks of whole lines, and whether each is the last."""
    rest = b""
    for block in archives.blocks(path):
        if skip:
            block, skip = block.split(b"\n", skip)[-1], 0
        rest += block
        if cut := rest.rfind(b"\n", 0, -_TAIL) + 1:
            block, rest = rest[:cut], rest[cut:]
            yield block, False
    yield rest, True


def _parsed(block: bytes, separator: str, kinds: Kinds, comma: bool) -> pl.DataFrame | None:
    """Parse a block of lines with polars. Return None unless every line is clearly a row of data."""
    numeric = [key for key, kind in kinds.items() if kind != pl.String]
    if not numeric or b"\0" in block or (b'"' in block and f'{separator} "'.encode() in block):
        return None
    try:
        schema = dict.fromkeys(kinds, pl.String) if comma else kinds
        cells = pl.read_csv(block, has_header=False, separator=separator, schema=schema)
        if comma:
            if any(cells[key].str.contains(".", literal=True).any() for key in numeric):
                return None
            cells = cells.with_columns(
                pl.col(key).str.replace(",", ".", literal=True).cast(kinds[key]) for key in numeric
            )
    except pl.exceptions.PolarsError:
        return None
    if any(cells.get_column(key).has_nulls() for key in numeric):
        odd = pl.any_horizontal if separator == " " else pl.all_horizontal  # Padding with spaces shifts the cells.
        if cells.select(odd(pl.col(numeric).is_null()).any()).item():
            return None
    if block.isascii() and not any(mark.encode() in block for mark in ' "\r\t' if mark != separator):
        return cells  # No cell has padding.
    text = pl.col(pl.String).str.strip_chars()
    return cells.with_columns(pl.when(text != "").then(text))


def _split(
    path: Path, block: bytes, header: Header, kinds: Kinds, reading: Reading, code_page: str | None
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """Split a block as text into rows and line numbers. Raise for a guessed code page or an unclosed quote."""
    text = decode(block, path, reading.encoding or code_page)
    if text.code_page or block.count(b'"') % 2:
        raise InputError(f"{path} needs reading as a whole.")
    table = split_table(path, text, header._replace(line=0))
    table = table_layout.without_cut_row(replace(table, lines=table.lines + header.line))
    columns = (
        table[at] if kind == pl.String else pl.Series(key, numbers(table, at, reading), nan_to_null=True).cast(kind)
        for at, (key, kind) in enumerate(kinds.items())
    )
    return pl.DataFrame(list(columns)), table.lines
