"""Work out which of a study's classes are on foot, lying or sleep, and where the sensor was."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
import polars as pl

from har_al.learners.correction import parent_of
from har_al.model_names import SHIPPED
from har_al.models import Model
from har_al.models.timeline import containing
from har_al.representations.resampled import PLACEMENTS, is_named_after
from har_al.signals import NOT_WORN, Recording
from har_al.signals.channels import Triad, accelerometers

ON_FOOT = ("walking", "running", "stairs")
_KINDS = ("lying", "sitting", "standing", "cycling", *ON_FOOT)
_SLEEP = r"(a|night)?sleep(ing)?|nap(ping)?|schlaf(en)?|sommeil|dormir|sueño|sonno|sono|sla(ap|pen)|s[øö][vm]n"
_BESIDE_SLEEP = ("night", "day", "daytime", "time", "period", "in", "bed", "lying", "deep", "light", "rem", "nrem")
_STEPPING = 0.2  # The share of its seconds with a step, from which a class of an unknown name is on foot.
_EXAMPLES = 40  # Windows of each such class, in each recording, that a starter model checks for cycling.

Gait = tuple[float, float, float]
"""A class's seconds, those of them with a step, and those with a step that look like cycling."""


def kind_of(name: str) -> str | None:
    """The starter models' class, or sleep, that a name stands for.

    >>> [kind_of(name) for name in ("brisk walk", "Schlafen", "night_sleep", "trying to sleep", "chores")]
    ['walking', 'sleep', 'sleep', None, None]
    """
    words = re.findall(r"[^\W\d_]+", name.casefold())
    telling = [word for word in words if word not in _BESIDE_SLEEP]
    is_sleep = len(telling) == 1 and re.fullmatch(_SLEEP, telling[0])
    return "sleep" if is_sleep else parent_of(name, _KINDS)


def _named_placement(sensor: Triad) -> str | None:
    return next((place for place in PLACEMENTS if is_named_after(sensor, place)), None)


def measured_sensor(channels: Sequence[str]) -> Triad | None:
    """The accelerometer for sleep, intensity and steps: the wrist's, or else the thigh's, or else the first."""
    ranks: dict[str | None, int] = {"wrist": 0, "thigh": 1}
    return min(accelerometers(channels), key=lambda sensor: ranks.get(_named_placement(sensor), 2), default=None)


def placement_of_model(model: Model) -> str | None:
    """Where the measured sensor is worn, if the model's starter or the sensor's name shows it."""
    if model.resampler and model.resampler.placement:
        return model.resampler.placement
    sensor, starter = measured_sensor(model.channels), model.card.name.partition("-")[0] if model.card else ""
    return (_named_placement(sensor) if sensor else None) or (starter if starter in PLACEMENTS else None)


def gaits(recording: Recording, axes: list[int], movement: pl.DataFrame, timeline: pl.DataFrame) -> dict[str, Gait]:
    """Describe the gait in each of a timeline's classes whose name doesn't tell whether it is on foot."""
    names = [name for name in timeline["label"].unique(maintain_order=True) if name != NOT_WORN and not kind_of(name)]
    if not (names and movement["steps"].count()):
        return {}
    rows = containing(timeline.select("start", "end").to_numpy(), np.arange(0.5, len(movement), dtype=np.float64))
    found, has_step = {}, movement["steps"].to_numpy() > 0
    for name in names:
        own = (timeline["label"] == name).to_numpy()[rows] & (rows >= 0)
        stepping = np.flatnonzero(own & has_step)
        some = stepping[:: len(stepping) // _EXAMPLES + 1].tolist()
        found[name] = float(own.sum()), float(len(stepping)), len(stepping) * _cycling_share(recording, axes, some)
    return found


def _cycling_share(recording: Recording, axes: list[int], seconds: Sequence[int]) -> float:
    """The share of these seconds that the thigh model takes for cycling. Elsewhere, pedalling looks less like steps."""
    starts, windows = np.array([segment.start for segment in recording.segments]), []
    for second in seconds:
        length = math.ceil((_thigh().length + 1) / _thigh().rate * recording.rate)
        segment = recording.segments[max(0, int(starts.searchsorted(second, side="right")) - 1)]
        first = max(0, round((second - 1 - segment.start) * recording.rate))
        if len(samples := segment.samples[first : first + length, axes]) == length:
            windows.append(samples.T)
    if not windows:
        return 0.0
    probs = _thigh().predict_proba(np.array(windows), rate=recording.rate, channels=["acc_x", "acc_y", "acc_z"])
    return float((probs.argmax(axis=1) == _thigh().classes.index("cycling")).mean())


@cache
def _thigh() -> Model:
    return Model.load(SHIPPED / "thigh-1.ckpt")


@dataclass(frozen=True)
class ClassKinds:
    """The kind of each class: one of the starter models' classes, sleep, or None if that is unknown."""

    kinds: Mapping[str, str | None]

    @classmethod
    def of(cls, classes: Sequence[str], renamed: Mapping[str, str | None], found: Iterable[Mapping[str, Gait]]) -> Self:
        """Judge each class by its name, then by its name in the model, and then by its `gaits` in all recordings."""
        totals = defaultdict[str, np.ndarray](lambda: np.zeros(3))
        for label, gait in (item for one in found for item in one.items()):
            totals[label] += gait
        kinds = {one: kind_of(one) for one in classes}
        for former, name in renamed.items():
            seconds, stepping, cycling = totals[former]
            moving = ("cycling" if 2 * cycling > stepping else "walking") if stepping > _STEPPING * seconds else None
            if name in kinds:
                kinds[name] = kinds[name] or kind_of(former) or moving
        return cls(kinds)

    def named(self, *kinds: str) -> list[str]:
        """The classes of these kinds."""
        return [name for name, kind in self.kinds.items() if kind in kinds]
