"""Write files atomically, without overwriting other data, and with no cell that a spreadsheet would run."""

import codecs
import hashlib
import os
import re
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import platformdirs
import polars as pl

from har_al.errors import require

MAX_DEPTH = 32
"""The most levels of nesting allowed in XML, JSON or YAML. ELAN needs five, and Label Studio eight."""

CACHE_GIGABYTES = 2.0
"""The most that a folder of the cache holds, unless `$HAR_AL_CACHE_GB` gives another size."""

_room: dict[tuple[Path, float], float] = {}  # Bytes that this process may add before it looks at the folder again.

_BLOCK = 2**20
_NO_ROOM = re.compile(r"no space left|not enough space|disk is full|quota exceeded|file too large", re.IGNORECASE)
_FORMULA = r"^'*[=+\-@\t\r\n\uff1d\uff0b\uff0d\uff20]"  # Some spreadsheets run the full-width forms too.


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, which replaces `path` atomically if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with naming_full_disk(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def remove_partial_files(folder: Path, pattern: str = "*") -> None:
    """Delete what `replacing` left in a folder when its process was killed, for the names that match `pattern`."""
    for file in folder.glob(f".{pattern}.{'?' * 8}.partial"):
        file.unlink(missing_ok=True)


class DiskFullError(OSError):
    """The error for a write that found no room. Its message names the path."""


@contextmanager
def naming_full_disk(path: Path) -> Iterator[None]:
    """Turn a lack of room into a `DiskFullError`. Libraries report it as other errors, and without the path."""
    try:
        yield
    except DiskFullError:
        raise
    except Exception as error:
        cause: BaseException | None = error
        while cause and not _NO_ROOM.search(str(cause)):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        raise DiskFullError(
            f"Can't write {path}: no space is left on its disk, or in your quota. Make room, and run the command again."
        ) from error


def check_replaceable(path: Path, flag: str, content: str, opening: str) -> None:
    """Raise an InputError if `path` is a folder, or a non-empty file that doesn't begin with the pattern `opening`.

    `content` names the expected kind of file. A mistyped path must not destroy a recording, a model or a run's labels.
    """
    require(not path.is_dir(), f"{flag} names a file, but {path} is a folder.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(300).decode("utf-8-sig", errors="replace")
        require(
            not start.strip() or re.match(opening, start, re.DOTALL),
            f"{path} exists and holds something other than {content}. Choose another {flag}, or delete it.",
        )


def check_table(path: Path, flag: str, content: str, header: str) -> None:
    """Raise an InputError if `path` has another format's ending, or holds something that doesn't match `header`."""
    other = path.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet", ".tsv", ".json", ".gz", ".zip")
    require(not other, f"{flag} is written as CSV, which spreadsheets open too. End {path} in .csv.")
    check_replaceable(path, flag, content, header)


def check_picture(path: Path, flag: str) -> None:
    """Raise an InputError unless `path` ends in .png, .svg or .pdf, and is new, empty or already a picture."""
    require(path.suffix.lower() in (".png", ".svg", ".pdf"), f"{flag} must end in .png, .svg or .pdf, unlike {path}.")
    check_replaceable(path, flag, "a picture", r".PNG|%PDF|.*<svg")


def write_text(path: Path, text: str) -> None:
    """Replace `path` atomically with UTF-8 text."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_csv(path: Path, table: pl.DataFrame) -> None:
    """Write a CSV file atomically. A cell or heading that a spreadsheet would run gets a leading apostrophe.

    The file is UTF-8. If it has other than ASCII characters, it begins with the byte order mark that Excel needs.
    """
    write_csv_parts(path, [table])


def write_csv_parts(path: Path, parts: Iterable[pl.DataFrame]) -> None:
    """Write a table that comes in parts as `write_csv` does."""
    with csv_writer(path) as write:
        for table in parts:
            write(table)


@contextmanager
def csv_writer(path: Path) -> Iterator[Callable[[pl.DataFrame], None]]:
    """Yield a function that adds rows to a table, which is written as `write_csv` does."""
    is_ascii = True

    def write(table: pl.DataFrame) -> None:
        nonlocal is_ascii
        names = pl.select(_guarded(pl.lit(pl.Series(table.columns, dtype=pl.String)))).to_series()
        texts = [name for name, kind in table.schema.items() if kind in (pl.String, pl.Categorical, pl.Enum)]
        guarded = table.with_columns(_guarded(pl.col(name).cast(pl.String)).alias(name) for name in texts)
        renamed = guarded.rename(dict(zip(table.columns, names, strict=True)))
        renamed.write_csv(file, include_header=not file.seek(0, os.SEEK_END))
        others = (guarded[name].str.contains(r"[^\x00-\x7f]").any() for name in texts)
        is_ascii = is_ascii and "".join(table.columns).isascii() and not any(others)

    with replacing(path) as scratch, scratch.open("wb+") as file:
        yield write
        if not is_ascii:
            _prepend(file, codecs.BOM_UTF8)


def _prepend(file: IO[bytes], start: bytes) -> None:
    """Put bytes before a file's content, moving that a block at a time."""
    for at in reversed(range(0, file.seek(0, os.SEEK_END), _BLOCK)):
        file.seek(at)
        block = file.read(_BLOCK)
        file.seek(at + len(start))
        file.write(block)
    file.seek(0)
    file.write(start)


def _guarded(text: pl.Expr) -> pl.Expr:
    formula = text.str.contains(_FORMULA) & ~text.str.contains(r"^[+-]\d+(\.\d+)?$")
    return pl.when(formula).then("'" + text).otherwise(text)


def unguarded(text: pl.Expr) -> pl.Expr:
    """Remove the apostrophe that `write_csv` puts before text that a spreadsheet would run."""
    return pl.when(text.str.contains(_FORMULA)).then(text.str.strip_prefix("'")).otherwise(text)


def file_fingerprint(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_version(path: Path, found: object, supported: int) -> None:
    """Raise an InputError unless a stored file's format version is one that this release can read."""
    require(
        isinstance(found, int) and 1 <= found <= supported,
        f"{path} has format version {found}, and this har-al reads up to version {supported}. Upgrade har-al.",
    )


def cache_folder() -> Path:
    """Return the folder for results that can be recomputed: `$HAR_AL_CACHE`, else the user's cache folder."""
    return Path(os.environ.get("HAR_AL_CACHE") or platformdirs.user_cache_dir("har-al"))


def make_room(folder: Path, size: int) -> bool:
    """Delete a cache folder's least recently used files, so that one of this size fits. Returns whether it does."""
    given = os.environ.get("HAR_AL_CACHE_GB") or str(CACHE_GIGABYTES)
    require(
        re.fullmatch(r"\d*\.?\d+(e-?\d+)?", given), f"HAR_AL_CACHE_GB must be a number of gigabytes, not '{given}'."
    )
    if size > (limit := 1e9 * float(given)):
        return False
    if _room.get((folder, limit), 0) < size:
        entries = []
        for file in folder.glob("*"):
            with suppress(OSError):  # Another process may have deleted it.
                entries.append(((status := file.stat()).st_atime, status.st_size, file))
        wanted, total = max(size, limit / 20), sum(length for _, length, _ in entries)
        for _, length, file in sorted(entries):
            if total + wanted > limit:
                with suppress(OSError):
                    file.unlink()
                total -= length
        _room[folder, limit] = wanted
    _room[folder, limit] -= size
    return True
