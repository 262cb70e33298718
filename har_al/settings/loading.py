"""Build a command's settings from a preset, a config file and flags. Each overrides the ones before it."""

import argparse
import copy
import difflib
import json
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeVar, get_args, get_origin

from docstring_parser import parse as parse_docstring
from lightning import Callback
from lightning.pytorch.loggers import Logger

from har_al.active import Recipe
from har_al.datasets import arrays
from har_al.errors import InputError, InputWarning, require
from har_al.jobs.settings import JobSettings, Slurm
from har_al.learners.neural import as_module_learner
from har_al.parsing import Parser, check_filled, explained, flag_names, underscored
from har_al.parts import Part, describe
from har_al.settings.base import Settings
from har_al.settings.config_file import PROVENANCE, Layer, file_layers, presets
from har_al.settings.migrations import (
    BY_RELEASE,
    begun_at,
    config_version,
    released_defaults,
    with_former_presets,
    with_implied,
)

AnySettings = TypeVar("AnySettings", bound="CommandSettings")

_LATE = re.compile(r"\.(backbone|encoder|module|optimizer|scheduler|loss)\.")
_LAYER_FLAGS = ("preset", "config")
SHARED_NAMES = {
    *(field.name for kind in (Settings, Recipe) for field in fields(kind)),
    *("logger", "project", "log_model", "seeds", "folds", "smooth", "vote", "analyses", "budget", "batch", "protocol"),
    *("start", "per_class", "pool_size", "error_rate", "mistakes", "annotators", "double_coding", "stretches"),
    *("careful", "log_memory", "reference_limit", "predictions"),
}
"""The names of the settings of `run`. A preset serves every command, so a command ignores those that it lacks."""
_ANNOTATE_NAMES = {"classes", "seed", "port", "host", "propose_stretch", "diary", "practice", "sample_hours"}
"""The settings of `annotate`, ignored only in a file that har-al wrote. In a user's, `seed` is likely a typo."""


class CommandSettings(Protocol):
    """A dataclass whose fields are a command's flags."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    usage: ClassVar[str]


def from_flags(kind: type[AnySettings], flags: Sequence[str], prog: str, **given: Any) -> AnySettings:
    """Parse the settings of a command line. `given` holds the command's own defaults."""
    preset, config, rest = layer_flags(flags)
    return parse(kind, [("", given), *file_layers(preset, config)], rest, prog)


def layer_flags(flags: Sequence[str]) -> tuple[str | None, str | None, list[str]]:
    """The values of `--preset` and `--config`, and the other flags."""
    layers = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    _add_layer_flags(layers)
    with explained():
        chosen, rest = layers.parse_known_args(underscored(flags))
    return chosen.preset, chosen.config, rest


def from_keywords(
    kind: type[AnySettings], preset: str | None, config: str | Path | None, **keywords: Any
) -> AnySettings:
    """Parse settings from Python keywords. A part may be an object, or be given as in a config file."""
    _check_names(kind, keywords)
    objects: dict[str, Any] = {
        name: value for name, value in keywords.items() if isinstance(value, Part) or is_dataclass(value)
    }
    if "learner" not in objects and (module := as_module_learner(keywords.get("learner"))):
        objects["learner"] = module
    if arrays.holds(keywords.get("data")) and isinstance(keywords["data"], Mapping):
        objects["data"] = arrays.load(keywords["data"])
    plain = describe({name: value for name, value in keywords.items() if name not in objects}, _or_code)
    plain |= {"data": "given"} if "data" in objects else {}
    return replace(parse(kind, [*file_layers(preset, config), ("", plain)], [], "har-al"), **objects)


def _or_code(value: Any) -> Any:
    """Convert a value to plain data, unless it is a class, a callback or a logger."""
    return value if isinstance(value, type | partial | Callback | Logger) else describe(value)


def parse(kind: type[AnySettings], layers: Sequence[Layer], flags: Sequence[str], prog: str) -> AnySettings:
    """Parse the layers and then the flags. Later ones override earlier ones.

    If a layer or the output folder comes from an earlier release, that release's defaults are applied first.
    """
    if issubclass(kind, JobSettings):
        return _parse(kind, _with_job_defaults(layers, flags), flags, prog)
    layers = with_implied(layers)
    if not (released := released_defaults(kind, config_version(layers))):
        settings = _parse_with_either_preset(kind, layers, flags, prog)
        if not (released := released_defaults(kind, begun_at(vars(settings)["out"]))):
            return settings
    return _parse(kind, [*released, *with_former_presets(layers, without=BY_RELEASE)], flags, prog)


def _parse_with_either_preset(
    kind: type[AnySettings], layers: Sequence[Layer], flags: Sequence[str], prog: str
) -> AnySettings:
    """Parse the settings. If they fit only the recipe that a preset had in release 0.2, use that one and say so."""
    try:
        return _parse(kind, layers, flags, prog)
    except InputError as error:
        if (former := with_former_presets(layers)) == list(layers):
            raise
        try:
            settings = _parse(kind, former, flags, prog)
        except InputError:
            raise error from None
    message = "These settings fit only the preset's earlier recipe, so that is used. Name it cnn-0.2 or mlp-0.2."
    warnings.warn(message, InputWarning, stacklevel=2)
    return settings


def _with_job_defaults(layers: Sequence[Layer], flags: Sequence[str]) -> list[Layer]:
    """Check the names of SLURM's settings, and make SLURM the default if any is given."""
    flat, options = [], [field.name for field in fields(Slurm)]
    for place, layer in [*layers, ("", dict.fromkeys(flag_names(underscored(flags))))]:
        nested = layer.get("slurm") or {}
        require(isinstance(nested, dict), f"{place}slurm takes options, as in `slurm: {{partition: gpu}}`.")
        own = {name: value for name, value in layer.items() if name != "slurm"}
        flat.append((place, own | {f"slurm.{name}".replace("-", "_"): value for name, value in nested.items()}))
        for name in {name.split(".")[1] for name in flat[-1][1] if name.startswith("slurm.")} - set(options):
            hint = "Other options of sbatch go under slurm.options; nodes and tasks follow from `trainer`."
            raise InputError(f"{unknown(name, options, f'{place}slurm: ')} {hint}")
    given = [*(name for _, layer in layers for name in layer), *flag_names(flags)]
    return [("", {"local": not any(name.startswith("slurm") for name in given)}), *flat[:-1]]


def _parse(kind: type[AnySettings], layers: Sequence[Layer], flags: Sequence[str], prog: str) -> AnySettings:
    _check_names(kind, [name.partition(".")[0] for name in flag_names(flags)])
    (parser, defaults), lists = _kept_parser(kind, prog), _lists(kind)
    # A preset serves several commands, so what only another command takes is passed over.
    known, shared = {field.name for field in fields(kind)}, set() if issubclass(kind, JobSettings) else SHARED_NAMES
    parsed = copy.deepcopy(defaults)
    for place, layer in layers:
        foreign = (shared | {PROVENANCE} | (_ANNOTATE_NAMES if PROVENANCE in layer else set())) - known
        own = {name: value for name, value in layer.items() if name not in foreign}
        _check_names(kind, [name.partition(".")[0] for name in own], place)
        own |= {name: [own[name]] for name in own.keys() & lists if not isinstance(own[name], list | None)}
        if as_module_learner(own.get("learner")):
            own["learner"] = {"class_path": "Neural", "init_args": {"module": own["learner"]}}
        # An argument of a class that is constructed later can be added to the others only as a flag.
        late = {name: own.pop(name) for name in list(own) if _LATE.search(name)}
        # `learner: MLP` goes first, since it settles what `learner.steps: 50` means.
        for dotted in sorted({"." in name for name in own}):
            with explained(place):
                chosen = {name: value for name, value in own.items() if ("." in name) == dotted}
                parser.update(parsed, chosen)
        for name, value in late.items():
            with explained(place):
                parser.update(parsed, [f"--{name}={json.dumps(value)}"])
    with explained():
        parser.update(parsed, _with_module_flag(flags))
        require("data" not in known or parsed.data is not None, "Name the recordings with --data.")
        require("out" not in known or parsed.out, "Name a folder for the results with --out.")
        check_filled(kind, parsed)
        values = vars(parser.instantiate(parsed))
    values |= {name: tuple(values[name]) for name in lists}
    values |= {"out": Path(values["out"]).expanduser()} if "out" in known else {}
    return kind(**{field.name: values[field.name] for field in fields(kind)})


def _with_module_flag(flags: Sequence[str]) -> list[str]:
    """Expand `--learner mine.Module` to `--learner Neural --learner.module mine.Module`."""
    words = [word for flag in flags for word in (flag.split("=", 1) if flag.startswith("--learner=") else [flag])]
    for at in reversed(range(1, len(words))):
        if words[at - 1] == "--learner" and as_module_learner(words[at]):
            words[at:at] = ["Neural", "--learner.module"]
    return words


@cache
def _kept_parser(kind: type[AnySettings], prog: str) -> tuple[Parser, Any]:
    """The parser and its defaults. Building them takes longer than parsing, which a sweep does for each arm."""
    parser = parser_for(kind, prog)
    return parser, parser.get_defaults()


def parser_for(kind: type[AnySettings], prog: str) -> Parser:
    """Build a parser from a settings class. Flags that take several words or are required are added by hand."""
    parser = Parser.of(prog, kind.usage)
    _add_layer_flags(parser, with_presets=not issubclass(kind, JobSettings))
    helps = {
        arg.arg_name: arg.description for base in kind.__mro__ for arg in parse_docstring(base.__doc__ or "").params
    }
    lists = _lists(kind)
    by_hand: dict[str, Any] = {
        field.name: field.default
        for field in fields(kind)
        if field.name in lists or field.default is field.default_factory is MISSING
    }
    for name, default in by_hand.items():
        shape = {"type": lists[name], "nargs": "*", "default": list(default)} if name in lists else {"type": str}
        parser.add_argument(f"--{name}", help=helps[name], **shape)
    parser.add_class_arguments(kind, skip=set(by_hand), as_group=False)
    return parser


def _add_layer_flags(parser: argparse.ArgumentParser, with_presets: bool = True) -> None:
    if with_presets:
        parser.add_argument("--preset", metavar="NAME", help=f"One of {', '.join(presets())}.")
    parser.add_argument("--config", metavar="FILE", help="A YAML file of settings, such as a stored config.yaml.")


def _lists(kind: type[AnySettings]) -> dict[str, type]:
    return {field.name: get_args(field.type)[0] for field in fields(kind) if get_origin(field.type) is tuple}


def _check_names(kind: type[AnySettings], names: Iterable[str], place: str = "") -> None:
    known = [field.name for field in fields(kind)]
    for name in names:
        require(
            not place or name not in _LAYER_FLAGS,
            f"{place}A file can't name a {name}. Give --{name} on the command line.",
        )
        if name not in known:
            raise unknown(name, [other for other in (*known, *_LAYER_FLAGS) if other != name], place)


def unknown(name: str, known: Iterable[str], place: str = "") -> InputError:
    close = difflib.get_close_matches(name, list(known), n=1)
    hint = f"Did you mean '{close[0]}'?" if close else "--help lists the settings."
    return InputError(f"{place}Unknown setting '{name}'. {hint}")
