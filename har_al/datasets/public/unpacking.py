"""Extracting a data set's files from its archive, within the size limits that apply to every zip."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from har_al.errors import require
from har_al.progress import track
from har_al.readers.tables import archives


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
