"""A device's long file in pieces. Each is decoded as a small file of its own, with the header of the whole."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from har_al.errors import require
from har_al.readers.devices.binary import BIN, CWA, CWA_BLOCK, GT3X, decode_device, on_disk, scratch_copy
from har_al.readers.streams import Raw
from har_al.readers.tables import archives

BYTES = 1 << 23
"""Of a file in each piece: 5.5 hours of an AX3 at 100 Hz. A multiple of the size of its blocks."""

_PAGE = b"Recorded Data"
_PAGE_COUNT = rb"(?<=Number of Pages:)\d+"
_RECORD_START, _RECORD_OVERHEAD, _PARAMETERS = 0x1E, 9, 21


def device_pieces(path: Path, kind: str) -> Iterator[Raw]:
    """The samples of each piece, at times that count from its own first."""
    for content in {CWA: _cwa_files, BIN: _bin_files, GT3X: _gt3x_files}[kind](path):
        with scratch_copy([content]) as file:
            yield decode_device(file, path, kind)


def _cwa_files(path: Path) -> Iterator[bytes]:
    header = archives.head(path, 2 * CWA_BLOCK)
    for position, (block, _) in enumerate(_blocks(archives.blocks(path, BYTES))):
        yield header + block if position else block


def _bin_files(path: Path) -> Iterator[bytes]:
    """The header counts the pages. The last piece is promised all that are left, so a file that breaks off shows."""
    header, found, _ = archives.head(path).partition(_PAGE)
    require(found, "no page follows its header.")
    promised = int(count[0]) if (count := re.search(_PAGE_COUNT, header)) else 0
    rest = b""
    for position, (block, last) in enumerate(_blocks(archives.blocks(path, BYTES))):
        pages = rest + (block if position else block[len(header) :])
        cut = len(pages) if last else pages.rfind(_PAGE)
        pages, rest = pages[:cut], pages[cut:]
        own = max(promised if last else 0, pages.count(_PAGE))
        promised -= own
        yield re.sub(_PAGE_COUNT, b"%d" % own, header) + pages


def _gt3x_files(path: Path) -> Iterator[bytes]:
    """A .gt3x is a zip whose log.bin is a row of records. That of the device's parameters goes into each piece."""
    with on_disk(path) as file, file.open("rb") as stream, archives.explained(path):
        archive = archives.open_zip(stream, path)
        require({"log.bin", "info.txt"} <= set(archive.namelist()), "it has no log.bin.")
        parameters = rest = b""
        with archive.open("log.bin") as log:
            for block, last in _blocks(iter(lambda: log.read(BYTES), b"")):
                records, opening, at = rest + block, parameters, 0
                while (end := at + _RECORD_OVERHEAD + int.from_bytes(records[at + 6 : at + 8], "little")) <= len(
                    records
                ):
                    require(records[at] == _RECORD_START, "its records don't follow on from each other.")
                    if records[at + 1] == _PARAMETERS:
                        parameters = records[at:end]
                    at = end
                records, rest = (records, b"") if last else (records[:at], records[at:])
                with zipfile.ZipFile(content := io.BytesIO(), "w") as piece:
                    piece.writestr("info.txt", archive.read("info.txt"))
                    piece.writestr("log.bin", opening + records)
                yield content.getvalue()


def _blocks(blocks: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Each block and whether it is the last. A short one at the end is joined to the one before."""
    held = next(blocks, b"")
    for block in blocks:
        if len(block) < BYTES:
            held += block
        else:
            yield held, False
            held = block
    yield held, True
