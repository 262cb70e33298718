"""A class with its arguments, to be constructed later: a backbone, an optimiser, a callback."""

import difflib
import inspect
import pkgutil
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, Self

import yaml

from har_al.errors import InputError, require
from har_al.parts import CALL, class_path, describe

PARSED = "parsed_class"
"""The key that replaces `class_path` while flags are parsed, or jsonargparse would construct the class itself."""

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+")
"""Matches numbers such as 3e-4, which PyYAML reads as text."""


class Call(dict[str, Any]):
    """A deferred constructor call: a config file's `class_path` and `init_args`. `checked` sets `kind` to the class."""

    kind: type

    @classmethod
    def of(cls, value: Any) -> Self:
        """Make a call from a class, its name, a `functools.partial` of it, or a dictionary. Nothing is imported yet.

        Further keys of a dictionary are arguments that came as flags.

        >>> Call.of({"class_path": "torch.optim.SGD", "init_args": {"lr": 0.1}, "momentum": "0.9"})
        {'class_path': 'torch.optim.SGD', 'init_args': {'lr': 0.1, 'momentum': 0.9}}
        """
        match value:
            case str():
                return cls(class_path=value, init_args={})
            case type():
                call = cls.of(class_path(value))
                call.kind = value
            case partial(func=type(), args=()):
                call = cls.of(value.func)
                call["init_args"] = dict(value.keywords)
            case {"class_path": str() | type() as name, **rest} | {"parsed_class": name, **rest} if isinstance(
                rest.get("init_args") or {}, Mapping
            ):
                call = cls.of(getattr(value, "kind", name))
                given: Any = rest.pop("init_args", None) or {}
                flags = {key: yaml.safe_load(text) if isinstance(text, str) else text for key, text in rest.items()}
                call["init_args"] = {**given, **flags}
            case _:
                raise ValueError("Expected a class, its import path, or class_path with init_args")
        return call

    @classmethod
    def checked(cls, value: Any, setting: str, base: type, home: str) -> Self:
        """Make a call from `value`, and check that it names a subclass of `base`. A bare name is found in `home`."""
        try:
            call = cls.of(value)
        except (ValueError, yaml.YAMLError) as error:
            require(
                not isinstance(value, dict) or value.keys() & {"class_path", PARSED},
                f"{setting} has arguments but no class. Name that first, as in --{setting} CLASS.",
            )
            given = f"an instance of {type(value).__name__}" if isinstance(value, base) else repr(value)
            raise InputError(
                f"{setting} takes a class with its arguments, not {given}. Give the class, functools.partial(CLASS, "
                "NAME=VALUE), or {class_path: IMPORT.PATH, init_args: {NAME: VALUE}}."
            ) from error
        if not hasattr(call, "kind"):
            call.kind = _find(call["class_path"], setting, base, home)
        require(
            isinstance(call.kind, type) and issubclass(call.kind, base),
            f"{setting} must be a subclass of {base.__name__}, which {call['class_path']} is not.",
        )
        call["class_path"] = class_path(call.kind)
        call["init_args"] = {name: call._converted(name, value, setting) for name, value in call["init_args"].items()}
        return call

    @property
    def parameters(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.kind.__init__).parameters  # type: ignore[misc]

    def build(self, *args: Any, **offered: Any) -> Any:
        """Construct the class. It also gets those `offered` arguments that it accepts by name and was not given."""
        arguments = {name: value for name, value in offered.items() if name in self.parameters} | self["init_args"]
        try:
            return construct(self.kind, {name: _built(value) for name, value in arguments.items()}, *args)
        except InputError:
            raise
        except (TypeError, ValueError, AssertionError) as error:
            raise InputError(f"Can't construct {self['class_path']} with {arguments}: {error}") from error

    def check_storable(self, setting: str) -> None:
        """Raise an InputError if a checkpoint could not store this class and its arguments and construct it again."""
        require(
            "<locals>" not in (path := self["class_path"]),
            f"{setting}: a checkpoint can't name {path}, which is defined in a function. Define it at the top level.",
        )

        def refuse(value: Any) -> None:
            raise InputError(
                f"{setting}: a checkpoint can't hold {value!r}, an argument of {path}. Arguments may be numbers, text, "
                "lists and dictionaries of them, and modules written as class_path with init_args."
            )

        describe(self["init_args"], refuse)

    def _converted(self, name: str, value: Any, setting: str) -> Any:
        named = [one.name for one in self.parameters.values() if one.kind is not one.VAR_POSITIONAL][1:]
        if name not in named and not any(one.kind is one.VAR_KEYWORD for one in self.parameters.values()):
            close = difflib.get_close_matches(name, named, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"It takes {', '.join(named) or 'none'}."
            raise InputError(f"{setting}: {self['class_path']} has no argument '{name}'. {hint}")
        if isinstance(value, Mapping) and "class_path" in value:
            return Call.checked(value, f"{setting}.{name}", object, self.kind.__module__)
        wants_text = name in named and self.parameters[name].annotation in (str, "str")
        return value if wants_text else _with_numbers(value)


if TYPE_CHECKING:
    Named = Any
else:
    Named = Call | dict
    """The type of a setting that `Call.of` accepts. The parser adds a flag such as `--optimizer.lr` to the `dict`."""


class NamesClasses:
    """Marks a part whose settings name classes to import. A checkpoint may not construct one."""


def construct(kind: type, arguments: dict[str, Any], *args: Any) -> Any:
    """Call `kind(*args, **arguments)`, and record the arguments on the result, as a `Part` does.

    Files don't tell lists from tuples, so a list becomes a tuple wherever the constructor's default is one.
    """
    defaults = inspect.signature(kind.__init__).parameters  # type: ignore[misc]
    tuples = {name for name, parameter in defaults.items() if isinstance(parameter.default, tuple)}
    passed = {name: tuple(one) if name in tuples and isinstance(one, list) else one for name, one in arguments.items()}
    made = kind(*args, **passed)
    with suppress(AttributeError):  # An object with slots can't remember.
        object.__setattr__(made, CALL, arguments)
    return made


def _built(value: Any) -> Any:
    return value.build() if isinstance(value, Call) else as_lists(value)


def as_lists(value: Any) -> Any:
    """Copy a value with lists in place of tuples, as it would come back from a file."""
    if isinstance(value, dict):
        return {key: as_lists(item) for key, item in value.items()}
    return [as_lists(item) for item in value] if isinstance(value, list | tuple) else value


def _with_numbers(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_with_numbers(item) for item in value]
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value


def _find(path: str, setting: str, base: type, home: str) -> Any:
    if "." not in path:
        found = vars(import_module(home))
        known = [name for name, kind in found.items() if isinstance(kind, type) and issubclass(kind, base)]
        close = difflib.get_close_matches(path, known, n=1)
        hint = f"Did you mean '{close[0]}'?" if close else "Name your own by its import path, such as mine.Net."
        require(path in found, f"{setting}: {home} has no class '{path}'. {hint}")
        return found[path]
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"{setting}: can't import {path} ({error}).") from error
