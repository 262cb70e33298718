"""Say what a checkpoint holds. It is read without torch, and without constructing anything that it names."""

import os
import pickle
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from har_al.errors import InputError
from har_al.model_names import shipped_checkpoint

_MARK = b"har-al model"
_PRIVATE = ("acts", "row")  # A position in a ledger, which means nothing without it.


class _Shape(NamedTuple):
    """Stands for a stored tensor."""

    sizes: tuple[int, ...]


class _ShapesOnly(pickle.Unpickler):
    """Reads PyTorch's pickle with a `_Shape` for each tensor. It imports nothing, so no code from the file can run."""

    def find_class(self, module: str, name: str) -> Any:
        if name == "_rebuild_tensor_v2":
            return lambda _storage, _offset, sizes, *_: _Shape(sizes)
        return (lambda *_: {}) if name == "OrderedDict" else (lambda first=None, *_: first)

    def persistent_load(self, _: Any) -> None:
        return None


def located(name: str | Path) -> Path:
    """The path that a name stands for. Where nothing has that name, it may be a shipped model's."""
    path = Path(name).expanduser()
    return path if os.path.lexists(path) else shipped_checkpoint(name) or path


def is_checkpoint(path: Path) -> bool:
    """Whether a file is named like a checkpoint, or begins as one of har-al's does."""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(300)
        return path.suffix == ".ckpt" or (start.startswith(b"PK") and _MARK in start)
    return False


def checkpoint_facts(path: Path) -> dict[str, Any]:
    """Describe a checkpoint's input, its parts, its origin, and what it holds of the training data."""
    try:
        with zipfile.ZipFile(path) as archive:
            if spoiled := archive.testzip():
                raise ValueError(spoiled)
            with archive.open(next(name for name in archive.namelist() if name.endswith("/data.pkl"))) as file:
                return {"name": str(path)} | _facts(_ShapesOnly(file).load())
    except Exception as error:  # Damage shows as nearly any kind of error.
        raise InputError(f"{path} is damaged or is no har-al checkpoint.") from error


def _facts(stored: dict[str, Any]) -> dict[str, Any]:
    parts = {role: stored[role] for role in ("embedder", "classifier", "context", "wear", "check") if stored.get(role)}
    paths = [path for part in parts.values() for path in _class_paths(part["call"])]
    examples, card = stored["memory"]["inputs"].sizes if stored.get("memory") else (0,), stored.get("card") or {}
    return {
        "format": f"{stored['format']}, version {stored['version']}",
        "channels": stored["channels"],
        "any_accelerometer": any(path.endswith(".Resampled") for path in paths),
        "rate_hz": stored["rate"],
        "window_samples": stored["length"],
        "classes": stored["classes"],
        "parts": {role: part["call"]["class_path"].rpartition(".")[2] for role, part in parts.items()},
        "trust": sorted({path for path in paths if not path.startswith(("har_al.", "torch.nn."))}),
        "origin": stored.get("origin") or {},
        "training": {name: value for name, value in (stored.get("training") or {}).items() if name not in _PRIVATE},
        "started_from": card.get("name") or None,
        "pretrained_on": list(card.get("data_sets", ())),
        "raw_windows": examples[0] * (len(examples) > 2),
        "feature_rows": examples[0] * (len(examples) <= 2),
    }


def _class_paths(value: Any) -> list[str]:
    if isinstance(value, dict):
        return [*filter(None, [value.get("class_path")]), *_class_paths(list(value.values()))]
    return [path for item in value for path in _class_paths(item)] if isinstance(value, list) else []
