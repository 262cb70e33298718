"""Each day's steps and peak cadence."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from har_al.measures.base import Activities, Column, Measure, PersonDays


@dataclass(frozen=True)
class StepCount(Measure):
    """Steps and peak cadence, counted only while the timeline says that the wearer is on foot.

    Args:
        classes: The classes or groups that are on foot. By default, those that are named for walking, running or
            stairs, and those with other names that have steps in much of their time and are not cycling.
    """

    classes: list[str] | None = None

    def columns(self, activities: Activities) -> Iterator[Column]:
        on_foot = ", ".join(f"'{name}'" for name in activities.on_foot) or "no class, so it is empty"
        yield Column("steps", "count", f"Steps of both legs, counted in {on_foot}.")
        yield Column("peak_cadence_1min", "steps/min", "The steps of the minute that has most.")
        meaning = "The mean steps of the 30 minutes that have most, consecutive or not."
        yield Column("peak_cadence_30min", "steps/min", meaning)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        steps = pl.col("steps")
        return (
            person.epochs(60)
            .drop_nulls("steps")
            .group_by("day")
            .agg(
                steps.sum(),
                peak_cadence_1min=steps.max(),
                peak_cadence_30min=pl.when(pl.len() >= 30).then(steps.top_k(30).mean()),
            )
        )
