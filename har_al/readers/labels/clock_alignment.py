"""Converting the times in a label file to seconds from each recording's first sample."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.labels.diary_days import first_day_number, midnights
from har_al.readers.labels.entries import Entries, TimeOrigin, Times
from har_al.readers.labels.recording_names import Matches
from har_al.readers.tables.table import Table
from har_al.readers.times.dates import DAY, wall_seconds
from har_al.readers.times.local_time import warn_of_summer_time
from har_al.signals import Recording

Seconds = NDArray[np.float64]

SLACK = 1.0
"""Seconds by which a label may extend beyond its recording without a warning."""
LONGEST = 18 * 3600
"""The longest plausible label entry, in seconds. A longer one is more likely a mistake."""


@dataclass(frozen=True, eq=False)
class ClockAlignment:
    """Converts the times of label `rows` to seconds on the `recordings` that they share, adding `shift` seconds.

    Attributes:
        of_wearers: All the recordings of the same people, from the first of which days are counted.
    """

    entries: Entries
    rows: NDArray[np.intp]
    recordings: Matches
    shift: float
    of_wearers: Matches = ()

    @cached_property
    def table(self) -> Table:
        return self.entries.file.table.take(self.rows)

    def stretches(self) -> pl.DataFrame:
        """Return `row`, `recording`, `start` and `end` for each row on each recording, even if it lies outside.

        A diary's rows come in order of time, and its last one ends at infinity.
        """
        start, end, origins, shown = self._on_one_axis()
        order = np.arange(len(start))
        if self.entries.end is None:
            order = self._diary_order(start)
            start, end = start[order], np.append(start[order][1:], np.inf)
        else:
            self.table.refuse(end < start, self._end_column, "is before the row's start. Correct one of them.")
        edges, parts = np.stack([start, end]) + self.shift, []
        for recording, origin in origins.items():
            first, last = (recording.elapsed(edges - origin) if shown else edges - origin).round(6)
            parts.append(
                pl.DataFrame({"row": self.rows[order], "recording": recording.name, "start": first, "end": last})
            )
        return pl.concat(parts)

    def _on_one_axis(self) -> tuple[Seconds, Seconds, dict[Recording, float], bool]:
        """Return the rows' starts and ends, and each recording's start, on one time scale.

        A diary's ends equal its starts. The last value says whether the scale is local time, with daylight saving.
        """
        start, end = self.entries.start.take(self.rows), (self.entries.end or self.entries.start).take(self.rows)
        day = self.entries.file.columns.day
        several_days = day is not None and self.table[day].n_unique() > 1
        if not start.scale.is_clock or (not several_days and self._is_elapsed_time(start)):
            if several_days and (end.seconds.max() <= DAY or (np.diff(start.seconds) < 0).any()):
                name = self.table.names[day or 0]
                self._refuse(True, f"is not a time of day, which column '{name}' needs. Write it like 09:20.")
            self._check_elapsed(start, end)
            (only,) = self.recordings
            return start.seconds, end.seconds, {only: only.origin if self.entries.file.copied else 0.0}, False
        clocks = {one: one.clock for one in self.recordings if one.clock}
        self._refuse(
            not clocks, "is a clock time, but the recording has no clock. Write seconds from its first sample."
        )
        starts = self._with_days(start)
        ends = self._ends(start, end) + (starts - start.seconds)
        if np.isfinite(start.offsets + end.offsets).all() and all(clock.tzinfo for clock in clocks.values()):
            origins = {one: clock.timestamp() for one, clock in clocks.items()}
            return starts - start.offsets, ends - end.offsets, origins, False
        for one in clocks:
            warn_of_summer_time(one, float(starts.max()), self.table.path)
        # Whichever side has no zone is in the other's.
        return starts, ends, {one: wall_seconds(clock) for one, clock in clocks.items()}, True

    def _ends(self, start: Times, end: Times) -> Seconds:
        """Return the end times, adding a day to any that has no date of its own and is hours before its start."""
        columns = self.entries.file.columns
        shares_date = self.entries.file.end_shares_date or (columns.date is not None and columns.end_date is None)
        borrowed = start.scale is TimeOrigin.DAILY or shares_date
        return end.seconds + DAY * (borrowed & (end.seconds - start.seconds <= LONGEST - DAY))

    def _with_days(self, start: Times) -> Seconds:
        columns = self.entries.file.columns
        if start.scale is TimeOrigin.DAILY and columns.day is not None:
            start = Times(start.seconds + self._midnights(columns.day), TimeOrigin.DATED)
        diary, rolled = self.entries.end is None, past_midnight(start.seconds)
        backwards = np.append(False, np.diff(rolled) < 0)
        if start.scale is TimeOrigin.DATED:
            if not diary or (columns.date, columns.day) == (None, None) or backwards.any():
                return start.seconds
            self.table.warn(rolled != start.seconds, "earlier than a row above of that date, so put on the next day.")
            return rolled
        begin, finish = self._span
        if not diary and finish - begin <= DAY and (backwards.any() or np.ptp(rolled) > finish - begin):
            return nearest_day(start.seconds, (begin + finish) / 2)
        self._refuse(backwards, "is earlier than the row above. Put the rows in order of time, or add their dates.")
        several = finish - begin > DAY and len({one.person for one in self.recordings}) > 1
        self._refuse(several, "has no date, and nothing says whose it is. Add dates, or a `recording` column.")
        dated = rolled + best_day(rolled[0], rolled[-1], begin, finish)
        guess = f"taken to be on {datetime.fromtimestamp(dated[0], UTC):%Y-%m-%d}. If it isn't, add the dates."
        if finish - begin > DAY:
            self.table.warn(np.array([0]), f"the recordings last days and this row has no date, so it is {guess}")
        else:
            self.table.guesses.append(f"The time {self.table[self._start_column][0]} is {guess}")
        return dated

    def _midnights(self, column: int) -> Seconds:
        """The start of the day that each row's cell of `column` numbers or names."""
        firsts, last = dict[str, date](), date.min
        for one in self.of_wearers or self.recordings:
            if one.clock:
                clock = one.clock - timedelta(seconds=self.shift)
                firsts[one.person] = min(firsts.get(one.person, date.max), clock.date())
                last = max(last, (clock + timedelta(seconds=one.duration)).date())
        self._refuse(len(firsts) > 1, "has no date, and nothing says whose it is. Add dates, or a `recording` column.")
        return midnights(
            self.table, column, min(firsts.values()), last, first_day_number(self.entries.file.table, column)
        )

    def _diary_order(self, start: Seconds) -> NDArray[np.intp]:
        steps = np.diff(start)
        if (steps < 0).any() and (steps <= 0).all():
            return np.arange(len(start))[::-1]
        self.table.warn(np.append(False, steps < 0), "earlier than the row above, so the rows were sorted by time.")
        return np.argsort(start, kind="stable")

    def _check_elapsed(self, start: Times, end: Times) -> None:
        """Raise an InputError unless the times are plausible as seconds from the first sample of a single recording."""
        names, recording = ", ".join(one.name for one in self.recordings[:3]), self.recordings[0]
        self._refuse(
            len(self.recordings) > 1,
            f"counts from a recording's first sample, and nothing says which ({names}). "
            "Add a `recording` column, or name the file after its recording.",
        )
        if self.entries.file.copied:
            self.table.refuse(
                end.seconds + self.shift > recording.origin + recording.duration + SLACK,
                self._end_column,
                f"is past the end of '{recording.name}', which lasts {recording.duration:g} s. "
                "If its time column is not in seconds, set --coding.rate.",
            )
            self.table.guesses.append("Times are taken to be those of the recording's own time column.")
        bare_diary = start.scale is TimeOrigin.BARE and self.entries.end is None
        if bare_diary and len(self.rows) > 1 and recording.clock and recording.duration > 600:
            self._refuse(
                end.seconds.max() <= 24,
                "could be a time of day. Write it like 08:30, or put the unit in the header, as in: start (s)",
            )

    def _is_elapsed_time(self, start: Times) -> bool:
        """Whether times like 00:05:30 are elapsed time, because as times of day they would miss the recording."""
        if start.scale is not TimeOrigin.DAILY or len(self.recordings) > 1 or start.seconds.min() >= 3600:
            return False
        if not self.table[self._start_column].str.contains(r"^\d+:\d\d:\d\d([.,]\d+)?$").fill_null(False).all():
            return False
        if self.recordings[0].clock:
            begin, finish = self._span
            moments = nearest_day(start.seconds, (begin + finish) / 2)
            if ((begin - 3600 <= moments) & (moments < finish)).any() or start.seconds.max() > finish - begin:
                return False
        self.table.guesses.append("Times are taken to be hours, minutes and seconds from the first sample.")
        return True

    @cached_property
    def _span(self) -> tuple[float, float]:
        """The times of the first and the last sample of all the recordings, on the labels' clock."""
        spans = [(wall_seconds(one.clock) - self.shift, one.duration) for one in self.recordings if one.clock]
        return min(begin for begin, _ in spans), max(begin + duration for begin, duration in spans)

    @property
    def _start_column(self) -> int:
        return self.entries.file.columns.start

    @property
    def _end_column(self) -> int:
        columns = self.entries.file.columns
        return columns.start if columns.end is None else columns.end

    def _refuse(self, faulty: bool | NDArray[np.bool_], problem: str) -> None:
        self.table.refuse(np.atleast_1d(faulty), self._start_column, problem)


def past_midnight(times: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add a day to the times from each point where the clock falls back by hours while the date stays the same.

    >>> past_midnight(np.array([7, 22, 9, 8.5, 24 + 12]) * 3600) / 3600
    array([ 7. , 22. , 33. , 32.5, 36. ])
    """
    new_date = np.append(True, np.diff(times // DAY) != 0)
    turns = np.append(0, np.diff(times) <= LONGEST - DAY).cumsum()
    return times + DAY * (turns - np.maximum.accumulate(np.where(new_date, turns, 0)))


def best_day(first: float, last: float, begin: float, finish: float) -> float:
    """Return the midnight that puts most of the times `first` to `last` within `begin` to `finish`.

    Ties go to the day that puts `first` nearest to `begin`.

    >>> best_day(23.5 * 3600, 30 * 3600, begin=5 * DAY + 600, finish=5 * DAY + 8 * 3600) / DAY
    4.0
    """
    days = DAY * np.arange((begin - last) // DAY, begin // DAY + 2)
    shared = np.minimum(days + last, finish) - np.maximum(days + first, begin)
    return float(days[np.lexsort((np.abs(days + first - begin), -shared.round(3)))[0]])


def nearest_day(times: NDArray[np.float64], middle: float) -> NDArray[np.float64]:
    """Move each time of day to the day that brings it nearest to `middle`."""
    return times + DAY * np.round((middle - times) / DAY)
