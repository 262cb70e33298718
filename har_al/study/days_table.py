"""Build the summary's tables `days.csv` and `people.csv`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.times.dates import DAY
from har_al.reports.figures.daily_timelines import time_between
from har_al.signals.wear import NOT_WORN
from har_al.study.data_dictionary import PERSON, Column, column_words
from har_al.study.settings import WEEKDAYS, SummarySettings

_MINUTES = np.arange(0, DAY + 1, 60, dtype=np.float64)
_TOUCHING = 1.0  # Seconds between two recordings that a bout may cross.
_THURSDAY = 3  # The weekday of 1 January 1970.
_NO_MEAN = ("day_minutes", "faulty_minutes")
_KINDS = {"weekday": 0, "weekend": 1}


@dataclass(frozen=True, eq=False)
class DayTable:
    """Defines the columns of `days.csv`, and computes its rows.

    To add a column, put it in `columns`, and its values at the same position in `rows`.

    Attributes:
        activities: The classes in each class or group.
    """

    classes: Sequence[str]
    activities: Mapping[str, Sequence[str]]
    settings: SummarySettings

    @cached_property
    def words(self) -> dict[str, str]:
        """Each activity's name in the form used in column names."""
        return column_words(self.activities)

    @cached_property
    def columns(self) -> list[Column]:
        named = [(self.words[name], self._described(name)) for name in self.activities]
        hours, sound = self.settings.valid_hours, ", with no faulty minutes" * self.settings.exclude_faulty
        return [
            PERSON,
            Column("day", "", "The date on which the day begins. Without a clock, 24 hours from the first sample."),
            Column("wear_minutes", "min", "Time when the sensor was worn: the sum of the classes' minutes."),
            Column("valid", "1 or 0", f"Whether the sensor was worn for {hours:g} hours or more{sound}."),
            *(Column(f"minutes_{word}", "min", f"Time in {what}, as measured.") for word, what in named),
            Column("not_worn_minutes", "min", "Time when the sensor recorded but was not worn."),
            Column("gap_minutes", "min", "Time with no recording."),
            Column("day_minutes", "min", "Worn, not worn and gaps together: 1440, unless the clock was changed."),
            Column("day_of_week", "", "Empty without a clock."),
            Column("weekend", "1 or 0", "Whether the day begins on a weekend day. Empty without a clock."),
            *(
                Column(
                    f"filled_{word}",
                    "min",
                    f"Time in {what}, with missing time filled in from the same minute of the person's other days.",
                )
                for word, what in named
            ),
            Column("unfilled_minutes", "min", "Unworn time and gaps for which no other day was worn at that time."),
            *(column for word, what in named for column in self._bout_columns(word, what)),
            Column("faulty_minutes", "min", "Worn time from a sensor with a dead axis, or far from 1 g at rest."),
        ]

    def emptied(self, days: pl.DataFrame, activities: Iterable[str], unless_labelled: bool) -> pl.DataFrame:
        """Empty the cells of these activities, whose time is unknown, except perhaps on days that have some."""
        for word in map(self.words.__getitem__, activities):
            names = [f"minutes_{word}", f"filled_{word}", *(column.name for column in self._bout_columns(word, ""))]
            days = days.with_columns(
                pl.when((pl.col(names[0]) > 0) & unless_labelled).then(pl.col(name)) for name in names
            )
        return days

    def rows(self, parts: pl.DataFrame, changes: Sequence[tuple[float, float]]) -> pl.DataFrame:
        """Compute one person's rows, from their timeline split by `by_day` and their clock's `wall_changes`.

        `parts` may have a column `faulty`, which marks the recordings whose signal can't be right.
        """
        days = parts.unique("day", keep="first").sort("calendar", "number")
        day = parts["day"].cast(pl.Enum(days["day"])).to_physical().to_numpy().astype(np.intp)
        clocked, number = days["clocked"].to_numpy(), days["number"].to_numpy()
        capacity = np.array(
            [self._capacity(one, changes if dated else []) for one, dated in zip(number, clocked, strict=True)]
        )
        spent = self._by_minute(parts, day, len(days))
        worn, unworn = spent[:, :-1], spent[:, -1].sum(axis=1)
        is_faulty = pl.col("faulty") & (pl.col("label") != NOT_WORN) if "faulty" in parts else False
        faulty = np.bincount(day, parts.select((pl.col("end") - pl.col("start")) * is_faulty).to_series(), len(days))
        sound = (faulty == 0) | (not self.settings.exclude_faulty)
        filled = worn.sum(axis=2) + _imputed(worn, capacity, clocked & sound)
        wear, length, weekday = worn.sum(axis=(1, 2)), capacity.sum(axis=1), (number + _THURSDAY) % 7
        members = np.array([[name in own for own in self.activities.values()] for name in self.classes], dtype=float)
        dated = [one if has_clock else None for one, has_clock in zip(weekday.tolist(), clocked, strict=True)]
        weekend = self.settings.weekend_days
        values = [
            days["person"],
            days["day"],
            wear / 60,
            (wear >= 3600 * self.settings.valid_hours - 0.03) & (wear > 0) & sound,
            *(worn.sum(axis=2) @ members / 60).T,
            unworn / 60,
            (length - wear - unworn).clip(0) / 60,
            length / 60,
            pl.Series([None if one is None else WEEKDAYS[one].capitalize() for one in dated], dtype=pl.String),
            pl.Series([None if one is None else one in weekend for one in dated], dtype=pl.Boolean),
            *(filled @ members / 60).T,
            (length - filled.sum(axis=1)).clip(0) / 60,
            *(one for own in self.activities.values() for one in self._bout_values(parts, own, day, len(days))),
            faulty / 60,
        ]
        table = pl.DataFrame({column.name: value for column, value in zip(self.columns, values, strict=True)})
        return table.with_columns(pl.col(pl.Boolean).cast(pl.Int64))

    def _described(self, activity: str) -> str:
        classes = self.activities[activity]
        return f"'{activity}'" if activity in self.classes else f"the group '{activity}' ({', '.join(classes)})"

    def _capacity(self, number: int, changes: Sequence[tuple[float, float]]) -> NDArray[np.float64]:
        """The seconds in each minute that the clock shows on a day: 0 if it skips the minute, 120 if it repeats it."""
        seconds = np.diff(_MINUTES)
        for wall, shift in changes:
            edges = np.sort([wall, wall + shift]) - number * DAY - self.settings.day_start_seconds
            seconds -= np.sign(shift) * time_between(edges[:1], edges[1:], _MINUTES)
        return seconds

    def _by_minute(self, parts: pl.DataFrame, day: NDArray[np.intp], count: int) -> NDArray[np.float64]:
        """Sum the seconds of each label, shaped (day, label, minute of the day). The last label is `NOT_WORN`."""
        labels = [*self.classes, NOT_WORN]
        spent = np.zeros((count, len(labels), len(_MINUTES) - 1))
        for (position, label), own in parts.with_columns(position=day).group_by("position", "label"):
            spent[position, labels.index(label)] = time_between(
                own["start"].to_numpy(), own["end"].to_numpy(), _MINUTES
            )
        return np.where(spent > 1e-5, spent, 0)

    @cached_property
    def _bout_minutes(self) -> list[float]:
        return sorted(set(self.settings.bout_minutes))

    def _bout_columns(self, word: str, what: str) -> Iterator[Column]:
        for minutes in self._bout_minutes:
            suffix, kind = (
                f"{minutes:g}min_{word}".replace(".", "p"),
                f"bouts of {what} that last {minutes:g} min or more",
            )
            yield Column(f"bouts_{suffix}", "count", f"The {kind}, on the day that they begin.")
            yield Column(f"in_bouts_{suffix}", "min", f"This day's time in {kind}.")
        yield Column(
            f"longest_{word}", "min", f"The whole length of the longest bout of {what} that begins on this day."
        )
        yield Column(f"breaks_{word}", "count", f"Changes from {what} straight to another class.")

    def _bout_values(
        self, parts: pl.DataFrame, classes: Sequence[str], day: NDArray[np.intp], count: int
    ) -> Iterator[NDArray[np.number]]:
        """Yield each day's values for the columns of `_bout_columns`. A bout is an unbroken run of any of `classes`."""
        seconds, steady = (parts["end"] - parts["start"]).to_numpy(), parts["steady"].to_numpy()
        member, worn = parts["label"].is_in(list(classes)).to_numpy(), (parts["label"] != NOT_WORN).to_numpy()
        touching = (steady[1:] - steady[:-1] - seconds[:-1] < _TOUCHING) & (np.diff(parts["calendar"].to_numpy()) == 0)
        follows_member = np.append(False, touching & member[:-1])
        begins = member & ~follows_member
        bout = begins.cumsum()
        length = np.bincount(bout, seconds * member)[bout] * member  # Of the whole bout that each part belongs to.
        for minutes in self._bout_minutes:
            long = length >= 60 * minutes - 1e-4
            yield np.bincount(day[begins & long], minlength=count)
            yield np.bincount(day, seconds * long, count) / 60
        longest = np.zeros(count)
        np.maximum.at(longest, day[begins], length[begins])
        yield longest / 60
        yield np.bincount(day[follows_member & worn & ~member], minlength=count)


def _imputed(
    worn: NDArray[np.float64], capacity: NDArray[np.float64], clocked: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """Impute missing seconds, shaped (day, class), from the same minute of the person's other days with a clock."""
    others = (worn[clocked].sum(axis=0) - worn).clip(0) * clocked[:, None, None]
    total = others.sum(axis=1, keepdims=True)
    usual = np.divide(others, total, out=np.zeros_like(others), where=total > 1e-3)
    return (usual * (capacity - worn.sum(axis=1)).clip(0)[:, None]).sum(axis=2)


def people_columns(layout: DayTable) -> list[Column]:
    return [PERSON, *(column for column, _ in _aggregates(layout))]


def people_table(people: Sequence[str], days: pl.DataFrame, layout: DayTable) -> pl.DataFrame:
    """Build `people.csv`. A person without a valid day has no means, and one without any day has counts of 0."""
    found = days.group_by("person").agg(value.alias(column.name) for column, value in _aggregates(layout))
    table = pl.DataFrame({"person": people}).join(found, on="person", how="left", maintain_order="left")
    return table.with_columns(pl.col(pl.Boolean, pl.get_index_type()).fill_null(0).cast(pl.Int64))


def _aggregates(layout: DayTable) -> list[tuple[Column, pl.Expr]]:
    """List the columns of `people.csv`, each with the expression that computes it from one person's days."""
    settings, valid = layout.settings, pl.col("valid") == 1
    on = {kind: valid & (pl.col("weekend") == flag) for kind, flag in _KINDS.items()}
    measures = [column for column in layout.columns if column.unit in ("min", "count") and column.name not in _NO_MEAN]
    main = [column for column in measures if column.name.startswith(("wear_", "minutes_", "filled_"))]
    enough = (valid.sum() >= settings.valid_days) & (on["weekend"].sum() >= settings.valid_weekend_days)
    criteria = f"{settings.valid_days} or more valid days, {settings.valid_weekend_days} or more of them on a weekend"

    def mean(column: Column, chosen: pl.Expr, kind: str = "") -> tuple[Column, pl.Expr]:
        meaning = f"The mean of {column.name} in days.csv over valid {kind.replace('end', 'end day') or 'day'}s."
        name = f"{kind}_{column.name}".lstrip("_")
        values = pl.col(column.name).filter(chosen)
        return Column(name, column.unit, meaning), pl.when(values.null_count() == 0).then(values.mean())

    counts = [
        (Column("included", "1 or 0", f"Whether the person has {criteria}."), enough),
        (Column("recorded_days", "count", "Days with any recording."), pl.len()),
        (Column("valid_weekdays", "count", "Valid days that are weekdays."), on["weekday"].sum()),
        (Column("valid_weekend_days", "count", "Valid days that are weekend days."), on["weekend"].sum()),
    ]
    first = (Column("valid_days", "count", "Days that are valid in days.csv."), valid.sum())
    return [
        first,
        *(mean(column, valid) for column in measures),
        *counts,
        *(mean(column, on[kind], kind) for kind in _KINDS for column in main),
    ]
