"""Turn an instance of a network into its constructor's call and a file of weights, which configs can name."""

import hashlib
import inspect
import io
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from har_al.deferred_calls import Call
from har_al.errors import InputError, require
from har_al.files import cache_folder, replacing
from har_al.parts import Part

_NOT_SETTINGS = ("device", "dtype")


class NamedLayers(Part, nn.Sequential):
    """An `nn.Sequential` whose layers are keyword arguments, so that a checkpoint can construct it again."""

    def __init__(self, **layers: nn.Module) -> None:
        super().__init__()
        for name, layer in layers.items():
            self.add_module(name, layer)


def as_call_and_weights(network: nn.Module, setting: str) -> tuple[Call, Path | None]:
    """Find the call that constructs this network again, and write its weights, if it has any, to the cache folder."""
    mend = "Give its class instead, as functools.partial(CLASS, NAME=VALUE), and a file of its weights."
    state = {name: value.cpu() for name, value in network.state_dict().items()}
    try:
        call = Call.checked(_call_of(network), setting, nn.Module, "torch.nn")
        with torch.random.fork_rng(devices=[]):
            (copy := call.build()).load_state_dict(state)
    except (AttributeError, RuntimeError, InputError) as error:
        raise InputError(f"{setting}: this {type(network).__name__} can't be made again ({error}). {mend}") from error
    require(_is_same(copy, network), f"{setting}: this {type(network).__name__} differs from a new one. {mend}")
    if not state:
        return call, None
    torch.save(state, content := io.BytesIO())
    path = cache_folder() / "weights" / f"{hashlib.sha256(content.getbuffer()).hexdigest()}.pt"
    with replacing(path) as scratch:
        scratch.write_bytes(content.getbuffer())
    return call, path


def _call_of(value: Any) -> Any:
    """Read a module's arguments from its attributes of the same names."""
    if not isinstance(value, nn.Module):
        return value
    if type(value) is nn.Sequential:
        layers = {name: _call_of(layer) for name, layer in value._modules.items()}
        return {"class_path": NamedLayers, "init_args": layers}
    _, *parameters = inspect.signature(type(value).__init__).parameters.values()
    arguments = {}
    for one in (one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)):
        if one.name == "bias" and not isinstance(getattr(value, "bias", True), bool):
            arguments["bias"] = value.bias is not None  # PyTorch's layers keep the weights under that name.
        elif one.name not in _NOT_SETTINGS:
            arguments[one.name] = _call_of(getattr(value, one.name))
    return {"class_path": type(value), "init_args": arguments}


def _is_same(copy: nn.Module, network: nn.Module) -> bool:
    """Whether two networks have the same layers, with the same attributes, buffers and hooks."""
    ours, theirs = (dict(one.named_modules()) for one in (copy, network))
    return ours.keys() == theirs.keys() and all(_equal(_state(ours[name]), _state(theirs[name])) for name in ours)


def _state(layer: nn.Module) -> dict[str, Any]:
    public = {name: value for name, value in vars(layer).items() if name[0] != "_" and name != "training"}
    kind = nn.Sequential if type(layer) is NamedLayers else type(layer)
    hooks = len(layer._forward_hooks), len(layer._forward_pre_hooks)
    return public | dict(layer.named_buffers(recurse=False)) | {"_kind": kind, "_hooks": hooks}


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_equal, one, other))
    first, second = (value.cpu() if isinstance(value, Tensor) else value for value in (one, other))
    return np.array_equal(first, second)
