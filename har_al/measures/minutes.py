"""Each day's minutes: worn, in each class, missing, and with the missing ones filled in."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.measures.base import Activities, Column, Measure, PersonDays
from har_al.readers.times.dates import DAY
from har_al.signals.intervals import time_between
from har_al.signals.wear import NOT_WORN

MINUTE_EDGES = np.arange(0, DAY + 1, 60, dtype=np.float64)

WORN = pl.col("label") != NOT_WORN
_FAULTY = WORN & pl.col("faulty")


def minutes_where(condition: pl.Expr) -> pl.Expr:
    """The minutes of a timeline's rows that meet the condition."""
    return pl.col("seconds").filter(condition).sum() / 60


def in_each_activity(activities: Activities, prefix: str, condition: pl.Expr = WORN) -> Iterator[pl.Expr]:
    for name, word in activities.words.items():
        yield minutes_where(pl.col("label").is_in(list(activities.members[name])) & condition).alias(prefix + word)


def activity_columns(activities: Activities, prefix: str, unit: str, meaning: str) -> Iterator[Column]:
    """A column for each class and group. Its description takes the place of {} in the `meaning`."""
    for name, word in activities.words.items():
        yield Column(prefix + word, unit, meaning.format(activities.described(name)), activities=(name,))


class WearTime(Measure):
    def columns(self, activities: Activities) -> Iterator[Column]:
        yield Column("wear_minutes", "min", "Time when the sensor was worn: the sum of the classes' minutes.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        return person.timeline.group_by("day").agg(wear_minutes=minutes_where(WORN))


@dataclass(frozen=True)
class ValidDay(Measure):
    hours: float
    exclude_faulty: bool
    needs_whole_days = True

    def columns(self, activities: Activities) -> Iterator[Column]:
        sound = ", with no faulty minutes" * self.exclude_faulty
        yield Column("valid", "1 or 0", f"Whether the sensor was worn for {self.hours:g} hours or more{sound}.", False)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        wear, sound = minutes_where(WORN), (minutes_where(_FAULTY) == 0) | (not self.exclude_faulty)
        return person.timeline.group_by("day").agg(valid=(wear >= 60 * self.hours - 5e-4) & (wear > 0) & sound)


class ClassMinutes(Measure):
    def columns(self, activities: Activities) -> Iterator[Column]:
        yield from activity_columns(activities, "minutes_", "min", "Time in {}, as measured.")
        yield Column("not_worn_minutes", "min", "Time when the sensor recorded but was not worn.")
        yield Column("gap_minutes", "min", "Time with no recording.")
        meaning = "Worn, not worn and gaps together. From midnight, it is 1440 unless the clock was changed."
        yield Column("day_minutes", "min", meaning, averaged=False)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        totals = person.timeline.group_by("day").agg(
            *in_each_activity(person.activities, "minutes_"),
            not_worn_minutes=minutes_where(~WORN),
            recorded=pl.sum("seconds"),
        )
        return totals.join(person.days, on="day").with_columns(
            gap_minutes=(pl.col("seconds") - pl.col("recorded")).clip(0) / 60, day_minutes=pl.col("seconds") / 60
        )


@dataclass(frozen=True)
class DayOfWeek(Measure):
    weekend: tuple[int, ...]

    def columns(self, activities: Activities) -> Iterator[Column]:
        yield Column("day_of_week", "", "Empty without a clock.")
        yield Column("weekend", "1 or 0", "Whether the day begins on a weekend day. Empty without a clock.", False)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        date = pl.col("date").dt
        return person.days.with_columns(
            day_of_week=date.strftime("%A"), weekend=(date.weekday() - 1).is_in(list(self.weekend))
        )


@dataclass(frozen=True)
class FilledMinutes(Measure):
    exclude_faulty: bool
    needs_whole_days = True

    def columns(self, activities: Activities) -> Iterator[Column]:
        meaning = "Time in {}, with missing time filled in from the same minute of the person's other days."
        yield from activity_columns(activities, "filled_", "min", meaning)
        yield Column("unfilled_minutes", "min", "Unworn time and gaps for which no other day was worn at that time.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        days, activities, classes = person.days["day"].to_list(), person.activities, list(person.activities.classes)
        worn = np.zeros((len(days), len(classes), len(MINUTE_EDGES) - 1))
        for (day, label), own in person.timeline.filter(WORN).group_by("day", "label"):
            spent = time_between(own["start"].to_numpy(), own["end"].to_numpy(), MINUTE_EDGES)
            worn[days.index(day), classes.index(label)] = np.where(spent > 1e-5, spent, 0)
        faulty = person.timeline.filter(_FAULTY & self.exclude_faulty)["day"].to_list()
        usable = person.days["date"].is_not_null() & ~person.days["day"].is_in(faulty)
        filled = (worn.sum(axis=2) + _imputed(worn, person.capacity, usable.to_numpy())) / 60
        members = np.array([[name in own for name in classes] for own in activities.members.values()], dtype=float)
        return person.days.with_columns(
            **{f"filled_{word}": one for word, one in zip(activities.words.values(), members @ filled.T, strict=True)},
            unfilled_minutes=(person.capacity.sum(axis=1) / 60 - filled.sum(axis=1)).clip(0),
        )


def _imputed(
    worn: NDArray[np.float64], capacity: NDArray[np.float64], usable: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Impute missing seconds, shaped (day, class), from the same minute of the person's other `usable` days."""
    others = (worn[usable].sum(axis=0) - worn).clip(0) * usable[:, None, None]
    total = others.sum(axis=1, keepdims=True)
    usual = np.divide(others, total, out=np.zeros_like(others), where=total > 1e-3)
    return (usual * (capacity - worn.sum(axis=1)).clip(0)[:, None]).sum(axis=2)


class FaultyTime(Measure):
    def columns(self, activities: Activities) -> Iterator[Column]:
        meaning = "Worn time from a sensor with a dead axis, or far from 1 g at rest."
        yield Column("faulty_minutes", "min", meaning, averaged=False)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        return person.timeline.group_by("day").agg(faulty_minutes=minutes_where(_FAULTY))
