"""Reading a `Table` from text, gzip, zip, a workbook or Parquet. The kind of file is told by its content."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from har_al.errors import InputError, require
from har_al.readers.settings import Reading
from har_al.readers.tables import archives, dataframes, workbooks
from har_al.readers.tables.delimited import Header, blank_header, find_header, split_table
from har_al.readers.tables.fast_text import read_plain, read_typed
from har_al.readers.tables.table import TITLE_LINES, Table, WrongKindError, is_data, no_header, with_row_above
from har_al.readers.tables.text import Text, decode, is_bytewise, read_text

Familiar = Callable[[list[str]], int]
SHORT = 1 << 22
"""Bytes up to which a text file is parsed in one go."""


def read_table(
    path: Path,
    familiar: Familiar,
    example: str,
    reading: Reading = Reading(),
    *,
    samples: bool = False,
) -> Table:
    """Read the table under the header with the most familiar names. In a workbook, all sheets are searched.

    Args:
        familiar: Counts the names in a row that such a table's header would have.
        example: A good header, for the message if there is none.
        samples: Whether it is a table of samples. Its rows of numbers then need no header, in which case the names are
            empty, and its times and axes may come back as numbers.

    Raises:
        WrongKindError: If no row near the top has a familiar name.
    """
    if workbooks.is_sheet(path):
        return _best_sheet(path, workbooks.read_sheets(path.parent, path.name), familiar, example, samples)
    start = archives.head(path, SHORT)
    head, is_short = start[: archives.HEAD], len(start) < SHORT
    if workbooks.is_workbook(path, head):
        return _best_sheet(path, workbooks.read_sheets(path), familiar, example, samples)
    if head.startswith(archives.ZIP):
        member = _only_member(path)
        return read_table(member, familiar, example, reading, samples=samples)
    if head.startswith(dataframes.PARQUET):
        table = dataframes.read_parquet(path)
        if not familiar(list(table.names)):
            raise WrongKindError(no_header(path, example))
        return table
    found = long_text_header(path, head, familiar, example, reading) if samples and not is_short else None
    if found and (typed := read_typed(path, *found, reading)):
        return typed
    is_read = path.is_file() and path.stat().st_size == len(start)  # It is all there, and was not packed.
    text = decode(start, path, reading.encoding) if is_read else read_text(path, reading.encoding)
    header = _header(path, text, familiar, example, samples)
    return (samples and read_plain(path, text, header, reading)) or split_table(path, text, header)


def long_text_header(
    path: Path, head: bytes, familiar: Familiar, example: str, reading: Reading
) -> tuple[Text, Header] | None:
    """Return a long text file's first whole lines and its header. None if it is short or can't be cut at lines."""
    first_lines = head[: head.rfind(b"\n") + 1]
    if len(head) < archives.HEAD or not is_bytewise(head) or not first_lines.strip():
        return None
    top = decode(first_lines, path, reading.encoding)
    return top, _header(path, top, familiar, example, may_lack_names=True)


def _header(path: Path, text: Text, familiar: Familiar, example: str, may_lack_names: bool) -> Header:
    blank = blank_header(text) if may_lack_names else None
    if not blank or not _is_mere_title([line.split(blank.separator) for line in blank.title.split("\n")], familiar):
        return find_header(path, text, familiar, example)
    with suppress(InputError):
        if (named := find_header(path, text, familiar, example)).line > blank.line:  # The numbers were in its title.
            return named
    return blank


def _is_mere_title(rows: list[list[str]], familiar: Familiar) -> bool:
    """Whether the rows above a table's numbers are only a title: the last is short, and has no familiar name."""
    filled = [cells for row in rows if (cells := [name for cell in row if (name := cell.strip('" '))])]
    named = any(len(row) >= 3 and familiar(row) > 2 for row in filled)
    return not filled or not (named or len(filled[-1]) >= 3 or familiar(filled[-1]))


def _best_sheet(path: Path, sheets: list[Table], familiar: Familiar, example: str, may_lack_names: bool) -> Table:
    found = [_sheet_table(sheet, familiar, may_lack_names) for sheet in sheets]
    best = max((score for score, _ in found), default=0)
    if not best:
        raise WrongKindError(no_header(path, example))
    first, *rivals = sorted((table for score, table in found if score == best), key=lambda table: not len(table))
    require(
        not any(map(len, rivals)),
        f"{path} has several sheets that could be meant. Name one after the file, as in: {first.path}",
    )
    return first


def _sheet_table(sheet: Table, familiar: Familiar, may_lack_names: bool) -> tuple[int, Table]:
    """Find a sheet's header. Return its score of familiar names, and the table under it."""
    rows = [[cell or "" for cell in row] for row in sheet.cells.head(TITLE_LINES).rows()]
    lines = [",".join(filter(None, row)) for row in rows]
    first = next((at for at, row in enumerate(rows) if is_data(row)), None)
    score, row = max((familiar(row), -at) for at, row in enumerate(rows))
    if may_lack_names and first is not None and -row <= first and _is_mere_title(rows[:first], familiar):
        return 1, replace(sheet.take(slice(first, None)), title="\n".join(lines[:first])).rows_of_data()
    names = (with_row_above(rows[-row], rows[-row - 1]) if row else None) or rows[-row]
    table = replace(sheet.take(slice(1 - row, None)), names=names, title="\n".join(lines[:-row]))
    return score, table.rows_of_data()


def _only_member(path: Path) -> Path:
    require(archives.container_of(path) is None, f"{path} is an archive inside an archive. Unpack the outer one.")
    inside = [member for member in archives.members(path) if not member.name.startswith(".")]
    require(len(inside) == 1, f"{path} holds {len(inside)} files. Name one after it, as in: {path / 'FILE.csv'}")
    return inside[0]
