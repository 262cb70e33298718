"""Read a sweep's settings, and expand its `variants` and `grid` into the named settings of each arm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import combinations, product
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, get_origin

from har_al.errors import InputError, require
from har_al.experiments.settings import RunSettings
from har_al.jobs.settings import JobSettings
from har_al.parsing import flag_names
from har_al.results.comparison import check_target
from har_al.results.run import short_names
from har_al.results.score_table import At, Metric, parsed_at
from har_al.settings.config_file import PROVENANCE, Layer, file_layers
from har_al.settings.loading import parse, unknown


@dataclass(frozen=True, kw_only=True)
class SweepSettings(JobSettings):
    """The settings of a sweep itself, apart from its grid and the settings of its runs.

    Args:
        out: The folder for the runs and the report. Giving the same one again resumes.
        target: The report counts the answers needed to reach this accuracy. By default it is the whole percent that the
            weakest baseline on each data set ends on.
        baseline: The name of the variant or run to compare the others with, on every data set. By default, each run is
            compared with the most similar one that has the query Random, and the tests over data sets take every pair.
        metric: The score in the paper's table and figures.
        at: The number of answers for that table, or `area` for the mean over the curve. By default the budget.
        job_per: What one process runs: a `seed` of a fold, or a `fold` with all its seeds. The second prepares the pool
            only once, which suits short runs, but seeds can't be added later.
    """

    usage: ClassVar[str] = "--config FILE --out DIR [settings]"

    out: Path
    target: float | None = None
    baseline: str | None = None
    metric: Metric = "macro_f1"
    at: At = None
    job_per: Literal["seed", "fold"] = "seed"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_target(self.target)
        parsed_at(self.at)


class Combination(NamedTuple):
    """An arm's settings. If the sweep lists its data sets, also the name of its own, and the arm's name without it."""

    settings: RunSettings
    method: str = ""
    data: str = ""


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
    | dict.fromkeys(("datasets", "data_sets", "dataset"), "data")
    | dict.fromkeys(("jobs", "n_jobs", "processes", "parallel"), "workers")
)


def arms(file: dict[str, Any], place: str, flags: Sequence[str], out: str) -> dict[str, Combination]:
    """Each arm, by name. An arm is one variant at one point of the grid on one data set, with all its folds and seeds.

    From low to high, precedence is: the preset, the file's own settings, the variant, grid and data set, the flags.
    """
    common = {name: value for name, value in file.items() if name not in ("grid", "variants", PROVENANCE)}
    common, grid = _settings(common, place, _OF_SWEEPS), _grid(file.get("grid"), f"{place}grid: ")
    if isinstance(common.get("data"), list | dict):
        require("data" not in grid, f"{place}Both the grid and `data` list the data sets. Keep one.")
        grid["data"] = common.pop("data")
    sets = _data_sets(grid.pop("data"), f"{place}data: ") if "data" in grid else [_DataSet("", "", {})]
    for name in common.keys() - _LISTS:
        listed = isinstance(common[name], list) and "." not in name
        require(not listed, f"{place}To vary {name}, put its list under `grid`.")
    repeats = {name: grid.pop(name) for name in _REPEATS if name in grid}
    variants = _variants(file.get("variants"), place)
    givers = {"the grid": grid | repeats}, {f"the variant '{name}'": own for name, own in variants.items()}
    _check_set_once([*givers, {f"the data set '{one.name}'": one.settings for one in sets}], place)
    varied = set(flag_names(flags)) & set(grid).union(*variants.values(), *(one.settings for one in sets))
    require(
        not varied, f"The sweep varies {', '.join(sorted(varied))}, so a flag can't set it for all. Change the file."
    )
    count = len(variants) * len(sets) * math.prod(map(len, grid.values()))
    require(count <= MOST_ARMS, f"{place}That makes {count:,} combinations, and a sweep takes {MOST_ARMS:,}. Split it.")

    found: dict[str, Combination] = {}
    for (variant, own), values, data in product(variants.items(), product(*grid.values()), sets):
        point = dict(zip(grid, values, strict=True))
        name = _name(variant, point | ({"data": data.label} if data.name else {}))
        require(name not in found, f"{place}grid: '{name}' is there twice. Keep one, or use `variants` to name them.")
        try:
            layers = _layers([common | repeats | {"out": out}, own, point, data.settings])
            settings = parse(RunSettings, layers, flags, "har-al sweep")
        except InputError as error:
            raise InputError(f"{place}In '{name}': {error}") from error
        found[name] = Combination(settings, _name(variant, point), data.name) if data.name else Combination(settings)
    return found


def _name(variant: str, point: dict[str, Any]) -> str:
    return ", ".join(filter(None, [variant, *(f"{key}={label(point[key])}" for key in sorted(point))])) or "default"


def _check_set_once(groups: Sequence[dict[str, dict[str, Any]]], place: str) -> None:
    """Refuse a setting that members of two groups give, since one of them would be overruled."""
    for first, second in combinations(groups, 2):
        for (one, ours), (other, theirs) in product(first.items(), second.items()):
            both = ", ".join(sorted(ours.keys() & theirs.keys()))
            require(not both, f"{place}Both {one} and {other} set {both}. Keep one.")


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


class _DataSet(NamedTuple):
    """A data set's name in tables, its part of an arm's name, and its own settings, which include `data`."""

    name: str
    label: str
    settings: dict[str, Any]


def _data_sets(given: list[Any] | dict[Any, Any], place: str) -> list[_DataSet]:
    """Read a list of data sets, or a mapping from their names. Each is a path or name, or settings with its `data`."""
    require(given, f"{place}Name one or more data sets.")
    entries = given.items() if isinstance(given, dict) else [(None, one) for one in given]
    sets = []
    for name, entry in entries:
        own = entry if isinstance(entry, dict) else {} if entry is None else {"data": entry}
        own = {"data": name} | _settings(own, f"{place}{name}: " if name else place)
        require(
            isinstance(own["data"], str | int) and str(name).strip(),
            f"{place}Give each as a path, or as settings such as `{{data: PATH, window: 1}}`. Got {label(entry)}.",
        )
        sets.append(_DataSet(str(name), str(own["data"] if name is None else name), own | {"data": str(own["data"])}))
    labels = [one.label for one in sets]
    twice = next((one for one in labels if labels.count(one) > 1), None)
    require(not twice, f"{place}'{twice}' is there twice. Keep one, or give each a name, as in `NAME: {{data: PATH}}`.")
    names = labels if isinstance(given, dict) else short_names([Path(one) for one in labels])
    return [one._replace(name=name) for one, name in zip(sets, names, strict=True)]


def _grid(given: Any, place: str) -> dict[str, Any]:
    example = "as in `query: [Random, Margin]`"
    require(isinstance(given, dict | None), f"{place}Give each setting a list of values, {example}.")
    grid = _settings(given or {}, place)
    for name, values in grid.items():
        require(
            values and isinstance(values, list | dict if name == "data" else list),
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
