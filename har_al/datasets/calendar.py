"""Divide bouts by person and day."""

import math
import warnings
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from har_al.datasets.dataset import natural_order
from har_al.errors import InputWarning, first_few
from har_al.progress import log
from har_al.readers import Reading
from har_al.readers.times.dates import DAY, wall_seconds
from har_al.readers.times.daylight_saving import HOUR
from har_al.signals import NOT_WORN, Recording


def by_day(bouts: pl.DataFrame, recordings: Sequence[Recording], day_start: float = 0.0) -> pl.DataFrame:
    """Sort the bouts and cut them into days. Adds `person`, `day`, `clocked`, and `start` and `end` within that day.

    A person's recordings with a clock share one `calendar`, in which no moment is counted twice. A recording without a
    clock has a calendar of its own, with days of 24 hours from its first sample. `number` counts a calendar's days.
    `elapsed` is a part's start in seconds into its recording, and `steady` its start on a time scale that ignores
    changes of the clock.

    Args:
        bouts: They may have a column `answered`, which marks the labels that people gave.
        day_start: Seconds from midnight to the start of a day with a clock.
    """
    start, end, number = pl.col("start"), pl.col("end"), pl.col("number")
    placed = (
        bouts.join(pl.DataFrame(list(_stretches(recordings))), on="recording")
        .with_columns(pl.col("start", "end").clip("since", "until") + pl.col("origin"))
        .filter(end > start)
        .sort("calendar", "start", "recording")
    )
    date = pl.from_epoch(number, "d").cast(pl.String)
    return (
        _once_each(placed)
        .with_columns(pl.col("ahead") - day_start * pl.col("clocked"))
        .with_columns(pl.col("start", "end") + pl.col("ahead"))
        .with_columns(number=pl.int_ranges((start / DAY).floor().cast(int), (end / DAY).ceil().cast(int)))
        .explode("number")
        .with_columns((pl.col("start", "end") - number * DAY).clip(0, DAY))
        .with_columns(steady=start + number * DAY - pl.col("ahead"))
        .with_columns(
            day=pl.when("clocked").then(date).otherwise(pl.format("{} day {}", "recording", number + 1)),
            elapsed=pl.col("steady") - pl.col("origin"),
        )
        .drop("since", "until", "origin", "ahead")
    )


def minutes_by_day(days: pl.DataFrame, classes: Sequence[str]) -> pl.DataFrame:
    """Total the `minutes` by `person`, `day` and `label`, with a row for every class on each day that has a bout."""
    spent = days.group_by("person", "day", "label").agg(minutes=(pl.col("end") - pl.col("start")).sum() / 60)
    return (
        days.select("person", "day")
        .unique(maintain_order=True)
        .join(pl.DataFrame({"label": classes}), how="cross", maintain_order="left_right")
        .join(spent, on=["person", "day", "label"], how="left", maintain_order="left")
        .with_columns(pl.col("minutes").fill_null(0).round(3))
    )


def _stretches(recordings: Sequence[Recording]) -> Iterator[dict[str, object]]:
    """Split each recording at the changes of its clock, into stretches that run from `since` to `until`.

    A calendar's time ignores such changes. The first sample is at `origin` in that time, and the clock is `ahead` of
    it.
    """
    keys = [(natural_order(one.person), natural_order("" if one.clock else one.name)) for one in recordings]
    ranked = sorted(keys)
    homes: dict[str, timedelta] = {}
    changed = [one for one in recordings if one.clock_changes]
    for one, key in zip(recordings, keys, strict=True):
        offset = one.clock.utcoffset() if one.clock else None
        if offset is not None:
            away = (offset - homes.setdefault(one.person, offset)).total_seconds()
        else:
            away = _changed_before(one, changed)
        for since, until in pairwise([0.0, *(at for at, _ in one.clock_changes), math.inf]):
            yield {
                "recording": one.name,
                "person": one.person,
                "clocked": one.clock is not None,
                "calendar": ranked.index(key),
                "since": float(since),
                "until": float(until),
                "origin": wall_seconds(one.clock) - away if one.clock else 0.0,
                "ahead": away + float(one.shown(np.array(since))) - since,
            }


def _changed_before(recording: Recording, changed: Sequence[Recording]) -> float:
    """For a clock without a zone, the sum of its earlier changes, as the person's other recordings show them."""
    if recording.clock is None:
        return 0.0
    shifts = {
        round(wall / HOUR): shift
        for other in changed
        if other.person == recording.person and other is not recording and other.clock and not other.clock.tzinfo
        for at, shift in other.clock_changes
        if (wall := wall_seconds(other.clock) + float(other.shown(np.array(at)))) <= wall_seconds(recording.clock)
    }
    return sum(shifts.values())


def _once_each(bouts: pl.DataFrame) -> pl.DataFrame:
    """Trim bouts so that time covered by two recordings counts once.

    Worn time wins over unworn time, then a person's label over the model's, and then the bout that began first.
    """
    start, end = pl.col("start"), pl.col("end")
    free = pl.max_horizontal(start, end.cum_max().shift().over("calendar")).clip(None, end)
    twice = bouts.with_columns(free=free).group_by("person", maintain_order=True).agg((pl.col("free") - start).sum())
    for person, seconds in (twice := twice.filter(pl.col("free") >= 1)).rows():
        message = f"Recordings of '{person}' overlap on the clock for {seconds / 60:.3g} min, which count once."
        warnings.warn(message, InputWarning, stacklevel=4)
    if twice.is_empty():
        return bouts.with_columns(start=free).filter(end > start)
    answered = pl.col("answered") if "answered" in bouts else pl.lit(False)
    overlapping = pl.col("person").is_in(twice["person"].to_list())
    parts = [bouts.filter(~overlapping).with_columns(start=free).filter(end > start)]
    ranked = bouts.filter(overlapping).with_columns(rank=2 * (pl.col("label") == NOT_WORN) + ~answered)
    for calendar in ranked.partition_by("calendar"):
        kept = bouts.clear()
        for _, own in sorted(calendar.partition_by("rank", as_dict=True, include_key=False).items()):
            kept = pl.concat([kept, _outside(own.with_columns(start=free).filter(end > start), kept)])
        parts.append(kept)
    return pl.concat(parts).sort("calendar", "start")


def _outside(bouts: pl.DataFrame, taken: pl.DataFrame) -> pl.DataFrame:
    """The parts of the bouts that lie in the gaps between the rows of `taken`, which don't overlap each other."""
    gaps = np.r_[-np.inf, taken.sort("start").select("start", "end").to_numpy().ravel(), np.inf].reshape(-1, 2)
    gaps = gaps[gaps[:, 1] > gaps[:, 0]]
    first, stop = gaps[:, 1].searchsorted(bouts["start"], side="right"), gaps[:, 0].searchsorted(bouts["end"])
    parts = bouts.with_columns(gap=pl.int_ranges(pl.Series(first), pl.Series(stop))).explode("gap").drop_nulls("gap")
    low, high = (pl.Series(side) for side in gaps[parts["gap"].to_numpy()].T)
    parts = parts.drop("gap").with_columns(pl.col("start", "end").clip(low, high))
    return parts.filter(pl.col("end") - pl.col("start") > 1e-6)


def say_what_days_are(recordings: Sequence[Recording], reading: Reading = Reading()) -> None:
    """Log how the people were identified, and which time zone defines a day."""
    people = list(dict.fromkeys(f"'{one.person}'" for one in recordings))
    log.info("The people are taken to be %s, by the first folder or file under the path given.", first_few(people))
    in_utc = (one for one in recordings if one.clock and one.clock.utcoffset() == timedelta(0))
    if any(reading.of(one.person, one.name).time_zone is None for one in in_utc):
        log.info("Some clocks are in UTC. If days should begin at another midnight, set --reading.time_zone.")
    if count := sum(one.clock is None for one in recordings):
        log.info("%d of %d recordings have no clock: their days begin at the first sample.", count, len(recordings))
