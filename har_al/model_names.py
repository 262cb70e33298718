"""Find the models that come with har-al by their names. This needs no torch, so `inspect` can do it."""

import re
from pathlib import Path

SHIPPED = Path(__file__).resolve().parent / "models" / "shipped"
"""The folder of shipped checkpoints, named like `thigh-1.ckpt`. A released one never changes and is never removed."""

_IN_AN_OUTPUT_FOLDER = ("model.ckpt", "config.yaml", "ledger.sqlite")


def lasting_name(name: str | Path) -> str:
    """The name to store for a model: a shipped one's name with its version, or else an absolute path."""
    path = (shipped_checkpoint(name) or Path(name).expanduser()).resolve()
    return path.stem if path.parent == SHIPPED else str(path)


def shipped_checkpoint(name: str | Path) -> Path | None:
    """The shipped checkpoint of this name, in its latest version unless the name has one.

    A file or an output folder of that name comes first. A folder of recordings doesn't.
    """
    own = Path(name).is_file() or any(Path(name, file).exists() for file in _IN_AN_OUTPUT_FOLDER)
    if own or not re.fullmatch(r"[a-z]+(-\d+)?", str(name)):
        return None
    found = [*SHIPPED.glob(f"{name}.ckpt"), *SHIPPED.glob(f"{name}-*.ckpt")]
    return max(found, key=lambda path: int(path.stem.rpartition("-")[2]), default=None)
