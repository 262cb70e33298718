"""Reading the members of a device's file that is a zip, such as a .gt3x, even if it is truncated."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

from har_al.errors import InputWarning
from har_al.readers.tables import archives

Member = Callable[[], Iterator[bytes]]
"""A function that yields a zip member's content, `archives.CHUNK` bytes at a time."""
_LOCAL_HEADER = struct.Struct("<8xH8xI4xHH")  # Method, packed size, and the lengths of the name and the extra field.


def open_members(path: Path) -> dict[str, Member]:
    """Map file names to a zip's members. For a truncated zip, warn and return those that begin before the cut."""
    is_plain = path.is_file() and path.suffix.lower() != ".gz"
    content = b"" if is_plain else archives.read_bytes(path)

    def opened() -> IO[bytes]:
        return path.open("rb") if is_plain else io.BytesIO(content)

    def blocks(name: str) -> Iterator[bytes]:
        with archives.explained(path), opened() as stream, archives.open_zip(stream, path).open(name) as member:
            yield from iter(lambda: member.read(archives.CHUNK), b"")

    with archives.explained(path), opened() as stream:
        if zipfile.is_zipfile(stream):
            names = archives.open_zip(stream, path).namelist()
            return {name.rpartition("/")[2]: partial(blocks, name) for name in names}
    message = f"{path} breaks off. What it has was read; copy it again to get the rest."
    warnings.warn(message, InputWarning, stacklevel=2)
    return dict(_members_before_the_cut(content or archives.read_bytes(path), path))


def _members_before_the_cut(content: bytes, path: Path) -> Iterator[tuple[str, Member]]:
    """Yield the members of a truncated zip by scanning their local headers, which may omit the size."""
    at = 0
    while content.startswith(archives.ZIP, at) and at + _LOCAL_HEADER.size <= len(content):
        method, size, name_length, extra_length = _LOCAL_HEADER.unpack_from(content, at)
        name_end = at + _LOCAL_HEADER.size + name_length
        start, name = name_end + extra_length, content[name_end - name_length : name_end].decode(errors="replace")
        following = content.find(archives.ZIP, start + size)
        at = following if following >= 0 else len(content)
        packed = memoryview(content)[start : start + size if size else at]
        yield name.rpartition("/")[2], partial(_inflated if method else _stored, packed, path)


def _stored(packed: memoryview, path: Path) -> Iterator[bytes]:
    return (bytes(packed[at : at + archives.CHUNK]) for at in range(0, len(packed), archives.CHUNK))


def _inflated(packed: memoryview, path: Path) -> Iterator[bytes]:
    inflater, rest, size = zlib.decompressobj(-zlib.MAX_WBITS), bytes(packed), 0
    with archives.explained(path):
        while block := inflater.decompress(rest, archives.CHUNK):
            archives.check_size(path, size := size + len(block), len(packed))
            rest = inflater.unconsumed_tail
            yield block
