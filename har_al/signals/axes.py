"""Renaming the axes of a device that was worn another way round."""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from har_al.errors import InputWarning, require
from har_al.signals.channels import triads
from har_al.signals.chunks import transformed
from har_al.signals.recording import Recording

_MAPPING = re.compile(r"(?:([^:]+):)?([+-]?[xyz]),([+-]?[xyz]),([+-]?[xyz])")


def remapped(recordings: Sequence[Recording], mappings: Mapping[str, str]) -> tuple[Recording, ...]:
    """Remap the axes of each recording, by the mapping for its name or else for its person.

    `-y,x,z` makes the new x of the old y, negated, and the new y of the old x. It applies to every three-axis sensor,
    unless it names a device, as in `thigh:-y,x,z`. Semicolons separate the mappings of several devices.
    """
    warn_of_unused_mappings(recordings, mappings)
    return tuple(remap(one, mappings) for one in recordings)


def remap(recording: Recording, mappings: Mapping[str, str]) -> Recording:
    """Remap the axes of one recording, by the mapping for its name or else for its person. See `remapped`."""
    by_name = {str(name): mapping for name, mapping in mappings.items()}
    mapping = by_name.get(recording.name, by_name.get(recording.person))
    return recording if mapping is None else _remap(recording, mapping)


def warn_of_unused_mappings(recordings: Sequence[Recording], mappings: Mapping[str, str]) -> None:
    """Warn of the mappings that apply to none of these recordings."""
    if recordings and (
        unknown := set(map(str, mappings)) - {name for one in recordings for name in (one.name, one.person)}
    ):
        warnings.warn(
            f"--reading.axes names no recording or person here: {', '.join(sorted(unknown))}. "
            f"The recordings have names like '{recordings[0].name}'.",
            InputWarning,
            stacklevel=3,
        )


def _remap(recording: Recording, mapping: str) -> Recording:
    place = f"--reading.axes has '{mapping}' for '{recording.name}'"
    sources, signs = np.arange(len(recording.channels)), np.ones(len(recording.channels), dtype=np.float32)
    for text in mapping.replace(" ", "").split(";"):
        match = _MAPPING.fullmatch(text)
        device, *axes = match.groups() if match else (None,)
        require(
            len({axis[-1] for axis in axes}) == 3,
            f"{place}. Name each of x, y and z once, with its sign, as in '-x,-y,z' or 'thigh:y,-x,z'.",
        )
        sensors = [triad for triad in triads(recording.channels) if device in (None, triad.device)]
        require(sensors, f"{place}, which has no such three-axis sensor among {', '.join(recording.channels)}.")
        for sensor in sensors:
            sources[sensor.axes] = [sensor.axes["xyz".index(axis[-1])] for axis in axes]
            signs[sensor.axes] = [-1 if axis.startswith("-") else 1 for axis in axes]
    return transformed(recording, lambda samples: samples[:, sources] * signs)
