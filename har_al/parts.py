"""Pluggable parts, and their descriptions as plain data.

A constructor call is all the configuration there is. `describe` turns a part back into that call, in the shape
that presets use, and the description serves as the part's entry in `config.yaml`, in cache keys and in checkpoints.
"""

import inspect
import sys
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from pathlib import PurePath
from typing import Any, Self

CALL = "_har_al_arguments"
"""The attribute that stores the constructor's arguments on objects that don't inherit from `Part`."""


class Part:
    """An object that remembers the arguments it was constructed with."""

    _call: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        part = super().__new__(cls)
        if not _fields_are_arguments(cls):
            object.__setattr__(part, "_call", (args, kwargs))
        return part


def _fields_are_arguments(kind: type) -> bool:
    """Whether the constructor is a dataclass's, whose fields hold the arguments already."""
    return "__dataclass_fields__" in next(vars(base) for base in kind.__mro__ if "__init__" in vars(base))


def class_path(kind: type) -> str:
    """Return the shortest import path of a class, which stays valid when modules move within their package.

    >>> from json.decoder import JSONDecoder
    >>> class_path(JSONDecoder)
    'json.JSONDecoder'
    """
    steps = kind.__module__.split(".")
    packages = (".".join(steps[:depth]) for depth in range(1, len(steps)))
    exporting = (name for name in packages if _exported(name, kind.__name__) is kind)
    return f"{next(exporting, kind.__module__)}.{kind.__qualname__}"


def _exported(package: str, name: str) -> Any:
    """What a package has under this name. Some of our subpackages import it only on first use."""
    module = sys.modules[package]
    is_listed = package.startswith("har_al.") and name in getattr(module, "__all__", ())
    return getattr(module, name) if is_listed else vars(module).get(name)


def init_args(part: Part) -> dict[str, Any]:
    """Return every argument of the call that made `part`, defaults included."""
    if is_dataclass(part) and _fields_are_arguments(type(part)):
        return {field.name: getattr(part, field.name) for field in fields(part) if field.init}
    args, kwargs = part._call
    signature = inspect.signature(part.__init__)  # type: ignore[misc]
    call = signature.bind(*args, **kwargs)
    call.apply_defaults()
    named: dict[str, Any] = {}
    for name, value in call.arguments.items():
        kind = signature.parameters[name].kind
        if kind is inspect.Parameter.VAR_KEYWORD:
            named |= value
        elif kind is not inspect.Parameter.VAR_POSITIONAL:
            named[name] = value
    return named


def _plain(value: Any) -> Any:
    if hasattr(value, "get_params"):
        return {"class_path": class_path(type(value)), "init_args": describe(value.get_params(deep=False))}
    if isinstance(value, PurePath):
        return str(value)
    if type(value).__repr__ is object.__repr__:  # Its address would differ in the run that resumes this one.
        return {"class_path": class_path(type(value))}
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def describe(value: Any, other: Callable[[Any], Any] = _plain) -> Any:
    """Convert `value` to nested dicts, lists and scalars. `other` converts anything that is not those or a part."""
    if isinstance(value, Part):
        return {"class_path": class_path(type(value)), "init_args": describe(init_args(value), other)}
    if CALL in getattr(value, "__dict__", ()):
        return {"class_path": class_path(type(value)), "init_args": describe(vars(value)[CALL], other)}
    if is_dataclass(value) and not isinstance(value, type):
        return {field.name: describe(getattr(value, field.name), other) for field in fields(value)}
    if isinstance(value, dict):
        return {key: describe(item, other) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item, other) for item in value]
    return value if value is None or type(value) in (bool, int, float, str) else other(value)
