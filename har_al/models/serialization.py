"""Read and write checkpoints. Fitted parts are stored as plain data and tensors, so loading runs no code from them."""

import pkgutil
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator
from torch import Tensor, nn

from har_al.aliases import current_path
from har_al.deferred_calls import NamesClasses, as_lists, construct
from har_al.errors import InputError, require
from har_al.files import check_version, replacing
from har_al.ledger.annotations import Position
from har_al.models.cards import ModelCard
from har_al.models.replay_memory import Memory
from har_al.models.training_record import TrainingRecord
from har_al.parts import Part, describe
from har_al.signals.channels import unit

FORMAT, VERSION = "har-al model", 3

_PARTS = ("embedder", "classifier", "context", "wear", "check")
_PLAIN = ("rate", "length", "hop", "upright", "calibrated", "origin")
_OUR_LIBRARIES = ("sklearn.", "scipy.sparse.", "numpy.dtypes.", "numpy.random.")


def write_checkpoint(path: Path, model: Mapping[str, Any]) -> None:
    """Store the fields of a `Model`."""
    checkpoint = {
        "format": FORMAT,
        "version": VERSION,
        "channels": list(model["channels"]),
        "units": [unit(channel) for channel in model["channels"]],
        "classes": list(model["classes"]),
        "fitted_on": sorted(model["fitted_on"]),
        "memory": model["memory"] and model["memory"]._asdict(),
        "card": model["card"] and asdict(model["card"]),
        "training": model["training"] and asdict(model["training"]),
        **{name: model[name] for name in _PLAIN},
        **{name: model[name] and pack(model[name]) for name in _PARTS},
    }
    with replacing(path) as scratch, scratch.open("wb") as file:
        torch.save(checkpoint, file)


def read_checkpoint(path: Path, trust: Collection[str]) -> dict[str, Any]:
    """Read the fields of a `Model`. Those that an older version lacks are left out, and so get their defaults."""
    if not is_intact(path):
        raise ValueError(path)
    stored = torch.load(path, map_location="cpu", weights_only=True)
    if stored["format"] != FORMAT:
        raise ValueError(stored["format"])
    check_version(path, stored["version"], VERSION)
    return {
        "channels": tuple(stored["channels"]),
        "classes": tuple(stored["classes"]),
        "fitted_on": frozenset(stored.get("fitted_on", ())),
        "memory": Memory(**stored["memory"]) if stored.get("memory") else None,
        "card": ModelCard(**stored["card"]) if stored.get("card") else None,
        "training": _training(stored),
        **{name: stored[name] for name in _PLAIN if name in stored},
        **{name: stored[name] and unpack(stored[name], trust) for name in _PARTS if name in stored},
    }


def is_intact(path: Path) -> bool:
    """Whether a checkpoint is there and its checksums hold. PyTorch skips those, so a changed weight would pass."""
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.testzip() is None
    except PermissionError:
        raise
    except Exception:  # Damage shows as nearly any kind of error, depending on where it is.
        return False


def saved_at(path: Path) -> Position | None:
    """The ledger's position when a checkpoint was saved, which needs no trust. None if it has none, or is damaged."""
    record = _training(torch.load(path, map_location="cpu", weights_only=True)) if is_intact(path) else None
    return record.position if record else None


def _training(stored: Mapping[str, Any]) -> TrainingRecord | None:
    return TrainingRecord(**stored["training"]) if stored.get("training") else None


def pack(part: Part | nn.Module) -> dict[str, Any]:
    """Describe how to construct a part, with its weights. A scikit-learn model within it becomes skops bytes."""
    state = part.state_dict() if isinstance(part, nn.Module) else {}
    return {"call": describe(part, _pack_argument), "state": {name: value.cpu() for name, value in state.items()}}


def unpack(packed: dict[str, Any], trust: Collection[str]) -> Any:
    """Rebuild the part that `pack` described. A class from outside our libraries must be named in `trust`."""
    part = _build(packed["call"], trust)
    if isinstance(part, nn.Module):
        part.eval().load_state_dict(packed["state"])
    return part


def _pack_argument(value: Any) -> Any:
    if isinstance(value, Tensor):
        return value.detach().cpu()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, BaseEstimator | np.ndarray):
        import skops.io  # It takes a second to import, and most models don't need it.

        return {"skops": torch.frombuffer(bytearray(skops.io.dumps(value)), dtype=torch.uint8)}
    raise InputError(
        f"A checkpoint can't hold a {type(value).__name__}. Construct fitted parts from numbers, text, tensors, "
        "arrays, scikit-learn models and other parts. A network of your own can be named as Neural's backbone, or "
        "inherit from har_al.parts.Part as well as from nn.Module."
    )


def _build(value: Any, trust: Collection[str]) -> Any:
    match value:
        case {"class_path": str(path), "init_args": dict(arguments)}:
            kind = _allowed_class(path, trust)
            if issubclass(kind, Part):
                return kind(**_build(arguments, trust))
            return construct(kind, as_lists(_build(arguments, trust)))
        case {"skops": Tensor() as stored}:
            return _load_skops(stored.numpy().tobytes(), trust)
        case dict():
            return {key: _build(item, trust) for key, item in value.items()}
        case list():
            return tuple(_build(item, trust) for item in value)
    return value


def _allowed_class(path: str, trust: Collection[str]) -> type:
    """Import a class, if it is one of har-al's parts, a layer of PyTorch, or trusted by the user."""
    _check_trusted([] if path.startswith(("har_al.", "torch.nn.")) else [path], trust)
    kind = _resolve(path)
    require(isinstance(kind, type), f"{path} is no part.")
    # Settings such as Neural's import the classes that they name, which would get round `trust`.
    ours = kind.__module__.startswith("har_al.") and issubclass(kind, Part) and not issubclass(kind, NamesClasses)
    layer = kind.__module__.startswith("torch.nn.modules.") and issubclass(kind, nn.Module)
    require(ours or layer or path in trust, f"{path} is no part.")
    return kind


def _load_skops(stored: bytes, trust: Collection[str]) -> Any:
    import skops.io

    unknown = skops.io.get_untrusted_types(data=stored)
    ours = {path for path in unknown if path.startswith(_OUR_LIBRARIES) and _is_own_class(path)}
    _check_trusted(set(unknown) - ours, trust)
    return skops.io.loads(stored, trusted=unknown)


def _is_own_class(path: str) -> bool:
    """Whether `path` names a class defined in scikit-learn, SciPy or NumPy, and not a function or an import."""
    found = _resolve(path)
    return isinstance(found, type) and found.__module__.startswith(_OUR_LIBRARIES)


def _check_trusted(paths: Collection[str], trust: Collection[str]) -> None:
    untrusted = " ".join(sorted(set(paths) - set(trust)))
    require(not untrusted, f"It uses code from outside har-al. If you trust that code, add --trust {untrusted}")


def _resolve(path: str) -> Any:
    try:
        return pkgutil.resolve_name(current_path(path))
    except (ImportError, AttributeError) as error:
        raise InputError(f"It uses {path}, which can't be imported here ({error}).") from error
