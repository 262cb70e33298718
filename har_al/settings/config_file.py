"""Read a YAML file of settings, such as a preset or a run's `config.yaml`."""

import copy
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from har_al.aliases import current_path
from har_al.errors import InputError, require
from har_al.files import check_version
from har_al.parsing import FAST_LOADER, check_yaml
from har_al.results.files import CONFIG

VERSION = 3
PROVENANCE = "provenance"
"""The key of `config.yaml` that holds versions and fingerprints, which are not settings."""

Layer = tuple[str, dict[str, Any]]
"""The settings from one source, as a pair: a prefix that names the source in error messages, and the settings."""

_PACKAGE = Path(__file__).parents[1]
_PRESETS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


class _Loader(yaml.SafeLoader):
    """A YAML loader that is stricter than PyYAML's, and converts less text to numbers and booleans.

    A repeated key is an error, and 010 is ten. Codes and names such as `no` or `1.10`, and time limits such as 2:00:00,
    stay text.
    """

    def construct_scalar(self, node: Any) -> Any:
        text = super().construct_scalar(node)
        return re.sub(r"^([-+]?)0+(?=\d+$)", r"\1", str(text)) if node.tag.endswith(":int") else text

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, lines = super().compose_mapping_node(anchor), dict[str, int]()
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines:
                raise yaml.YAMLError(f"it sets '{name}' twice, in lines {lines[name]} and {line}. Keep one.")
            lines[name] = line
            limit = name in ("time", "slurm.time") and ":" in str(value.value)
            if limit or re.fullmatch(r"coding(\.(rename|unlabelled|ignore|classes|error|tier))?|baseline", name):
                _keep_as_written(value)
            elif name in ("variants", "data") and isinstance(value, yaml.MappingNode):
                for variant, _ in value.value:
                    _keep_as_written(variant)
        return node


def _keep_as_written(node: yaml.Node) -> None:
    """Tag every scalar under `node` as text, except nulls and the numeric settings."""
    if isinstance(node, yaml.ScalarNode):
        node.tag = node.tag if node.tag.endswith(":null") else yaml.SafeLoader.DEFAULT_SCALAR_TAG
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _keep_as_written(item)
    else:
        for pair in node.value:
            if pair[0].value not in ("<<", "margin", "shift", "rate"):
                _keep_as_written(pair[0])
                _keep_as_written(pair[1])


def read_config(path: Path) -> dict[str, Any]:
    """The settings in a YAML file, and its provenance if a run wrote it."""
    require(path.is_file(), f"There is no config file at {path}.")
    return copy.deepcopy(_parsed(path.read_bytes(), path))


@lru_cache(maxsize=32)  # A command looks at a folder's config many times, and YAML is slow to parse.
def _parsed(content: bytes, path: Path) -> dict[str, Any]:
    check_yaml(content, str(path))
    try:
        config = yaml.load(content, _Loader) or {}
    except yaml.reader.ReaderError as error:
        raise InputError(f"{path} is not Unicode text, from byte {error.position} on. Save it as UTF-8.") from error
    except (yaml.YAMLError, ValueError) as error:
        problem = " ".join(str(error).replace('"<byte string>",', "").split())
        raise InputError(f"{path} is not valid YAML: {problem}") from error
    require(isinstance(config, dict), f"{path} must hold settings, as in `budget: 50`.")
    if provenance(config):
        check_version(path, config[PROVENANCE].get("version"), VERSION)
    return {str(name).replace("-", "_"): _with_current_paths(value) for name, value in config.items()}


def _with_current_paths(value: Any) -> Any:
    """Rewrite each `class_path` as this release spells it, so that a class that has moved doesn't count as another."""
    if isinstance(value, list):
        return [_with_current_paths(item) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {"class_path": current_path(path)} if isinstance(path := value.get("class_path"), str) else {}
    return {key: _with_current_paths(item) for key, item in value.items()} | moved


def provenance(config: Mapping[str, Any]) -> dict[str, Any]:
    """The versions and fingerprints in a config that har-al wrote. Any other config has none."""
    return config[PROVENANCE] if isinstance(config.get(PROVENANCE), dict) else {}


def stored_config(folder: Path) -> dict[str, Any]:
    """The `config.yaml` that har-al wrote into this folder, or an empty dictionary."""
    config = read_config(folder / CONFIG) if (folder / CONFIG).is_file() else {}
    return config if provenance(config) else {}


def stored_provenance(folder: Path) -> dict[str, Any]:
    """The provenance in a folder's `config.yaml`. Where that ends the file, as har-al writes it, only it is parsed."""
    with suppress(OSError, ValueError, yaml.YAMLError):
        _, found, rest = (folder / CONFIG).read_text(encoding="utf-8").rpartition(f"\n{PROVENANCE}:\n")
        check_yaml(found + rest, str(folder / CONFIG), FAST_LOADER)
        if found and (own := provenance(yaml.load(found + rest, FAST_LOADER))).get("version") in range(1, VERSION + 1):
            return own
    return provenance(stored_config(folder))


def presets() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_PRESETS.glob("*.yaml"))}


def file_layers(preset: str | None, config: str | Path | None) -> list[Layer]:
    require(preset in (None, *presets()), f"There is no preset '{preset}'. Choose from {', '.join(presets())}.")
    paths = ([presets()[preset]] if preset else []) + ([Path(config)] if config else [])
    return [(f"{path}: ", read_config(path)) for path in paths]
