"""Convert fitted parts to plain data and tensors, and load them without running code from the file."""

import pkgutil
from collections.abc import Collection
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator
from torch import Tensor, nn

from har_al.deferred_calls import NamesClasses, as_lists, construct
from har_al.errors import InputError, require
from har_al.parts import Part, describe

_OUR_LIBRARIES = ("sklearn.", "scipy.sparse.", "numpy.dtypes.", "numpy.random.")


def pack(module: nn.Module) -> dict[str, Any]:
    """How to construct `module`, and its weights. A scikit-learn model within it becomes skops bytes."""
    state = {name: value.cpu() for name, value in module.state_dict().items()}
    return {"call": describe(module, _pack_argument), "state": state}


def unpack(packed: dict[str, Any], trust: Collection[str]) -> Any:
    """The module that `pack` was given. A class from outside our libraries must be named in `trust`."""
    module = _build(packed["call"], trust)
    module.load_state_dict(packed["state"])
    return module.eval()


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
    """A part of ours, a layer of PyTorch's, or a class that the user trusts."""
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
    """Whether `path` names a class defined there, as against a function or something that the module imported."""
    found = _resolve(path)
    return isinstance(found, type) and found.__module__.startswith(_OUR_LIBRARIES)


def _check_trusted(paths: Collection[str], trust: Collection[str]) -> None:
    untrusted = " ".join(sorted(set(paths) - set(trust)))
    require(not untrusted, f"It uses code from outside har-al. If you trust that code, add --trust {untrusted}")


def _resolve(path: str) -> Any:
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError) as error:
        raise InputError(f"It uses {path}, which can't be imported here ({error}).") from error
