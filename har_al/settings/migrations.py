"""Keep the meaning of configs and folders from earlier releases. A config's version tells which release wrote it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from har_al.results.files import CONFIG
from har_al.results.sweep import SWEEP
from har_al.settings.config_file import Layer, file_layers, provenance, stored_config, stored_provenance
from har_al.signals.chunks import undivided

RELEASE_PRESETS = {1: "release-0.1", 2: "release-0.2"}
"""For a config version, the preset with its release's defaults. They still apply to its configs and folders."""

FORMER_PRESETS = {"cnn": "cnn-0.2", "mlp": "mlp-0.2"}
"""For a preset that has changed since release 0.2, the name that its earlier recipe now has."""

BY_RELEASE = ("context", "open_set")
"""What those presets set only to undo later defaults. An older folder takes these from its own release."""

IMPLIED = {"query_model": "teacher", "rehearsal_weight": 1.0}
"""Settings that older configs lack, with the value that they implied. A run that is resumed may not change those."""


def config_version(layers: Sequence[Layer]) -> int | None:
    """The oldest config version among the layers of settings that har-al wrote, or None if it wrote none."""
    return min(filter(None, (provenance(layer).get("version") for _, layer in layers)), default=None)


def with_implied(layers: Sequence[Layer]) -> list[Layer]:
    """Complete each layer that har-al wrote with the settings that did not exist when it was written."""
    return [(place, IMPLIED | layer if provenance(layer).get("command") else layer) for place, layer in layers]


def begun_at(out: Path) -> int | None:
    """The config version that a folder was begun with, if any. A sweep and its runs use that of its oldest run."""
    sweep = next((folder for folder in (out, *out.parents[2:3]) if (folder / SWEEP).is_file()), None)
    folders = {path.parents[1]: path.parent for path in sweep.glob(f"*/*/*/{CONFIG}")}.values() if sweep else [out]
    found = map(stored_provenance, folders)
    return min((one.get("first_version", one["version"]) for one in found if one), default=None)


def released_defaults(kind: type, version: int | None) -> list[Layer]:
    """The settings that give a command the defaults that it had at this version. Empty if they are today's."""
    adjusted = getattr(kind, "first_defaults", dict)
    return [(place, adjusted(layer)) for place, layer in file_layers(RELEASE_PRESETS.get(version or 0), None)]


def with_former_presets(layers: Sequence[Layer], without: Sequence[str] = ()) -> list[Layer]:
    """Replace each preset that has changed by the one that releases 0.1 and 0.2 had under its name."""
    former = {}
    for name, older in FORMER_PRESETS.items():
        ((place, _),), ((older_place, settings),) = file_layers(name, None), file_layers(older, None)
        former[place] = older_place, {key: value for key, value in settings.items() if key not in without}
    return [former.get(place, (place, layer)) for place, layer in layers]


def reading_as_begun(out: Path) -> AbstractContextManager[None]:
    """Read data as it was read when `out` was begun. Before version 3, a run read its large files whole."""
    is_older = begun_at(out) in (1, 2) and provenance(stored_config(out)).get("command") != "annotate"
    return undivided() if is_older else nullcontext()


def summary_defaults(folder: Path) -> dict[str, Any]:
    """The reading settings and the wear rule that a folder's config gives a summary. Version 1 had no wear rule."""
    config = stored_config(folder)
    names = ("reading",) if provenance(config).get("version") == 1 else ("reading", "wear")
    if begun_at(folder) in RELEASE_PRESETS:  # Their answers are about a recording for each place on the body.
        config = config | {"reading": {"join_placements": False} | config.get("reading", {})}
    return {name: config[name] for name in names if name in config}
