"""Taking a data set's files out of its archive, within the limits that hold for every zip."""

import re
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from har_al.errors import require
from har_al.progress import track
from har_al.readers.tables import archives


def unpack(archive: Path, wanted: re.Pattern[str], folder: Path) -> None:
    """Make `folder`, whole or not at all, from the `wanted` files in `archive` and in the zips directly inside it.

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
    """Each member to write, and its path. An inner zip is written to `inner` first, so that it can then be listed."""
    for member in track(archives.members(archive), f"Unpacking {archive.name}"):
        place = member.relative_to(archive)
        if member.suffix != ".zip":
            if wanted.fullmatch(member.name):
                yield member, folder / place
        elif inner and not member.name.startswith("."):
            yield member, inner
            yield from _places(inner, wanted, folder / place.with_suffix(""), None)
