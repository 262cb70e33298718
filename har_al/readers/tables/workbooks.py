"""The sheets of an Excel or OpenDocument workbook, as cells of text. A sheet has a path like `book.xlsx/Monday`."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import fastexcel
import numpy as np
import polars as pl

from har_al.errors import InputError, require
from har_al.readers.tables import archives
from har_al.readers.tables.sheet_size import check_sheet_sizes
from har_al.readers.tables.table import Table

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MAX_CELLS = 50_000_000
"""The limit for the rectangle from a sheet's first cell to its last, all of which takes memory."""

_CHECKED: set[tuple[bytes, int]] = set()  # A workbook is opened again for each sheet, and measuring it is slow.
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DAY_ZERO = r"^(1899-12-3[01]|1900-01-0[01]|1904-01-0[12]) "  # The date that a time of day is given.


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether a file is a workbook, by its content. Apps call text files `.xls`, and people call workbooks `.csv`."""
    marks = (b"[Content_Types].xml", b"xl/", b"_rels/", b"docProps/", b"mimetype")
    zipped = head.startswith(archives.ZIP) and (path.suffix.lower() in SUFFIXES or head[30:].startswith(marks))
    return zipped or head.startswith(_OLD_EXCEL)


def is_sheet(path: Path) -> bool:
    """Whether `path` names a sheet of a workbook, as `book.xlsx/Monday` does."""
    return path.parent.suffix.lower() in SUFFIXES and not path.parent.is_dir()


def parts(file: Path) -> list[Path]:
    """The paths of a workbook's sheets if it has several, and otherwise the file itself."""
    if file.suffix.lower() not in SUFFIXES or not is_workbook(file, archives.head(file)):
        return [file]
    with _opened(file) as book:
        return [file / name for name in book.sheet_names] if len(book.sheet_names) > 1 else [file]


def read_sheets(path: Path, only: str | None = None) -> list[Table]:
    """Read each sheet that has cells, or the sheet called `only`, as a Table with unnamed columns."""
    with _opened(path) as book:
        names = [name for name in book.sheet_names if only in (None, name)]
        require(names, f"{path} has no sheet '{only}'. Its sheets are {', '.join(book.sheet_names)}.")
        frames = {name: book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string") for name in names}
        return [
            _table(path / name if len(book.sheet_names) > 1 else path, sheet.to_polars())
            for name, sheet in frames.items()
            if sheet.width
        ]


def _table(path: Path, frame: pl.DataFrame) -> Table:
    text = pl.all().cast(pl.String).str.strip_chars().str.replace(_DAY_ZERO, "").replace("", None)
    return Table(path, [""] * frame.width, frame.select(text), np.arange(len(frame)) + 1, row_word="row")


@contextmanager
def _opened(path: Path) -> Iterator[fastexcel.ExcelReader]:
    content = archives.read_bytes(path)
    if (
        not content.startswith(_OLD_EXCEL)
        and (checked := (hashlib.sha256(content).digest(), MAX_CELLS)) not in _CHECKED
    ):
        check_sheet_sizes(content, path, MAX_CELLS)
        _CHECKED.add(checked)
    try:
        yield fastexcel.read_excel(content)
    except fastexcel.FastExcelError as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{path} can't be read as a workbook ({cause}). Save it again, without a password.") from error
