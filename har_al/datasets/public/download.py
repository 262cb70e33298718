"""Download a public data set's archive, check it, and unpack the wanted files."""

import logging
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from har_al.errors import InputError, require
from har_al.files import file_fingerprint
from har_al.progress import Throttled, log, track
from har_al.readers.tables import archives

HOST = "https://archive.ics.uci.edu/static/public/"
TIMEOUT = 30.0
"""Seconds of silence after which a transfer is given up."""
MAX_BYTES = 2 * 10**9


def fetched(url: str, checksum: str | None, folder: Path) -> Path:
    """Download the zip at `url` into `folder`, and return its path. An existing copy is checked, and never replaced."""
    path = folder / url.rpartition("/")[2]
    if path.exists():
        require(
            checksum is None or file_fingerprint(path) == checksum,
            f"{path} is damaged, or is not the archive that har-al knows, whose SHA-256 is {checksum}. "
            "Delete it and try again or, if you trust it, give its path in place of the data set's name.",
        )
        return path
    by_hand = f"Get {url} by other means and save it as {path}, or give its path in place of the data set's name."
    require(os.environ.get("HAR_AL_OFFLINE", "") in ("", "0"), f"HAR_AL_OFFLINE forbids downloading. {by_hand}")
    mirror = os.environ.get("HAR_AL_MIRROR")
    source = f"{mirror.rstrip('/')}/{url.removeprefix(HOST)}" if mirror else url
    log.info("Downloading %s to %s", path.name, folder)
    try:
        _retrieve(source, checksum, path)
    except InputError as error:
        raise InputError(f"Downloading {path.name} failed, as {error}. {by_hand}") from error
    return path


def _retrieve(url: str, checksum: str | None, path: Path) -> None:
    """Download `url` to `path` with pooch, which moves the file into place only once it is complete and checked."""
    import pooch  # With requests, this takes longer to import than most data takes to read.
    import requests

    try:
        with _quiet(pooch.get_logger()):
            pooch.retrieve(url, checksum and f"sha256:{checksum}", path.name, path.parent, downloader=_transfer)
    except requests.exceptions.ChunkedEncodingError as error:
        raise InputError("the transfer was cut off") from error
    except requests.RequestException as error:
        raise InputError("the server could not be reached, or fell silent") from error
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"what arrived does not have the SHA-256 checksum {checksum}") from error


def _transfer(url: str, scratch: str, _: object) -> None:
    import requests

    say = Throttled(every=2)
    with requests.get(url, stream=True, timeout=TIMEOUT) as response, Path(scratch).open("wb") as file:
        require(response.ok, f"the server answered with status {response.status_code}")
        size = response.headers.get("Content-Length", "")
        total = f" of {int(size) / 1e6:.0f}" if size.isdecimal() else ""
        for piece in response.iter_content(1 << 16):
            file.write(piece)
            require(file.tell() <= MAX_BYTES, f"it went on past {MAX_BYTES / 1e9:g} GB")
            say("Downloading: %.0f%s MB", file.tell() / 1e6, total)
    # Without a length or a checksum, only this tells of an early end, or of a network's login page.
    require(zipfile.is_zipfile(scratch), "what arrived is not a whole zip file")


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def unpack(archive: Path, wanted: re.Pattern[str], folder: Path) -> None:
    """Extract the `wanted` files of `archive`, and of the zips directly inside it, into `folder`, atomically.

    Only plain files are written, and none outside `folder`, whatever the archive calls them.
    """
    with TemporaryDirectory(prefix=".unpacking-", dir=folder.parent) as name:
        scratch, written, packed = Path(name), 0, archive.stat().st_size
        for member, target in _places(archive, wanted, scratch / "files", scratch / "inner.zip"):
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as file:
                for block in archives.blocks(member):
                    archives.check_size(archive, written := written + len(block), packed)
                    file.write(block)
        require((scratch / "files").exists(), f"{archive} holds none of the data set's files. Replace it.")
        (scratch / "files").rename(folder)


def _places(archive: Path, wanted: re.Pattern[str], folder: Path, inner: Path | None) -> Iterator[tuple[Path, Path]]:
    """Yield each member to extract and its destination. A nested zip goes to `inner` first, so it can be listed."""
    for member in track(archives.members(archive), f"Unpacking {archive.name}"):
        place = member.relative_to(archive)
        if member.suffix != ".zip":
            if wanted.fullmatch(member.name):
                yield member, folder / place
        elif inner and not member.name.startswith("."):
            yield member, inner
            yield from _places(inner, wanted, folder / place.with_suffix(""), None)
