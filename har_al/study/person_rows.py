"""Compute one person's rows of the tables of days, parts of days, nights and epochs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from har_al.errors import InputWarning
from har_al.measures import PersonDays
from har_al.measures.epochs import in_epochs
from har_al.models.timeline import containing
from har_al.readers.study_calendar import PersonCalendar
from har_al.readers.times.dates import DAY
from har_al.study.data_dictionary import EPOCHS, typed
from har_al.study.days_table import DayTable
from har_al.study.nights_table import NIGHTS, PersonNights
from har_al.study.person_timeline import PersonTimeline, spans
from har_al.study.sleep_periods import SleepFinder


@dataclass(eq=False)
class PersonRows:
    """One person's rows. A table is None if they have none in it.

    Attributes:
        diary: Their sleep periods on the clock.
    """

    timeline: PersonTimeline
    layout: DayTable
    calendar: PersonCalendar
    diary: Sequence[tuple[float, float]]
    placement: str | None

    def __post_init__(self) -> None:
        layout, settings, starts = self.layout, self.layout.settings, None
        self.nights = typed([], NIGHTS)
        if settings.sleep:
            finder = SleepFinder(settings.sleep, layout.kinds, layout.asleep, self.placement in ("thigh", "trunk"))
            periods, asleep = finder.find(self.timeline, self._recorded_diary())
            self.timeline = self.timeline.with_sleep(np.reshape([one[:2] for one in periods], (-1, 2)), asleep)
            nights = PersonNights(self.timeline, periods, settings.weekend_days, settings.exclude_faulty)
            self.nights = nights.table(self.calendar, settings.from_waking)
            starts = nights.waking_times() if settings.from_waking else None
            if starts is not None and not nights.table(PersonCalendar(), True)["valid"].sum():
                self._warn("'{}' has no valid night, so their days begin at midnight instead of at waking.")
        self._all_days = self.timeline.whole_days(starts)
        within = pl.col("date").cast(pl.Float64).is_between(self.calendar.first_day, self.calendar.last_day)
        self._days = self._all_days.filter(within.fill_null(True))
        if self.calendar[:3] != PersonCalendar()[:3] and self._days["date"].has_nulls():
            self._warn("The calendar's dates and hours don't apply to recordings without a clock, as of '{}'.")

    @cached_property
    def parts(self) -> pl.DataFrame:
        """The whole timeline by day, also outside the person's dates."""
        return self.timeline.placed(self._all_days)

    @cached_property
    def person_days(self) -> PersonDays:
        return self.timeline.within(self._days)

    @cached_property
    def days(self) -> pl.DataFrame | None:
        if self.person_days.days.is_empty():
            self._warn("No recording of '{}' lies between their first and last day in the calendar.")
            return None
        return self.layout.rows(self.person_days)

    def day_parts(self) -> pl.DataFrame | None:
        """A row for each part of the day that has any recording, named after the date on which it begins."""
        days, found = self._all_days.drop_nulls("date").sort("begin"), []
        if self.days is None or days.is_empty():
            return None
        numbers = np.unique(days["date"].to_physical().to_numpy()[:, None] + np.array([-1, 0, 1]))
        numbers = numbers[(self.calendar.first_day <= numbers) & (numbers <= self.calendar.last_day)].astype(np.int64)
        valid = days.filter(pl.col("day").is_in(self.days.filter(valid=1)["day"].to_list()))["begin", "end"].to_numpy()
        for part in self.calendar.parts:
            own = spans(numbers, numbers * DAY + part.start, numbers * DAY + part.end)
            within = self.timeline.within(own.filter((pl.col("date").dt.weekday() - 1).is_in(list(part.weekdays))))
            if len(within.days):
                is_valid = containing(valid, within.days["begin"].to_numpy()) >= 0
                rows = self.layout.rows(within, whole_days=False)
                found.append(rows.with_columns(part=pl.lit(part.name), valid_day=is_valid.astype(np.int64)))
        if not found:
            return None
        table = pl.concat(found, how="vertical_relaxed").sort("day", maintain_order=True)
        return table.select(column.name for column in self.layout.part_columns)

    def epochs(self, seconds: int) -> pl.DataFrame:
        epochs = in_epochs(self.timeline.seconds_in(self.timeline.placed(self._days)), seconds)
        return epochs.with_columns(
            pl.col("start", "end", "worn_seconds", "asleep", "in_sleep_period").cast(pl.Int64),
            pl.col("enmo_mg").round(3) if self.layout.settings.intensity else pl.lit(None, pl.Float64).alias("enmo_mg"),
            person=pl.lit(self.timeline.person),
            time=pl.col("time").dt.to_string("%Y-%m-%d %H:%M:%S%.3f"),
        ).select(column.name for column in EPOCHS)

    def pictured(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The labels of the person's days, and their sleep, with `start` and `end` from each picture's left edge."""
        person = self.person_days
        edges = person.days.select("day", edge=pl.col("date").cast(pl.Float64) * DAY + self.timeline.day_start)
        start = (pl.col("wall") - pl.col("edge")).fill_null(pl.col("start"))
        labels = person.timeline.join(edges, on="day", maintain_order="left").with_columns(start=start)
        asleep = person.each_second.filter("asleep")["steady"].to_numpy()
        rows = (labels["steady"].to_numpy().searchsorted(asleep + 0.5) - 1).clip(0)
        sleep = labels.select("day", start=pl.col("start") - pl.col("steady"))[rows]
        sleep = sleep.with_columns(start=pl.col("start") + asleep, end=pl.col("start") + asleep + 1)
        return labels.with_columns(end=pl.col("start") + pl.col("seconds")), sleep

    def _recorded_diary(self) -> list[tuple[float, float]]:
        """The diary's periods that lie within half a day of some recording."""
        clocked = self.timeline.parts.filter("clocked")
        starts, ends = clocked["wall"] - DAY / 2, clocked["wall"] + clocked["seconds"] + DAY / 2
        kept = [(onset, wake) for onset, wake in self.diary if ((starts < wake) & (ends > onset)).any()]
        if len(kept) < len(self.diary):
            lost = f"{len(self.diary) - len(kept)} of the {len(self.diary)} nights"
            self._warn(lost + " in the sleep diary of '{}' are not used, since no recording's clock shows those dates.")
        return kept

    def _warn(self, message: str) -> None:
        warnings.warn(message.format(self.timeline.person), InputWarning, stacklevel=2)
