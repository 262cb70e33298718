"""Find sensors, devices and units from the names of channels."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from har_al.errors import require


class Triad(NamedTuple):
    """A three-axis sensor: its name, such as `thigh_acc`, and the positions of its x, y and z channels."""

    name: str
    axes: list[int]

    @property
    def device(self) -> str:
        """The prefix that sensors in one housing share."""
        return self.name.rpartition("_")[0]

    @property
    def feels_gravity(self) -> bool:
        return self.name.rpartition("_")[2] == "acc"


def triads(channels: Sequence[str]) -> list[Triad]:
    """The three-axis sensors among `channels`.

    >>> triads(["pressure", "acc_x", "acc_y", "acc_z", "gyro_x"])
    [Triad(name='acc', axes=[1, 2, 3])]
    """
    names = [channel.removesuffix("_x") for channel in channels if channel.endswith("_x")]
    whole = [name for name in names if f"{name}_y" in channels and f"{name}_z" in channels]
    return [Triad(name, [channels.index(f"{name}_{axis}") for axis in "xyz"]) for name in whole]


def accelerometers(channels: Sequence[str]) -> list[Triad]:
    return [triad for triad in triads(channels) if triad.feels_gravity]


def singles(channels: Sequence[str]) -> list[int]:
    """The positions of the channels that belong to no three-axis sensor."""
    taken = {axis for triad in triads(channels) for axis in triad.axes}
    return [position for position in range(len(channels)) if position not in taken]


def channel_groups(channels: Sequence[str]) -> list[tuple[str, list[int]]]:
    """Return the name and positions of each three-axis sensor and then of each other channel, for plotting."""
    return [*triads(channels), *((channels[at], [at]) for at in singles(channels))]


@lru_cache(maxsize=4096)
def unit(channel: str) -> str:
    """Return the unit of a channel's samples; empty where they keep whatever unit the file used.

    >>> unit("thigh_acc_x"), unit("gyro_z"), unit("pressure")
    ('g', 'rad/s', '')
    """
    *_, sensor, axis = "", *channel.split("_")
    return {"acc": "g", "gyro": "rad/s"}.get(sensor, "") if axis in ("x", "y", "z") else ""


def choose(channels: Sequence[str], wanted: Sequence[str] | None, owner: object) -> tuple[str, ...]:
    """Select the `channels` that `wanted` names, in its order: in full, by prefix, or by sensor. None selects all.

    >>> choose(["back_acc_x", "thigh_acc_x", "pressure"], ["pressure", "thigh", "acc"], "S009.csv")
    ('pressure', 'thigh_acc_x', 'back_acc_x')
    """
    if wanted is None:
        return tuple(channels)
    require(wanted, "No channels were chosen. Name at least one, or leave --channels out.")
    found = {
        name: [channel for channel in channels if channel == name]
        or [channel for channel in channels if channel.startswith(f"{name}_")]
        or [channel for channel in channels if f"_{name}_" in channel]
        for name in wanted
    }
    missing = [name for name, matches in found.items() if not matches]
    require(not missing, f"{owner} lacks {', '.join(missing)}. Its channels are {', '.join(channels)}.")
    return tuple(dict.fromkeys(channel for matches in found.values() for channel in matches))
