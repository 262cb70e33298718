"""Keeping the meaning of what release 0.1 stored, whose defaults were different.

A config of version 1 lacks the settings that came later, and the command that began a folder then named none of the
defaults. Both are read on top of the preset that holds that release's defaults.
"""

from typing import Any

from har_al.experiments.settings import PretrainSettings
from har_al.parts import describe
from har_al.representations import Combined, Contrastive

PRESET = "release-0.1"


def defaults_for(kind: type, preset: dict[str, Any]) -> dict[str, Any]:
    """The preset, as one kind of settings had it. Only `pretrain` differed, by an encoder beside the features."""
    if not issubclass(kind, PretrainSettings):
        return preset
    return preset | {"representation": describe(Combined((*Combined.parts, Contrastive()), (*Combined.weights, 0.5)))}


def first_version(provenance: Any) -> int | None:
    """The version of the config that a folder began with, which outlasts the rewriting of its config."""
    return provenance.get("first_version", provenance.get("version")) if isinstance(provenance, dict) else None
