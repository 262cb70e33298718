"""Counting and reporting the time within recordings that a model gives no label."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import polars as pl

from har_al.errors import InputWarning, first_few
from har_al.progress import log

MUCH_UNLABELLED = 0.01
"""The share of a recording's samples without a label above which there is a warning."""


class UnlabelledTime(NamedTuple):
    """One recording's seconds: those `recorded`, those in `gaps`, and those in stretches too `short` for a window."""

    recorded: float
    gaps: float
    short: float

    @classmethod
    def of(cls, recorded: Sequence[tuple[float, float]], timeline: pl.DataFrame) -> Self:
        """Compare the stretches that have samples with the rows of a timeline, which don't overlap."""
        total = sum(end - start for start, end in recorded)
        labelled = float((timeline["end"] - timeline["start"]).sum())
        gaps = sum(start - end for (_, end), (start, _) in pairwise(recorded))
        return cls(total, gaps, max(0.0, round(total - labelled, 3)))

    @property
    def is_much(self) -> bool:
        return self.short > MUCH_UNLABELLED * self.recorded


def report_unlabelled(times: Mapping[str, UnlabelledTime]) -> None:
    """Name the recordings with time that gets no label, and count it by its cause."""
    if gaps := {name: one.gaps for name, one in times.items() if one.gaps >= 1}:
        log.info("%s, in gaps without samples: %s.", *_listed(gaps))
    if short := {name: one.short for name, one in times.items() if one.short >= 1 or one.is_much}:
        message = "{}, in stretches between gaps that are shorter than a window: {}.".format(*_listed(short))
        if any(one.is_much for one in times.values()):
            warnings.warn(f"{message} `har-al inspect` shows the gaps.", InputWarning, stacklevel=3)
        else:
            log.info("%s", message)


def _listed(seconds: Mapping[str, float]) -> tuple[str, str]:
    worst = sorted(seconds, key=lambda name: -seconds[name])
    each = first_few([f"'{name}' ({_length(seconds[name])})" for name in worst])
    return f"No label for {_length(sum(seconds.values()))}", each


def _length(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
