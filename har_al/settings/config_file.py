"""Reading a YAML file of settings, such as a preset or a run's `config.yaml`."""

import re
from pathlib import Path
from typing import Any

import yaml

from har_al.aliases import current_path
from har_al.errors import InputError, require
from har_al.files import check_version
from har_al.parsing import check_yaml
from har_al.results.files import CONFIG

VERSION = 2
PROVENANCE = "provenance"
"""The key of `config.yaml` that holds versions and fingerprints, which are not settings."""


class _Loader(yaml.SafeLoader):
    """A YAML loader that avoids PyYAML's silent surprises.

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
            elif name == "variants" and isinstance(value, yaml.MappingNode):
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
    content = path.read_bytes()
    check_yaml(content, str(path))
    try:
        config = yaml.load(content, _Loader) or {}
    except yaml.reader.ReaderError as error:
        raise InputError(f"{path} is not Unicode text, from byte {error.position} on. Save it as UTF-8.") from error
    except (yaml.YAMLError, ValueError) as error:
        problem = " ".join(str(error).replace('"<byte string>",', "").split())
        raise InputError(f"{path} is not valid YAML: {problem}") from error
    require(isinstance(config, dict), f"{path} must hold settings, as in `budget: 50`.")
    if isinstance(config.get(PROVENANCE), dict):
        check_version(path, config[PROVENANCE].get("version"), VERSION)
    return {str(name).replace("-", "_"): _with_current_paths(value) for name, value in config.items()}


def _with_current_paths(value: Any) -> Any:
    """Each `class_path` as this release writes it, so that a class that has moved doesn't count as another."""
    if isinstance(value, list):
        return [_with_current_paths(item) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {"class_path": current_path(path)} if isinstance(path := value.get("class_path"), str) else {}
    return {key: _with_current_paths(item) for key, item in value.items()} | moved


def begun_at(out: Path) -> int | None:
    """The version of the config that this folder began with. None if it holds none that har-al wrote."""
    provenance = read_config(out / CONFIG).get(PROVENANCE) if (out / CONFIG).is_file() else None
    return provenance.get("first_version", provenance.get("version")) if isinstance(provenance, dict) else None
