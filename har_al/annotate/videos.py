"""Find the videos of recordings."""

from collections.abc import Collection
from pathlib import Path

from har_al.datasets.listing import files
from har_al.datasets.loading import BUILT_IN

KINDS = {
    ".mp4": "video/mp4",
    ".m4v": "video/mp4",
    ".webm": "video/webm",
    ".mov": "video/quicktime",
    ".mkv": "video/x-matroska",
    ".ogv": "video/ogg",
}
"""Video file types and their media types. If a recording has several videos, the first type here is used."""


def videos(data: str, names: Collection[str]) -> dict[str, Path]:
    """Find each recording's video: the file with the same path and stem. Only files found here are served."""
    root = Path(data).expanduser()
    if data in BUILT_IN or not root.exists():
        return {}
    folder, listed = (root, files(root)) if root.is_dir() else (root.parent, root.parent.iterdir())
    films = [file for file in listed if file.suffix.lower() in KINDS and file.is_file()]
    films.sort(key=lambda file: list(KINDS).index(file.suffix.lower()), reverse=True)
    by_name = {file.relative_to(folder).with_suffix("").as_posix(): file for file in films}
    return {name: by_name[name] for name in names if name in by_name}
