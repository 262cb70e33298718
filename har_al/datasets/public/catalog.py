"""The public data sets: fetched by name, and recognised in a folder, a file or a zip."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from har_al.datasets.dataset import Dataset
from har_al.datasets.public import hapt, harth, opportunity, uci_har
from har_al.datasets.public.download import fetched, unpack
from har_al.errors import InputError
from har_al.files import cache_folder, file_fingerprint
from har_al.locks import locked
from har_al.readers import Reading
from har_al.readers.tables import archives


class Archive(NamedTuple):
    """A public data set's archive: its URL, its checksum, and patterns for the names of the files to unpack.

    Attributes:
        signs: The files by which the archive is recognised.
        others: The other files that its loader reads.
    """

    url: str
    sha256: str | None
    signs: str
    others: str = ""

    @property
    def wanted(self) -> re.Pattern[str]:
        return re.compile(f"{self.signs}|{self.others}")


SOURCES = {
    "hapt": Archive(
        hapt.ARCHIVE,
        "4ac4ae064227c07045a99551876b54d204837e995e298b6488559e209b3deb09",
        hapt.FILE.pattern,
        r"labels\.txt",
    ),
    "harth": Archive(harth.ARCHIVE, "2ab54d6b11467ddbe998dfb60355f9f1ae181b0af7a89e7c78bb7af2cf16b64a", r"S\d{3}\.csv"),
    "opportunity": Archive(opportunity.ARCHIVE, None, opportunity.FILE.pattern),
    "uci-har": Archive(
        uci_har.ARCHIVE,
        "c00b803081a5c797cd5e4b83700a9810b38d53d9d84e01917e090e1fdbc81031",
        rf"{uci_har.FILE.pattern}|UCI HAR Dataset\.zip",
        r"(y|subject)_(train|test)\.txt",
    ),
}


def fetch(name: str) -> Path:
    """The folder of the data set called `name`, which is downloaded and unpacked the first time."""
    source = SOURCES[name]
    return _once(name, lambda folder: unpack(fetched(source.url, source.sha256, folder.parent), source.wanted, folder))


def load(path: Path, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset | None:
    """Load the public data set at `path`. Returns None if the path holds none."""
    if path.suffix.lower() == ".zip" and path.is_file():
        folder = _unpacked(path)
        return load(folder, channels, rate, reading) if folder else None
    for layout in (hapt, uci_har, opportunity):
        if layout.holds(path):
            return layout.load(path, channels)
    return harth.load(path, channels, rate, reading) if harth.holds(path) else None


def holds(path: Path) -> bool:
    """Whether `load` would take `path` for a public data set."""
    if path.suffix.lower() == ".zip" and path.is_file():
        return bool((folder := _unpacked(path)) and holds(folder))
    return any(layout.holds(path) for layout in (hapt, uci_har, opportunity, harth))


def _unpacked(archive: Path) -> Path | None:
    names = [member.name for member in archives.members(archive)]
    source = next((one for one in SOURCES.values() if any(re.fullmatch(one.signs, name) for name in names)), None)
    return source and _once(file_fingerprint(archive)[:16], partial(unpack, archive, source.wanted))


def _once(name: str, make: Callable[[Path], None]) -> Path:
    """The cache's folder of this name, made by `make` if it is missing. Runs that start together wait for the first."""
    folder = cache_folder() / "datasets" / name
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with locked(folder.with_name(f".{name}.lock"), wait=True):
            if not folder.is_dir():
                make(folder)
    except OSError as error:
        raise InputError(
            f"Can't write to {folder.parent}: {error.strerror or error}. Set HAR_AL_CACHE to a folder with room."
        ) from error
    return folder
