"""The base class of measures, and what a measure is given."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.measures.epochs import in_epochs
from har_al.parts import Part
from har_al.signals.wear import NOT_WORN

_LONGEST = 32  # Bytes of an activity's name in a column's, which SPSS limits to 64.
_TOUCHING = 1.0  # Seconds between two recordings that a bout may cross.


class Column(NamedTuple):
    """A column of a table, as `dictionary.csv` explains it.

    Attributes:
        unit: Such as `min`, `count` or `mg`. It is empty for text.
        averaged: Whether `people.csv` has its mean over valid days. Text has none.
        activities: The classes or groups that it is about. It is empty if the model never learned one of them.
    """

    name: str
    unit: str
    meaning: str
    averaged: bool = True
    activities: tuple[str, ...] = ()


def column_words(names: Iterable[str]) -> dict[str, str]:
    """Turn each name into a form that R and SPSS accept in a column's name. No two differ only in their case.

    >>> column_words(["Stairs (up)", "stairs-up", "går", "?"])
    {'Stairs (up)': 'Stairs_up', 'stairs-up': 'stairs_up_2', 'går': 'går', '?': 'class'}
    """
    words: dict[str, str] = {}
    for name in names:
        plain = re.sub(r"\W+", "_", unicodedata.normalize("NFKC", name))
        word = stem = plain.encode()[:_LONGEST].decode(errors="ignore").strip("_") or "class"
        taken, number = {other.casefold() for other in words.values()}, 1
        while word.casefold() in taken:
            number += 1
            word = f"{stem}_{number}"
        words[name] = word
    return words


@dataclass(frozen=True, eq=False)
class Activities:
    """A study's classes, and its groups of them.

    Attributes:
        members: The classes of each activity: first each class alone, and then each group.
        on_foot: The classes in which steps are counted.
    """

    classes: Sequence[str]
    members: Mapping[str, Sequence[str]]
    on_foot: Sequence[str] = ()

    @cached_property
    def words(self) -> dict[str, str]:
        """Each activity's name in the form for a column's name."""
        return column_words(self.members)

    def described(self, name: str) -> str:
        """An activity's name for a column's meaning."""
        return f"'{name}'" if name in self.classes else f"the group '{name}' ({', '.join(self.members[name])})"


@dataclass(frozen=True, eq=False)
class PersonDays:
    """One person's days, or one part of each of them, such as school hours.

    Attributes:
        days: A row for each `day`, with its `date`, which is null without a clock, and its length in `seconds`.
        timeline: The labelled stretches in order, each with its `day`, `label` and length in `seconds`, and whether it
            is `in_sleep_period`. `steady` is its start in seconds, on a scale that ignores changes of the clock.
        each_second: A row for each recorded second. Use `epochs`, which also describes the columns.
        capacity: The seconds that the clock spends in each of its 1,440 minutes, shaped (day, minute).
    """

    person: str
    activities: Activities
    days: pl.DataFrame
    timeline: pl.DataFrame
    each_second: pl.DataFrame = field(repr=False)
    capacity: NDArray[np.float64] = field(repr=False)
    _epochs: dict[int, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def epochs(self, seconds: int = 5) -> pl.DataFrame:
        """The worn time in epochs that count from each recording's first sample. The end of a day cuts one short.

        Each has its `day`, `recording`, `start`, `end`, `time` on the clock, `steady` start, `worn_seconds`, commonest
        `label`, `steps`, and whether it is `asleep` and `in_sleep_period`. The calibrated acceleration gives `enmo_mg`,
        the axes' means `x_mg`, `y_mg` and `z_mg`, and `sd_mg`, the mean of each second's standard deviation. What is
        unknown is null.
        """
        if seconds not in self._epochs:
            self._epochs[seconds] = in_epochs(self.each_second.filter(pl.col("label") != NOT_WORN), seconds, "day")
        return self._epochs[seconds]


class Measure(Part, ABC):
    """Columns of `days.csv`. They also reach `people.csv`, `day_parts.csv` and `dictionary.csv`.

    Attributes:
        needs_whole_days: Whether to leave it out of `day_parts.csv`.
    """

    needs_whole_days: ClassVar[bool] = False

    @abstractmethod
    def columns(self, activities: Activities) -> Iterable[Column]:
        """Declare the columns."""

    @abstractmethod
    def compute(self, person: PersonDays) -> pl.DataFrame:
        """Return a table with `day` and the declared columns. A day without a row gets empty cells."""


def unbroken(rows: pl.DataFrame, seconds: str) -> NDArray[np.intp]:
    """Number the stretches of worn time without a gap, in rows of these lengths. An unworn row has its own number."""
    worn, gaps = (rows["label"] != NOT_WORN).to_numpy(), np.diff(rows["steady"]) - rows[seconds].to_numpy()[:-1]
    return np.append(0, ((gaps >= _TOUCHING) | ~worn[1:] | ~worn[:-1]).cumsum())[: len(rows)]
