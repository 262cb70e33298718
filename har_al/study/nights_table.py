"""Build `nights.csv`, and find when each day begins if days run from waking to waking."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.measures import Column
from har_al.measures.minutes import WORN
from har_al.readers.study_calendar import PersonCalendar
from har_al.readers.times.dates import DAY, WEEKDAYS
from har_al.readers.times.daylight_saving import HOUR
from har_al.signals.runs import true_runs
from har_al.study.data_dictionary import PERSON, typed
from har_al.study.person_timeline import PersonTimeline
from har_al.study.sleep_periods import DETECTED, DIARY, NAP, SleepPeriod

_NOON, _DEEP_NIGHT = 12 * HOUR, 27 * HOUR  # From the midnight that begins a night's date.
_BEFORE, _AFTER = 1800, 300  # Seconds around a period that must be mostly worn, for its ends to be known.
_MOST_MISSING, _LEAST_SLEEP = 0.1, 0.25  # Shares of a period.
_AWAKENING, _WHOLE_NIGHT = 60, 3 * HOUR  # Seconds.
_DISAGREES = "the movement shows little sleep in this period"
_SHORT = "under 3 hours of sleep were found, which may be restless sleep taken for waking"

NIGHTS = [
    PERSON,
    Column("night", "", "The date of the last noon before the onset. Without a clock, its number in the recording."),
    Column("onset", "", "The start of the night's main sleep period, on the clock. Empty if it is unknown."),
    Column("wake", "", "Its end."),
    Column("sleep_minutes", "min", "Worn time asleep in that period."),
    Column("valid", "1 or 0", "Whether both ends were seen or given, and 90% of the period was measured.", False),
    Column("period_minutes", "min", "From onset to waking: asleep, awake and missing together."),
    Column("awake_minutes", "min", "Worn time awake in the period (wake after sleep onset)."),
    Column("missing_minutes", "min", "Unworn time and gaps in the period.", False),
    Column("efficiency", "ratio", "The share of the period's worn time that is asleep."),
    Column("awakenings", "count", "Times awake for a minute or more between two times asleep."),
    Column(
        "onset_hour", "h", "The onset in hours into the night's date (25.5 is 01:30), or without a clock the recording."
    ),
    Column("wake_hour", "h", "Waking, in the same way."),
    Column("other_sleep_minutes", "min", "Time asleep in other sleep periods that began between the same two noons."),
    Column("weekend", "1 or 0", "Whether the next morning is on a weekend day. Empty without a clock.", False),
    Column("source", "", "What gave the period: movement, diary, or labels."),
    Column("note", "", "Why the night is not valid, or deserves a look."),
]


def _moment(wall: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=round(wall))


@dataclass(frozen=True, eq=False)
class PersonNights:
    """One person's nights, from their timeline with sleep marked in it and their sleep periods."""

    person: PersonTimeline
    periods: Sequence[SleepPeriod]
    weekend: Collection[int]
    exclude_faulty: bool

    def table(self, calendar: PersonCalendar, from_waking: bool) -> pl.DataFrame:
        """The rows of `nights.csv`, for the nights that lie within the person's dates."""
        last = calendar.last_day - (not from_waking)  # A day from waking holds the night that follows it.
        rows = (
            row
            for (_, number, clocked), row in self._rows.items()
            if not clocked or calendar.first_day <= number <= last
        )
        return typed(([row.get(column.name) for column in NIGHTS] for row in rows), NIGHTS)

    def waking_times(self) -> NDArray[np.float64] | None:
        """When each day begins, for `whole_days`. After a night that is not valid, it is the person's usual waking."""
        if (numbers := self.person.parts.filter("clocked")["number"]).is_empty():
            return None
        valid = ((number, row) for (_, number, clocked), row in self._rows.items() if clocked and row["valid"])
        hours = {number + 1: row["wake_hour"] - 24 for number, row in valid}
        usual = float(np.median(list(hours.values()))) if hours else 0.0
        days = range(numbers[0] - 1, numbers[-1] + 3)
        return np.maximum.accumulate([float(round(day * DAY + HOUR * hours.get(day, usual))) for day in days])

    @cached_property
    def _rows(self) -> dict[tuple[int, int, bool], dict[str, Any]]:
        """Each night's cells in order, by its calendar, its number, and whether it has a clock."""
        parts, periods, names = self.person.parts, defaultdict(list), {}
        cuts: dict[int, float] = {}  # Without a clock, noon is taken to be 12 hours from the longest period's onset.
        for period in sorted(self.periods, key=lambda one: one.start - one.end):
            part = parts.row(self._part_at(period), named=True)
            wall = part["wall"] + period.start - part["steady"]
            noon = _NOON if part["clocked"] else cuts.setdefault(part["calendar"], (wall - _NOON) % DAY - DAY)
            key = part["calendar"], math.floor((wall - noon) / DAY), part["clocked"]
            periods[key].append(period)
            names[key] = part["recording"]
        rows, spanned = dict[tuple[int, int, bool], dict[str, Any]](), set(self._spanned())
        for key in sorted({*periods, *spanned}):
            _, number, clocked = key
            if main := [one for one in periods[key] if one.source != NAP]:
                chosen = max(main, key=self._rank)
                others = sum(float(self._seconds(*one[:2])["asleep"].sum()) for one in periods[key] if one != chosen)
                row = self._cells(chosen, number * clocked, clocked) | {"other_sleep_minutes": others / 60}
            elif key in spanned:
                row = {"valid": 0, "note": self._why_unknown(number)}
            else:
                continue
            date = _moment(number * DAY).date()
            weekend = int((date.weekday() + 1) % len(WEEKDAYS) in self.weekend) if clocked else None
            rows[key] = row | {
                "person": self.person.person,
                "night": str(date)
                if clocked
                else f"{names[key]} night {1 + sum(other[0] == key[0] for other in rows)}",
                "weekend": weekend,
            }
        return rows

    def _rank(self, period: SleepPeriod) -> tuple[bool, float]:
        """A period that people gave comes first, unless it is short. Among equals, the longer does."""
        length = period.end - period.start
        return period.source != DETECTED and length >= _WHOLE_NIGHT, length

    def _part_at(self, period: SleepPeriod) -> int:
        """The row of `parts` in which a period begins, or the last before it. A diary's period has one with a clock."""
        parts = self.person.parts
        row = max(0, int(parts["steady"].search_sorted(period.start + 1e-3)) - 1)
        return row if period.source != DIARY else min(row, int(parts["clocked"].sum()) - 1)

    def _spanned(self) -> Iterator[tuple[int, int, bool]]:
        """Yield the nights with some recording both before and after 03:00, between their two noons."""
        clocked = self.person.parts.filter("clocked")
        starts, ends = clocked["wall"].to_numpy(), (clocked["wall"] + clocked["seconds"]).to_numpy()
        for number in np.unique((np.append(starts, ends) - _NOON) // DAY).astype(int).tolist():
            noon, deep = number * DAY + _NOON, number * DAY + _DEEP_NIGHT
            if ((starts < deep) & (ends > noon)).any() and ((starts < noon + DAY) & (ends > deep)).any():
                yield clocked["calendar"][0], number, True

    def _why_unknown(self, number: int) -> str:
        night = self._seconds(*self.person.steadied(number * DAY + _DEEP_NIGHT + HOUR * np.array([-3.0, 3.0])))
        if 2 * len(night.filter(WORN)) < 6 * HOUR:
            return "not worn or not recorded"
        return "no sleep period was found" if night["asleep"].count() else "the signal can't show sleep"

    def _seconds(self, start: float, end: float) -> pl.DataFrame:
        first, stop = self.person.each_second["steady"].to_numpy().searchsorted([start - 0.5, end - 0.5])
        return self.person.each_second[int(first) : int(stop)]

    def _cells(self, period: SleepPeriod, number: int, clocked: bool) -> dict[str, Any]:
        start, end, source = period
        seconds = self._seconds(start, end)
        states = seconds["asleep"].drop_nulls().to_numpy().astype(bool)
        missing = max(0.0, end - start - len(states))
        seen = [
            self._seconds(*span)["asleep"].count() / (span[1] - span[0])
            for span in ((start - _BEFORE, start), (end, end + _AFTER))
        ]
        hint = ", so check the diary's date" if source == DIARY else ""
        faults = {
            "it may have begun earlier, in missing time": source == DETECTED and seen[0] < 0.5,
            "it may have ended later, in missing time": source == DETECTED and seen[1] < 0.5,
            f"over {_MOST_MISSING:.0%} of it is missing{hint}": missing > _MOST_MISSING * (end - start),
            "the signal is faulty": self.exclude_faulty and seconds["faulty"].any(),
            _DISAGREES: source != DETECTED and states.sum() < _LEAST_SLEEP * len(states),
            _SHORT: source == DETECTED and states.sum() < _WHOLE_NIGHT,
        }
        notes = [text for text, raised in faults.items() if raised]
        onset, wake = self.person.on_clock(np.array([start, end - 1e-3])).round()
        cells = {
            "valid": int(not {*notes} - {_DISAGREES, _SHORT}),
            "period_minutes": (end - start) / 60,
            "missing_minutes": missing / 60,
            "onset_hour": (onset - number * DAY) / HOUR,
            "wake_hour": (wake - number * DAY) / HOUR,
            "source": source,
            "note": "; ".join(notes) or None,
        }
        if clocked:
            cells |= {"onset": _moment(onset).isoformat(), "wake": _moment(wake).isoformat()}
        if len(states):
            awake = true_runs(~states)
            between = (awake[:, 0] > 0) & (awake[:, 1] < len(states)) & (awake[:, 1] - awake[:, 0] >= _AWAKENING)
            cells |= {"sleep_minutes": states.sum() / 60, "awake_minutes": (~states).sum() / 60}
            cells |= {"efficiency": states.mean(), "awakenings": int(between.sum())}
        return cells


def doubted(nights: pl.DataFrame) -> pl.DataFrame:
    """The nights whose given period has little sleep in it."""
    return nights.filter(pl.col("note").str.contains(_DISAGREES, literal=True))
