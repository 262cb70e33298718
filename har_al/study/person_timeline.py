"""Put all of a person's recordings on one time scale, and divide that into days or parts of days."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.datasets.calendar import by_day
from har_al.measures import Activities, PersonDays
from har_al.measures.minutes import MINUTE_EDGES, WORN
from har_al.models.timeline import containing
from har_al.readers.times.dates import DAY
from har_al.signals import NOT_WORN, Recording
from har_al.signals.intervals import time_between
from har_al.signals.movement import MOVEMENT
from har_al.signals.step_counter import steps_on_foot

_SHIFTED = ("start", "steady", "elapsed", "wall")


def clock_time(wall: pl.Expr) -> pl.Expr:
    """Convert seconds since 1970 on the clock to a date and time."""
    return pl.from_epoch((wall * 1000).round().cast(pl.Int64), "ms")


@dataclass(frozen=True, eq=False)
class PersonTimeline:
    """A person's labels and movement, with each moment counted once.

    Attributes:
        parts: The timeline as `by_day` cuts it, with each row's `seconds`, and its start on the `wall` clock in seconds
            since 1970. Recordings without a clock follow the others on the `steady` scale, each a day after the last.
        each_second: The `MOVEMENT` of each worn `second` of a `recording`, with its `label` and `steady` start.
        changes: The clock's `wall_changes`.
        day_start: The seconds after midnight at which `parts` are cut.
    """

    person: str
    activities: Activities
    parts: pl.DataFrame
    each_second: pl.DataFrame
    changes: Sequence[tuple[float, float]]
    day_start: float

    @classmethod
    def of(
        cls,
        timeline: pl.DataFrame,
        recordings: Sequence[Recording],
        movements: Mapping[str, pl.DataFrame] | None,
        activities: Activities,
        changes: Sequence[tuple[float, float]],
        day_start: float,
    ) -> Self:
        """Combine a timeline, which has the columns `answered` and `faulty`, with each recording's movement.

        Without `movements`, `each_second` has no rows, which saves time and memory.
        """
        steady, seconds = pl.col("steady"), pl.col("end") - pl.col("start")
        pause = pl.when(pl.col("calendar").diff() > 0).then((steady + seconds).shift() + DAY - steady).otherwise(0)
        parts = by_day(timeline, recordings, day_start).with_columns(
            seconds=seconds,
            steady=steady + pause.cum_sum(),
            wall=pl.col("number") * DAY + pl.col("start") + day_start * pl.col("clocked"),
            in_sleep_period=pl.lit(None, pl.Boolean),
        )
        names = pl.Enum([one.name for one in recordings])
        each = [
            _seconds(own, movements[name] if movements else None, activities).with_columns(
                recording=pl.lit(name, names)
            )
            for (name,), own in parts.group_by("recording", maintain_order=True)
        ]
        return cls(recordings[0].person, activities, parts, pl.concat(each).sort("steady"), changes, day_start)

    def on_clock(self, steady: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert steady times to the wall clock's."""
        return _converted(steady, self.parts["steady"].to_numpy(), self.parts["wall"].to_numpy())

    def steadied(self, wall: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert the wall clock's times to steady ones."""
        clocked = self.parts.filter("clocked")
        return _converted(wall, clocked["wall"].to_numpy(), clocked["steady"].to_numpy())

    def with_sleep(self, periods: NDArray[np.float64], asleep: pl.Series) -> Self:
        """Mark the sleep periods, given as steady (start, end), and for each second whether it is asleep or null."""
        parts = _cut(self.parts, "steady", periods.ravel())
        inside = containing(periods, (parts["steady"] + parts["seconds"] / 2).to_numpy()) >= 0
        measured = self.each_second.filter(pl.col("sd_mg").is_not_null())["recording"].unique().to_list()
        is_known = pl.col("recording").is_in(measured) | (pl.col("seconds").filter(WORN).sum().over("recording") < 2)
        parts = parts.with_columns(in_sleep_period=pl.when(is_known).then(pl.Series(inside)))
        return replace(self, parts=parts, each_second=self.each_second.with_columns(asleep=asleep))

    def whole_days(self, starts: NDArray[np.float64] | None = None) -> pl.DataFrame:
        """List the days as `day`, `date`, and `begin` and `end` on the clock. Those of no clock have only their `day`.

        `starts` has the beginning of each day from the day before the first to the second after the last.
        """
        days = self.parts.unique("day", keep="first").sort("calendar", "number")
        numbers = days.filter("clocked")["number"].to_numpy()
        if starts is None or not len(numbers):
            begin, end = numbers * DAY + self.day_start, (numbers + 1) * DAY + self.day_start
        else:
            numbers, begin, end = numbers[0] - 1 + np.arange(len(starts) - 1), starts[:-1], starts[1:]
        return pl.concat([spans(numbers, begin, end), days.filter(~pl.col("clocked")).select("day")], how="diagonal")

    def placed(self, days: pl.DataFrame) -> pl.DataFrame:
        """Cut `parts` into these `days`, as `whole_days` lists them. Time outside them has a null `day`."""
        dated = days.drop_nulls("date")
        edges = dated.select("begin", "end").to_numpy()
        parts = _cut(self.parts, "wall", edges.ravel())
        rows = containing(edges, (parts["wall"] + parts["seconds"] / 2).to_numpy())
        names = pl.concat([dated["day"], pl.Series([None], dtype=pl.String)])[rows]
        undated = pl.when(pl.col("day").is_in(days["day"].to_list())).then("day")
        return parts.with_columns(day=pl.when("clocked").then(names).otherwise(undated))

    def seconds_in(self, placed: pl.DataFrame) -> pl.DataFrame:
        """Give `each_second` the `day` and `in_sleep_period` of its row in the `placed` parts, and its clock `time`."""
        rows = (placed["steady"].to_numpy().searchsorted(self.each_second["steady"].to_numpy() + 0.5) - 1).clip(0)
        ahead = pl.when("clocked").then(pl.col("wall") - pl.col("steady"))
        found = placed.select(pl.col("day").cast(pl.Categorical), "in_sleep_period", time=ahead)[rows]
        return self.each_second.hstack(found).with_columns(time=clock_time(pl.col("time") + pl.col("steady")))

    def within(self, days: pl.DataFrame) -> PersonDays:
        """What measures are given for these `days`. One without any recording is left out."""
        placed = self.placed(days)
        timeline, each_second = placed.drop_nulls("day"), self.seconds_in(placed).drop_nulls("day")
        days = days.join(timeline, on="day", how="semi", maintain_order="left")
        capacity = np.reshape([self._capacity(*span) for span in days["begin", "end"].rows()], (-1, DAY // 60))
        days = days.with_columns(seconds=capacity.sum(axis=1))
        return PersonDays(self.person, self.activities, days, timeline, each_second, capacity)

    def _capacity(self, begin: float | None, end: float | None) -> NDArray[np.float64]:
        """The seconds in each minute that the clock shows in a span: 0 if it skips it, and 120 if it repeats it."""
        if begin is None or end is None:
            return np.diff(MINUTE_EDGES)
        seconds = self._by_minute(begin, end)
        for wall, shift in self.changes:
            seconds -= np.sign(shift) * self._by_minute(*np.sort([wall, wall + shift]).clip(begin, end))
        return seconds

    def _by_minute(self, begin: float, end: float) -> NDArray[np.float64]:
        first, last = begin - self.day_start, end - self.day_start
        midnights = np.arange(math.floor(first / DAY), math.ceil(last / DAY)) * float(DAY)
        return time_between((first - midnights).clip(0), (last - midnights).clip(None, DAY), MINUTE_EDGES)


def spans(numbers: NDArray[np.integer], begin: NDArray[np.floating], end: NDArray[np.floating]) -> pl.DataFrame:
    """List stretches of the wall clock, each named after a date that is counted in days from 1970."""
    date = pl.Series("date", numbers, pl.Int32).cast(pl.Date)
    table = pl.DataFrame({"day": date.cast(pl.String), "date": date, "begin": begin * 1.0, "end": end * 1.0})
    return table.filter(pl.col("end") > pl.col("begin"))


def _seconds(parts: pl.DataFrame, movement: pl.DataFrame | None, activities: Activities) -> pl.DataFrame:
    """Label the seconds of one recording whose middles lie in its `parts`. Unworn ones lose their movement."""
    parts = parts.sort("elapsed")
    stretches = parts.select("elapsed", until=pl.col("elapsed") + pl.col("seconds")).to_numpy()
    second = np.arange(0 if movement is None else math.ceil(stretches[-1, 1]), dtype=np.int32)
    movement = pl.DataFrame(schema=MOVEMENT) if movement is None else movement
    rows = containing(stretches, second + 0.5)
    label = pl.col("label").cast(pl.Enum([*activities.classes, NOT_WORN]))
    table = parts.select(label, "answered", "faulty", steady=pl.col("steady") - pl.col("elapsed"))[rows]
    table = table.hstack(pl.concat([movement, movement.clear(max(0, len(second) - len(movement)))]).head(len(second)))
    steps: pl.Series | None = None
    if activities.on_foot and table["steps"].count():
        found, on_foot = table["steps"].fill_null(0).cast(pl.Int64), table["label"].is_in(list(activities.on_foot))
        overruled = (table["answered"] & ~on_foot).to_numpy()
        steps = pl.Series(steps_on_foot(found.to_numpy(), on_foot.to_numpy()) * ~overruled)
    return (
        table.with_columns(second=second, steady=pl.col("steady") + second, steps=pl.lit(steps).cast(pl.Int32))
        .with_columns(*(pl.when(WORN).then(name) for name in MOVEMENT), asleep=pl.lit(None, pl.Boolean))
        .filter(rows >= 0)
    )


def _converted(
    moments: NDArray[np.float64], source: NDArray[np.float64], target: NDArray[np.float64]
) -> NDArray[np.float64]:
    rows = (np.maximum.accumulate(source).searchsorted(moments, side="right") - 1).clip(0)
    return moments + (target - source)[rows]


def _cut(parts: pl.DataFrame, scale: str, edges: NDArray[np.float64]) -> pl.DataFrame:
    """Split the rows at the edges, which are times on the scale of this column."""
    edges, start = np.unique(edges), parts[scale].to_numpy()
    first, stop = edges.searchsorted(start + 1e-5), edges.searchsorted(start + parts["seconds"].to_numpy() - 1e-5)
    if not (extra := (stop - first).clip(0)).any():
        return parts
    rows = np.arange(len(parts)).repeat(extra + 1)
    piece = np.arange(len(rows)) - rows.searchsorted(rows)
    since = np.where(piece > 0, edges[first[rows] + piece - 1] - start[rows], 0)
    until = np.where(piece < extra[rows], np.roll(since, -1), parts["seconds"].to_numpy()[rows])
    shifted = parts[rows].with_columns(pl.col(_SHIFTED) + since, seconds=until - since)
    return shifted.with_columns(end=pl.col("start") + pl.col("seconds"))
