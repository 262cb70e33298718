"""Which intensities each activity allows, and how well labels agree with that."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.signals.intensity import LEVELS, MINUTE, accelerometer, clock_times, cut_points, minute_levels
from har_al.signals.intervals import UNKNOWN, Intervals
from har_al.signals.recording import Recording

_TABLE = (
    ("sleeping, lying, sitting, car, in a car, sitting in a car", LEVELS[:2]),
    ("standing, shuffling, moving, moving about, walking around, coasting seated, coasting standing", LEVELS[:3]),
    ("walk, a walk, taking a walk, walking", LEVELS[1:3]),
    ("stairs down, stairs up, cycling, cycling seated, cycling standing", LEVELS[1:]),
    ("jogging, running", LEVELS[3:]),
)


def _usual_table() -> dict[str, list[str]]:
    return {name: list(allowed) for names, allowed in _TABLE for name in names.split(", ")}


def _plain(name: object) -> str:
    return re.sub(r"[\s_-]+", " ", str(name)).strip().casefold()


@dataclass(frozen=True)
class AllowedIntensity:
    """The levels of intensity at which each activity is possible.

    >>> AllowedIntensity().permits(["Sitting", "jogging", "yoga"]).astype(int)
    array([[1, 1, 0, 0],
           [0, 0, 0, 1],
           [1, 1, 1, 1]])

    Args:
        model: The cut points, as in `har-al intensity`.
        allowed: Each class's levels, of sedentary, light, moderate and vigorous. List the calmest class first.
    """

    model: str = "esliger-waist"
    allowed: dict[str, list[str]] = field(default_factory=_usual_table)

    def __post_init__(self) -> None:
        cut_points(self.model)
        for name, allowed in self.allowed.items():
            require(
                allowed and set(allowed) <= set(LEVELS),
                f"The intensity table gives '{name}' {allowed}. List one or more of {', '.join(LEVELS)}.",
            )
            first = next(other for other in self.allowed if _plain(other) == _plain(name))
            require(first == name, f"The intensity table has both '{first}' and '{name}', which are one. Keep either.")

    def ranks(self, classes: Sequence[str]) -> NDArray[np.intp]:
        """Return each class's position in the table, or `UNKNOWN`. Case, spaces, dashes and underscores are ignored."""
        places = {_plain(name): place for place, name in enumerate(self.allowed)}
        return np.array([places.get(_plain(name), UNKNOWN) for name in classes], dtype=np.intp)

    def warn_of_blind_spots(self, classes: Sequence[str], channels: Sequence[str]) -> str:
        """Warn if there is no accelerometer or a class is not in the table. Returns the warning, or an empty string."""
        missing = [f"'{name}'" for name, rank in zip(classes, self.ranks(classes), strict=True) if rank == UNKNOWN]
        message = ""
        if not accelerometer(channels):
            message = f"No intensity is known or checked, since there is no accelerometer among {', '.join(channels)}."
        elif missing:
            message = (
                f"Not in the intensity table, and so allowed at any intensity and left out of the consistency and the "
                f"C-index: {', '.join(missing)}. Give a table that has them as labeller.intensity.allowed."
            )
        if message:
            warnings.warn(message, InputWarning, stacklevel=2)
        return message

    def permits(self, classes: Sequence[str]) -> NDArray[np.bool_]:
        """Return whether each class allows each level, shaped (class, level). A class not in the table allows all."""
        rows = [[level in allowed for level in LEVELS] for allowed in (*self.allowed.values(), LEVELS)]
        return np.array(rows)[self.ranks(classes)]

    def consistency(self, labels: NDArray[np.intp], levels: NDArray[np.intp], classes: Sequence[str]) -> pl.DataFrame:
        """Tabulate the windows `checked` and the share at an allowed level: overall (a null `label`), then by class.

        A window is checked if its level is known and its class is in the table.
        """
        checked = (levels != UNKNOWN) & (self.ranks(classes)[labels] != UNKNOWN)
        fitting = checked & self.permits(classes)[labels, levels]
        counts, fits = (np.bincount(labels[chosen], minlength=len(classes)) for chosen in (checked, fitting))
        table = pl.DataFrame(
            {"label": [None, *classes], "checked": [counts.sum(), *counts], "fits": [fits.sum(), *fits]}
        )
        return table.select("label", "checked", consistency=(pl.col("fits") / pl.col("checked")).fill_nan(None))

    def conflicts(self, diary: Intervals, recordings: Sequence[Recording]) -> pl.DataFrame:
        """Return the diary's entries that have minutes at a level that their class doesn't allow, the most first.

        Only minutes wholly inside an entry count, since a shared minute may owe its level to the other activity.
        """
        rows = []
        for recording in recordings:
            entries = diary.table.filter(recording=recording.name)
            levels = minute_levels(recording, self.model) if len(entries) else np.empty(0, dtype=np.intp)
            times = clock_times(recording, entries["start"].to_numpy()).dt.round("1s").dt.to_string("%F %T")
            for entry, time, permitted in zip(
                entries.rows(), times, self.permits(entries["label"].to_list()), strict=True
            ):
                inside = levels[max(0, int(np.ceil(entry[1] / MINUTE - 1e-6))) : max(0, int(entry[2] / MINUTE + 1e-6))]
                known = inside[inside != UNKNOWN]
                if len(odd := known[~permitted[known]]):
                    found, allowed = (", ".join(np.array(LEVELS)[at]) for at in (np.unique(odd), permitted))
                    rows.append((*entry, len(known), len(odd), found, allowed, time))
        extra = {
            "minutes": pl.Int64,
            "not_allowed": pl.Int64,
            "found": pl.String,
            "allowed": pl.String,
            "time": pl.String,
        }
        table = pl.DataFrame(rows, {**diary.table.schema, **extra}, orient="row")
        return table.sort("not_allowed", descending=True, maintain_order=True)
