"""Read a sweep's settings, and expand its `variants` and `grid` into the named settings of each arm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import product
from pathlib import Path
from typing import Any, ClassVar, get_origin

from har_al.errors import InputError, require
from har_al.experiments.settings import RunSettings
from har_al.jobs.settings import JobSettings
from har_al.results.comparison import check_target
from har_al.settings.config_file import PROVENANCE, Layer, file_layers
from har_al.settings.loading import flag_names, parse, unknown


@dataclass(frozen=True, kw_only=True)
class SweepSettings(JobSettings):
    """The settings of a sweep itself, apart from its grid and the settings of its runs.

    Args:
        out: The folder for the runs and the report. Giving the same one again resumes.
        target: The report counts the answers needed to reach this accuracy. By default it is the whole percent that the
            weakest baseline ends on.
        baseline: The name of the run to compare the others with. By default, the most similar run with the query
            Random.
    """

    usage: ClassVar[str] = "--config FILE --out DIR [settings]"

    out: Path
    target: float | None = None
    baseline: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_target(self.target)


MOST_ARMS = 1000

_REPEATS = ("folds", "seeds")
_OF_RUNS = ("preset", *(field.name for field in fields(RunSettings) if field.name != "out"))
_OF_SWEEPS = ("grid", "variants", *(field.name for field in fields(SweepSettings)))
_LISTS = {field.name for field in fields(RunSettings) if get_origin(field.type) in (tuple, Sequence)}
_SINGULARS = {"fold": "folds", "seed": "seeds"}
_MEANT = (
    dict.fromkeys(("strategy", "strategies", "queries"), "query")
    | dict.fromkeys(("matrix", "sweep", "parameters", "axes"), "grid")
    | dict.fromkeys(("runs", "arms", "methods", "experiments"), "variants")
    | dict.fromkeys(("jobs", "n_jobs", "processes", "parallel"), "workers")
)


def arms(file: dict[str, Any], place: str, flags: Sequence[str], out: str) -> dict[str, RunSettings]:
    """The settings of each arm, by name. An arm is one variant at one point of the grid, with all its folds and seeds.

    From low to high, precedence is: the preset, the file's own settings, the variant, the grid, the flags.
    """
    common = {name: value for name, value in file.items() if name not in ("grid", "variants", PROVENANCE)}
    common, grid = _settings(common, place, _OF_SWEEPS), _grid(file.get("grid"), f"{place}grid: ")
    for name in common.keys() - _LISTS:
        listed = isinstance(common[name], list) and "." not in name
        require(not listed, f"{place}To vary {name}, put its list under `grid`.")
    repeats = {name: grid.pop(name) for name in _REPEATS if name in grid}
    variants = _variants(file.get("variants"), place)
    for name, variant in variants.items():
        both = sorted(variant.keys() & (grid | repeats).keys())
        require(not both, f"{place}Both the grid and the variant '{name}' set {', '.join(both)}. Keep one.")
    varied = sorted(set(flag_names(flags)) & set(grid).union(*variants.values()))
    require(not varied, f"The sweep varies {', '.join(varied)}, so a flag can't set it for all. Change the file.")
    count = len(variants) * math.prod(map(len, grid.values()))
    require(count <= MOST_ARMS, f"{place}That makes {count:,} combinations, and a sweep takes {MOST_ARMS:,}. Split it.")

    found: dict[str, RunSettings] = {}
    for (variant, own), values in product(variants.items(), product(*grid.values())):
        point = dict(zip(grid, values, strict=True))
        name = ", ".join(filter(None, [variant, *(f"{key}={label(point[key])}" for key in sorted(point))])) or "default"
        require(name not in found, f"{place}grid: '{name}' is there twice. Keep one, or use `variants` to name them.")
        try:
            layers = _layers([common | repeats | {"out": out}, own, point])
            found[name] = parse(RunSettings, layers, flags, "har-al sweep")
        except InputError as error:
            raise InputError(f"{place}In '{name}': {error}") from error
    return found


def label(value: Any) -> str:
    """Format a setting's value for use in an arm's name.

    >>> label({"class_path": "har_al.learners.MLP", "init_args": {"widths": [8, 4], "freeze": True}}), label(None)
    ('MLP(freeze=true widths=[8 4])', 'null')
    """
    if isinstance(value, list):
        return f"[{' '.join(map(label, value))}]"
    if not isinstance(value, dict):
        return "null" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    kind, arguments = str(value.get("class_path", "")), value.get("init_args", {} if "class_path" in value else value)
    pairs = sorted(f"{key}={label(item)}" for key, item in arguments.items()) if isinstance(arguments, dict) else []
    return (kind.rpartition(".")[2] if kind.startswith("har_al.") else kind) + (f"({' '.join(pairs)})" if pairs else "")


def _layers(given: Sequence[dict[str, Any]]) -> list[Layer]:
    """An arm's layers: the last preset named, then each given one. `learner.steps` may precede the learner's class."""
    merged = {name: value for layer in given for name, value in layer.items()}
    layers = file_layers(merged.get("preset"), None)
    for layer in given:
        ahead = {part: merged[part] for name in layer if (part := name.partition(".")[0]) in merged}
        layers.append(("", {name: value for name, value in (ahead | layer).items() if name != "preset"}))
    return layers


def _settings(given: Any, place: str, others: Sequence[str] = ()) -> dict[str, Any]:
    """Check and normalise the names of a run's settings. Unlike `run`, a sweep refuses those of other commands."""
    require(isinstance(given, dict), f"{place}Expected settings, as in `query: Margin`. Got {label(given)}.")
    settings = {}
    for written, value in given.items():
        name = _SINGULARS.get(written, str(written).replace("-", "_"))
        first = name.partition(".")[0]
        require(name not in settings, f"{place}{name} is set twice. Keep one.")
        require(first not in _MEANT, f"{place}Unknown setting '{first}'. Did you mean '{_MEANT.get(first)}'?")
        require(first not in _OF_SWEEPS, f"{place}'{first}' belongs at the top of the file.")
        if first not in _OF_RUNS:
            raise unknown(first, [*_OF_RUNS, *others], place)
        if written in _REPEATS and isinstance(value, int):
            raise InputError(f"{place}{name} lists numbers and doesn't count them: write [{value}], or [0, 1, ...].")
        settings[name] = value
    return settings


def _grid(given: Any, place: str) -> dict[str, list[Any]]:
    example = "as in `query: [Random, Margin]`"
    require(isinstance(given, dict | None), f"{place}Give each setting a list of values, {example}.")
    grid = _settings(given or {}, place)
    for name, values in grid.items():
        require(
            isinstance(values, list) and values,
            f"{place}{name} needs a list of values, {example}. A single value goes above the grid.",
        )
    return grid


def _variants(given: Any, place: str) -> dict[str, dict[str, Any]]:
    require(
        isinstance(given, dict | None) and all(str(name).strip() for name in given or ()),
        f"{place}variants: Give each a name and its settings, as in `forest: {{preset: forest}}`.",
    )
    named = {str(name): _settings(own or {}, f"{place}variants: {name}: ") for name, own in (given or {}).items()}
    return named or {"": {}}
