"""Measuring a workbook's sheets before they are read, since every cell up to the farthest takes memory."""

import io
import re
import struct
from pathlib import Path
from xml.parsers import expat

from har_al.errors import InputError, require
from har_al.readers.tables import archives

_ALWAYS_ALLOWED, _EMPTY_PER_FILLED = 2_000_000, 20
_REFERENCE = re.compile(r"\$?([A-Za-z]*)\$?(\d*)")


class _Extent:
    """The rows and columns up to the last filled cell of a sheet, and the number of cells that the file spells out."""

    def __init__(self) -> None:
        self.height = self.width = self.filled = self.row = self.column = 0

    def fill(self) -> None:
        self.filled += 1
        self.height, self.width = max(self.height, self.row), max(self.width, self.column)


def check_sheet_sizes(content: bytes, path: Path, most: int) -> None:
    """Refuse a zipped workbook with a sheet of over `most` cells, or a large one that is nearly all empty."""
    archive = archives.open_zip(io.BytesIO(content), path)
    for name in archive.namelist():
        with archives.explained(path):
            member = archive.read(name)
        if re.search(r"(?i)sheets/[^/]+\.bin$", name):
            extents = [_of_records(member)]
        else:
            extents = _of_xml(member, path) if re.search(rb"<(\w+:)?(sheetData|table-row)\b", member) else []
        for one in extents:
            cells, size = one.height * one.width, f"{path} has a sheet of {one.height:,} rows by {one.width:,} columns"
            mend = "Delete the stray cells at its far end."
            require(cells <= most, f"{size}, over the limit of {most:,} cells. {mend}")
            is_dense = cells <= max(_ALWAYS_ALLOWED, _EMPTY_PER_FILLED * one.filled)
            require(is_dense, f"{size}, in which only {one.filled:,} cells are filled. {mend}")


def _of_xml(member: bytes, path: Path) -> list[_Extent]:
    """Measure Excel's sheet, or each of OpenDocument's. A row or cell that gives no place follows the one before."""
    sheets = [_Extent()]

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag, sheet = tag.rpartition(":")[2], sheets[-1]
        if tag in ("v", "is", "f"):
            sheet.fill()
        elif tag in ("c", "row"):
            letters, digits = _REFERENCE.match(attributes.get("r", "").strip()).groups()  # type: ignore[union-attr]
            sheet.row = int(digits) if digits else sheet.row + (tag == "row")
            sheet.column = 0 if tag == "row" else _column_number(letters) or sheet.column + 1
        elif tag == "table":
            sheets.append(_Extent())
        elif tag in ("table-row", "table-cell", "covered-table-cell"):
            own = {name.rpartition(":")[2]: value for name, value in attributes.items()}
            if tag == "table-row":
                sheet.row, sheet.column = sheet.row + abs(int(own.get("number-rows-repeated", 1))), 0
                return
            sheet.column += abs(int(own.get("number-columns-repeated", 1)))
            if any(name == "formula" or "value" in name for name in own):
                sheet.fill()

    def refuse(*_: object) -> None:
        raise ValueError("it defines entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse
    try:
        parser.Parse(member, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"{path} can't be read as a workbook ({error}). Save it again.") from error
    return sheets


def _column_number(letters: str) -> int:
    """The number of a column from its letters, or 0 if there are none.

    >>> _column_number("A"), _column_number("xfd")
    (1, 16384)
    """
    number = 0
    for letter in letters[:9].upper().encode():
        number = 26 * number + letter - 64
    return number


def _of_records(member: bytes) -> _Extent:
    """Measure an .xlsb sheet. Record 0 begins with a row's number, and 2 to 11 with a filled cell's column."""
    sheet, at = _Extent(), 0
    while at < len(member):
        kind, at = _variable_number(member, at, 2)
        size, at = _variable_number(member, at, 4)
        if kind <= 11 and kind != 1 and at + 4 <= len(member):
            (place,) = struct.unpack_from("<I", member, at)
            if kind:
                sheet.column = place + 1
                sheet.fill()
            else:
                sheet.row = place + 1
        at += size
    return sheet


def _variable_number(content: bytes, at: int, longest: int) -> tuple[int, int]:
    """Read a number of up to `longest` bytes, seven bits in each, and return it with the position after it."""
    number = 0
    for place, byte in enumerate(content[at : at + longest]):
        number, at = number | (byte & 0x7F) << 7 * place, at + 1
        if byte < 0x80:
            break
    return number, at
