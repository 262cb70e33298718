"""Parse flags with jsonargparse, adding dashes in flag names, one-line errors, and limits on the YAML it reads."""

import argparse
import inspect
import pkgutil
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from types import NoneType
from typing import Any, get_args

import yaml
from jsonargparse import ArgumentParser, Namespace, get_loader, set_loader
from jsonargparse.typing import register_type

from har_al.deferred_calls import PARSED, Call
from har_al.errors import InputError, require
from har_al.files import MAX_DEPTH

MAX_VALUES = 100_000
"""The most values in one YAML document, counting each alias as all the values that it stands for."""

FAST_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
"""PyYAML's compiled loader, where it has one. It is for the files that har-al wrote, of which a sweep has many."""

_NOISE = ("Does not validate", "Subtypes:", "Errors:", "Given value type", "Given value: Nested", "NoneType")
_REWORDINGS = {
    r'Parser key "(.*?)"(?: element \d+)?:': r"Setting '\1':",
    r"argument (--\S+): expected one argument": r"\1 needs a value (a switch takes true or false)",
    r"(?:Expected a dot import path string|Unexpected import path format): (\S+).*": (
        r"There is no class '\1'. --help lists the built-in ones, which begin with a capital; name your own by its "
        "import path, and none by null"
    ),
    r" Subclass types expect one of.*": "",
    r"Problem with .* Option 'class_path' is not accepted": "Beside class_path, put the settings under init_args",
    r"(the following arguments are required: |Option ')(out|data)\b": r"\1--\2",
    r"(?i)(unrecognized arguments: [^-].*)": r"\1. Check for a missing flag, or for spaces that need quotes",
    r"Unable to load config '(.*?)'.*": r"Expected a group of settings. Got \1",
    r"Problem with given class_path '(.*?)'": r"In \1",
    r"a typing\.Literal\[(.*?)\]\.?": r"one of \1.",
    r"a <class 'int'>\.?": "a whole number.",
    r"a <class 'float'>\.?": "a number.",
    r"a <class 'bool'>\.?": "true or false.",
    r"a <class 'str'>\.?": "text, in quotes if it looks like a number.",
    r"(Got|Given) value:": "Got",
    r"(Got \d+(,\d+)+)$": r"\1. Put spaces between the numbers of a list",
    r"':$": "': Expected the name of a class",
}


def check_yaml(text: str | bytes, place: str, loader: Any = yaml.SafeLoader) -> None:
    """Refuse YAML that is nested too deeply or expands too far. Whether it is valid is left to whoever loads it."""
    anchors: dict[str | None, tuple[int, int]] = {}  # How many values each stands for, and how deep they go.
    opened: list[tuple[str | None, int]] = []
    deepest, values = [0], 0
    with suppress(yaml.YAMLError):
        for event in yaml.parse(text, loader):
            if isinstance(event, yaml.CollectionStartEvent):
                anchors[event.anchor] = MAX_VALUES, 0  # Until it is closed, an alias of it would contain itself.
                opened.append((event.anchor, values))
                deepest.append(len(opened))
            elif isinstance(event, yaml.CollectionEndEvent):
                anchor, before = opened.pop()
                anchors[anchor] = values - before, deepest[-1] - len(opened)
                deepest[-2:] = [max(deepest[-2:])]
            elif isinstance(event, yaml.AliasEvent):
                size, height = anchors.get(event.anchor, (0, 0))
                values, deepest[-1] = values + size, max(deepest[-1], len(opened) + height)
            values += isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
            where = f"{place}, line {event.start_mark.line + 1 if event.start_mark else 1}"
            require(deepest[-1] <= MAX_DEPTH, f"{where}: nesting is limited to {MAX_DEPTH} levels. Flatten it.")
            require(
                values <= MAX_VALUES,
                f"{where}: settings are limited to {MAX_VALUES:,} values, with each alias written out. Use fewer.",
            )


def _limited_yaml(text: str) -> Any:
    """Load YAML within the limits. jsonargparse calls this for flags, settings, and the files that settings name."""
    check_yaml(text, "A setting's value")
    return get_loader("yaml")(text)


set_loader("limited_yaml", _limited_yaml, (yaml.YAMLError,))


def _as_call(value: Any) -> Any:
    """Convert a class or its name to a dictionary that flags can add arguments to. Other objects stay as they are."""
    if not isinstance(value, str | type | partial | dict) and hasattr(value, "__dict__"):
        return value
    call = Call.of(value)
    return {PARSED: getattr(call, "kind", call["class_path"]), "init_args": call["init_args"]}


register_type(Call, serializer=dict, deserializer=_as_call, type_check=lambda value, _: False)


class Parser(ArgumentParser):
    """A parser with har-al's conventions. Pass it `underscored` flags, inside an `explained` block."""

    @classmethod
    def of(cls, prog: str, usage: str) -> "Parser":
        return cls(
            prog=prog, usage=f"{prog} {usage}", exit_on_error=False, allow_abbrev=False, parser_mode="limited_yaml"
        )

    def update(self, parsed: Namespace, given: dict[str, Any] | list[str]) -> None:
        """Apply a file's settings, or flags, to `parsed`. Only those that they name are checked, which takes time."""
        names = {name.partition(".")[0] for name in (given if isinstance(given, dict) else flag_names(given))}
        before = Namespace(**{name: value for name, value in vars(parsed).items() if name in names})
        if isinstance(given, dict):
            vars(parsed).update(vars(self.parse_object(given, before, defaults=False)))
        else:
            vars(parsed).update(vars(self.parse_args(given, before, defaults=False)))

    def format_help(self, *args: Any, **kwargs: Any) -> str:
        return _dashed(super().format_help(*args, **kwargs))


def _dashed(text: str) -> str:
    return re.sub(r"--[a-z_.]+", lambda flag: flag[0].replace("_", "-"), text)


def underscored(flags: Sequence[str]) -> list[str]:
    """The flags with their names as Python spells them.

    >>> underscored(["--init-from=my-run", "--start", "one-per-class"])
    ['--init_from=my-run', '--start', 'one-per-class']
    """
    return [re.sub(r"(?<=^--)[\w.-]+", lambda name: name[0].replace("-", "_"), flag) for flag in flags]


def flag_names(flags: Sequence[str]) -> list[str]:
    return [re.split("[=+]", flag[2:])[0] for flag in flags if flag.startswith("--") and flag != "--help"]


def check_filled(kind: Any, values: Namespace, prefix: str = "") -> None:
    """Refuse a null wherever the constructor's annotation doesn't allow None. jsonargparse treats it as unset."""
    if "class_path" in values:
        kind, values = pkgutil.resolve_name(values.class_path), values.get("init_args") or Namespace()
    for name, parameter in inspect.signature(kind.__init__).parameters.items():
        hint, value = parameter.annotation, vars(values).get(name, parameter.default)
        may_be_null = NoneType in get_args(hint) or hint in (Any, parameter.empty) or isinstance(hint, str)
        require(
            value is not None or parameter.default is None or may_be_null,
            f"Setting '{prefix}{name}' is empty or null. Give it a value, or leave it out.",
        )
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, Namespace):
                check_filled(hint, item, f"{prefix}{name}.")


@contextmanager
def explained(place: str = "") -> Iterator[None]:
    """Turn the parser's error about a bad value into an `InputError` of one line."""
    try:
        yield
    except argparse.ArgumentError as error:
        lines = [line.strip(" -") for line in str(error).splitlines() if not any(word in line for word in _NOISE)]
        message = " ".join(lines)
        for theirs, ours in _REWORDINGS.items():
            message = re.sub(theirs, ours, message)
        raise InputError(f"{place}{_dashed(message)}.") from error
    except ValueError as error:
        if isinstance(error.__cause__, InputError):  # A part that may be null has refused its own settings.
            raise error.__cause__ from None
        raise
