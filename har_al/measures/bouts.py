"""Bouts of each activity, which may tolerate interruptions, and transitions from one activity to another."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.measures.base import Activities, Column, Measure, PersonDays, column_words, unbroken

_SLACK = 1e-4  # Seconds of rounding error.


def minutes_word(minutes: float) -> str:
    return f"{minutes:g}min".replace(".", "p")


@dataclass(frozen=True)
class BoutRule:
    """Interruptions may fill the share `tolerance` of a bout's shortest length, if none lasts over `longest_break` s.

    Only other worn time can be an interruption. It counts as part of the bout, which begins and ends in the activity.
    """

    tolerance: float = 0.0
    longest_break: float = 60.0

    def in_words(self) -> str:
        share = f"{100 * self.tolerance:g}%"
        return f", with up to {share} in interruptions of at most {self.longest_break:g} s" if self.tolerance else ""

    def find(
        self, seconds: NDArray[np.float64], member: NDArray[np.bool_], stretch: NDArray[np.intp], shortest: float
    ) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        """Mark the rows in bouts of `shortest` seconds or more, and give each bout's length at its first row, else 0.

        The rows last `seconds`, and are a `member` of the activity or not. A bout stays within one `stretch`.

        >>> seconds, member = np.array([30.0, 10, 30, 50, 30]), np.array([True, False, True, False, True])
        >>> BoutRule(0.2).find(seconds, member, np.zeros(5), shortest=60)[1].tolist()
        [70.0, 0.0, 0.0, 0.0, 0.0]
        """
        goes_on = member[1:] & member[:-1] & (np.diff(stretch) == 0)
        first = np.flatnonzero(member & ~np.append(False, goes_on))
        stop = np.flatnonzero(member & ~np.append(goes_on, False)) + 1
        edges, allowed = np.append(0, seconds.cumsum()), self.tolerance * shortest
        if allowed and len(first):
            start, end = edges[first], edges[stop]
            brief = start[1:] - end[:-1] <= min(allowed, self.longest_break) + _SLACK
            brief &= np.diff(stretch[first]) == 0
            backwards = _bridged(-end[::-1], -start[::-1], brief[::-1], shortest, allowed)[::-1]
            bridged = _bridged(start, end, brief, shortest, allowed) | backwards
            long = (end - start >= shortest - _SLACK) | np.append(bridged, False) | np.append(False, bridged)
            bridged |= brief & long[1:] & long[:-1]
            first, stop = first[np.append(True, ~bridged)], stop[np.append(~bridged, True)]
        kept = edges[stop] - edges[first] >= shortest - _SLACK
        lengths = np.zeros(len(seconds))
        lengths[first[kept]] = (edges[stop] - edges[first])[kept]
        return _covered(first[kept], stop[kept], len(seconds)), lengths


def _bridged(
    start: NDArray[np.float64], end: NDArray[np.float64], brief: NDArray[np.bool_], shortest: float, allowed: float
) -> NDArray[np.bool_]:
    """Mark the breaks between runs that lie in a window, from a run's start, that has few and `brief` enough ones."""
    last = end.searchsorted(start + shortest - _SLACK)
    first, last = np.flatnonzero(last < len(end)), last[last < len(end)]
    lost, too_long = (np.append(0, values.cumsum()) for values in (start[1:] - end[:-1], ~brief))
    good = (lost[last] - lost[first] <= allowed + _SLACK) & (too_long[last] == too_long[first])
    return _covered(first[good], last[good], len(brief))


def _covered(first: NDArray[np.intp], stop: NDArray[np.intp], count: int) -> NDArray[np.bool_]:
    return (np.bincount(first, minlength=count + 1) - np.bincount(stop, minlength=count + 1)).cumsum()[:count] > 0


@dataclass(frozen=True)
class ActivityBouts(Measure):
    minutes: tuple[float, ...]
    rule: BoutRule

    def columns(self, activities: Activities) -> Iterator[Column]:
        for name, word in activities.words.items():
            what, columns = activities.described(name), []
            for minutes in self.minutes:
                suffix = f"{minutes_word(minutes)}_{word}"
                kind = f"bouts of {what} that last {minutes:g} min or more{self.rule.in_words()}"
                columns.append((f"bouts_{suffix}", "count", f"The {kind}, on the day that they begin."))
                columns.append((f"in_bouts_{suffix}", "min", f"This day's time in {kind}."))
            longest = f"The whole length of the longest bout of {what} that begins on this day."
            columns.append((f"longest_{word}", "min", longest))
            columns.append((f"breaks_{word}", "count", f"Changes from {what} straight to another class."))
            yield from (Column(*column, activities=(name,)) for column in columns)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        timeline, rows = person.timeline, dict[str, NDArray[np.generic]]()
        seconds, stretch = timeline["seconds"].to_numpy(), unbroken(timeline, "seconds")
        for name, word in person.activities.words.items():
            member = timeline["label"].is_in(list(person.activities.members[name])).to_numpy()
            longest = self.rule.find(seconds, member, stretch, 0)[1]
            for minutes in self.minutes:
                inside, lengths = self.rule.find(seconds, member, stretch, 60 * minutes)
                rows[f"bouts_{minutes_word(minutes)}_{word}"] = lengths > 0
                rows[f"in_bouts_{minutes_word(minutes)}_{word}"] = seconds * inside / 60
                longest = np.maximum(longest, lengths)
            rows[f"longest_{word}"], rows[f"breaks_{word}"] = longest / 60, _changes(member, ~member, stretch)
        totals = (pl.max(name) if name.startswith("longest_") else pl.sum(name) for name in rows)
        return timeline.select("day", **rows).group_by("day").agg(totals)


def _changes(before: NDArray[np.bool_], after: NDArray[np.bool_], stretch: NDArray[np.intp]) -> NDArray[np.bool_]:
    return np.append(False, before[:-1] & after[1:] & (np.diff(stretch) == 0))


@dataclass(frozen=True)
class Transitions(Measure):
    """Counts the changes from some classes to others, which `between` gives for each name."""

    between: Mapping[str, tuple[Sequence[str], Sequence[str]]]

    def columns(self, activities: Activities) -> Iterator[Column]:
        for name, word in column_words(self.between).items():
            before, after = (" or ".join(f"'{one}'" for one in side) for side in self.between[name])
            alone = tuple(side[0] for side in self.between[name] if len(side) == 1)
            yield Column(f"transitions_{word}", "count", f"Changes from {before} straight to {after}.", True, alone)

    def compute(self, person: PersonDays) -> pl.DataFrame:
        timeline, stretch, rows = person.timeline, unbroken(person.timeline, "seconds"), {}
        for name, word in column_words(self.between).items():
            before, after = (timeline["label"].is_in(list(side)).to_numpy() for side in self.between[name])
            rows[f"transitions_{word}"] = _changes(before, after, stretch)
        return timeline.select("day", **rows).group_by("day").sum()
