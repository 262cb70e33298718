"""Reading the bytes of plain, gzipped and zipped files. A file in a zip has a path like `export.zip/Gyroscope.csv`."""

import gzip
import lzma
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from har_al.errors import InputError, InputWarning, require

ALWAYS_UNPACKED = 100_000_000
"""The unpacked size in bytes that any archive is allowed, whatever its compression ratio."""
MAX_RATIO = 100
"""The highest compression ratio allowed beyond `ALWAYS_UNPACKED` bytes. Tables of samples shrink about fivefold."""
MAX_MEMBERS = 100_000

ZIP = b"PK\x03\x04"
HEAD = 1 << 16
CHUNK = 1 << 23
"""Bytes in a chunk of a long file: 5.5 hours of an AX3 at 100 Hz, and a multiple of the size of its blocks."""
_GZIP = b"\x1f\x8b"
_DAMAGE = (
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    NotImplementedError,
    UnicodeDecodeError,
    lzma.LZMAError,
)


def read_bytes(path: Path) -> bytes:
    return b"".join(blocks(path))


def head(path: Path, size: int = HEAD) -> bytes:
    """Return the first `size` bytes of a file's unpacked content, or all if there are fewer."""
    with suppress(OSError), path.open("rb") as file:  # Most files are plain, and this is quicker.
        if not (start := file.read(size)).startswith(_GZIP):
            return start
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return next(blocks(path, size), b"")


def blocks(path: Path, size: int | None = None) -> Iterator[bytes]:
    """Yield a file's unpacked content, `size` bytes or a `CHUNK` at a time. A truncated gzip yields what it has."""
    size = size or CHUNK
    with explained(path), _opened(path) as stream:
        packed = stream.read(2) == _GZIP
        stream.seek(0)
        yield from _gunzipped(stream, path, size) if packed else iter(lambda: stream.read(size), b"")


def chunks(path: Path) -> Iterator[tuple[bytes, bool]]:
    """Yield a file's content a `CHUNK` at a time, and whether each is last. A short end joins the chunk before."""
    return with_last(blocks(path))


def with_last(parts: Iterable[bytes]) -> Iterator[tuple[bytes, bool]]:
    """Yield each of `parts` with whether it is the last. A part shorter than `CHUNK` is joined to the one before."""
    held = b""
    for part in parts:
        if held and len(part) >= CHUNK:
            yield held, False
            held = b""
        held += part
    yield held, True


def size(path: Path) -> int:
    """Return the length in bytes of a file's unpacked content."""
    if path.is_file() and path.suffix.lower() != ".gz":
        return path.stat().st_size
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return sum(map(len, blocks(path)))


def suffix(path: Path) -> str:
    """Return a file's extension in lower case, ignoring a final `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def members(path: Path) -> list[Path]:
    """List the paths of the files in a zip."""
    with explained(path), path.open("rb") as stream, open_zip(stream, path) as archive:
        return [path / name for name in _entries(archive)]


def open_zip(stream: IO[bytes], path: Path) -> zipfile.ZipFile:
    """Open a zip, after checking it against the limits. No member is ever unpacked beyond its declared size."""
    with explained(path):
        archive = zipfile.ZipFile(stream)
    entries = archive.infolist()
    require(len(entries) <= MAX_MEMBERS, f"{path} holds over {MAX_MEMBERS:,} files. Unpack those that you need.")
    require(not any(entry.flag_bits & 1 for entry in entries), f"{path} has a password. Unpack it first.")
    check_size(path, sum(entry.file_size for entry in entries), stream.seek(0, 2))
    return archive


def check_size(path: Path, unpacked: int, packed: int) -> None:
    require(
        unpacked <= max(ALWAYS_UNPACKED, MAX_RATIO * packed),
        f"{path} unpacks to over {ALWAYS_UNPACKED // 10**6} MB and over {MAX_RATIO} times its size, which is the "
        "limit. If you trust it, unpack it yourself or save it as CSV.",
    )


def container_of(path: Path) -> Path | None:
    """The zip or workbook on disk that `path` lies in, if any."""
    return None if path.exists() else next((parent for parent in path.parents if parent.is_file()), None)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    container = container_of(path)
    with (container or path).open("rb") as stream:
        if container is None:
            yield stream
            return
        archive = open_zip(stream, container)
        entry = _entries(archive).get(path.relative_to(container).as_posix())
        if entry is None:
            raise InputError(f"{container} holds no {path.relative_to(container)}. Check the path.")
        with archive.open(entry) as member:
            yield member


def _entries(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Map names to a zip's files. Backslashes become slashes, and `.` and `..` are dropped from the paths."""
    steps = {entry: entry.filename.replace("\\", "/").split("/") for entry in archive.infolist()}
    return {
        "/".join(step for step in path if step not in ("", ".", "..")): entry
        for entry, path in steps.items()
        if path[-1] not in ("", ".", "..")
    }


def _gunzipped(stream: IO[bytes], path: Path, size: int) -> Iterator[bytes]:
    on_disk = (container_of(path) or path).stat().st_size
    pending = bytearray()
    with gzip.open(stream) as unpacked:
        try:
            while piece := unpacked.read1(size - len(pending)):  # `read` would lose its last pieces to an error.
                pending += piece
                if len(pending) == size:
                    check_size(path, unpacked.tell(), min(stream.tell(), on_disk))
                    yield bytes(pending)
                    pending.clear()
        except EOFError:
            message = f"{path} breaks off after {unpacked.tell():,} unpacked bytes. Those were read."
            warnings.warn(message, InputWarning, stacklevel=2)
    if pending:
        yield bytes(pending)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"{path} is a damaged or incomplete archive ({error}). Copy or export it again.") from error
    except OSError as error:
        raise InputError(
            f"Can't read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from error
