"""Each day's sleep, and its waking time in each class."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from har_al.errors import require
from har_al.measures.base import Activities, Column, Measure, PersonDays
from har_al.measures.minutes import WORN, activity_columns, in_each_activity, minutes_where
from har_al.signals.sleep import COEFFICIENTS

_MAY_HIDE_A_NIGHT = 180  # Missing minutes.


@dataclass(frozen=True)
class Sleep(Measure):
    """Sleep periods and the sleep within them, found from movement unless a diary or people's labels give them.

    Args:
        diary: A table of `person,night,onset,wake`, whose periods replace those found.
        classes: The classes that mean sleep when a person labels time with them. By default, those named for it.
        shortest_hours: The shortest sleep period. One hour is enough between 23:00 and 05:00.
        coefficients: The log-odds of sleep without movement, and the weights of movement before and after an epoch.
    """

    diary: str | None = None
    classes: list[str] | None = None
    shortest_hours: float = 3.0
    coefficients: tuple[float, float, float] = COEFFICIENTS

    def __post_init__(self) -> None:
        require(0.5 <= self.shortest_hours <= 12, "--sleep.shortest_hours must be from 0.5 to 12.")

    def columns(self, activities: Activities) -> Iterator[Column]:
        asleep = (
            "Worn time asleep. Empty if none was found and 3 hours or more are missing. nights.csv has whole nights."
        )
        yield Column("sleep_minutes", "min", asleep, averaged=False)
        period = (
            "Worn time in sleep periods, asleep or not. With waking_minutes, not_worn_minutes and gap_minutes it adds "
            "up to day_minutes."
        )
        yield Column("sleep_period_minutes", "min", period, averaged=False)
        yield Column("waking_minutes", "min", "Worn time outside sleep periods: the sum of the classes' waking time.")
        yield from activity_columns(activities, "awake_", "min", "Time in {} outside sleep periods.")

    def compute(self, person: PersonDays) -> pl.DataFrame:
        inside, found = pl.col("in_sleep_period"), pl.col("sleep_minutes")
        totals = person.timeline.group_by("day").agg(
            *in_each_activity(person.activities, "awake_", ~inside),
            sleep_period_minutes=minutes_where(WORN & inside),
            waking_minutes=minutes_where(WORN & ~inside),
            unknown=minutes_where(WORN & inside.is_null()),
            worn=minutes_where(WORN),
        )
        asleep = person.each_second.group_by("day").agg(sleep_minutes=pl.sum("asleep") / 60)
        is_seen = pl.col("worn") > (pl.col("seconds") / 60 - _MAY_HIDE_A_NIGHT).clip(0)
        return (
            totals.filter(unknown=0)
            .join(asleep.with_columns(pl.col("day").cast(pl.String)), on="day", how="left")
            .join(person.days, on="day")
            .with_columns(pl.when((found > 0) | is_seen).then(found.clip(None, pl.col("sleep_period_minutes"))))
        )
