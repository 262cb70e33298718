"""Find a person's sleep, from their movement, their diary, and the labels that people gave."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.measures import Sleep
from har_al.models.timeline import containing
from har_al.readers.times.dates import DAY
from har_al.readers.times.daylight_saving import HOUR
from har_al.signals import NOT_WORN
from har_al.signals.runs import true_runs
from har_al.signals.sleep import MOVING_MG, SLEEP_EPOCH, sleep_log_odds, sleep_periods
from har_al.study.class_kinds import ClassKinds
from har_al.study.person_timeline import PersonTimeline

DETECTED, DIARY, LABELS, NAP = "movement", "diary", "labels", "nap"
"""The sources of a period. The last is a short time that a person labelled as sleep, which is never a night's."""

_FEW_STEPS = 5  # In an epoch. With more, the person is up.
_RESTLESS = 0.9  # The share of moving seconds from which an epoch is awake, whatever its neighbours are.
_SEATED = -3.0  # The log-odds of sleep in a stretch of sitting.
_LONGEST_SEATED = 4 * HOUR // SLEEP_EPOCH
_APART = 6 * HOUR  # A longer gap separates stretches that are judged alone.
_SAME_NIGHT = 2 * HOUR  # Labels of sleep with less between them are of one period.


class SleepPeriod(NamedTuple):
    """From falling asleep to waking, in steady seconds."""

    start: float
    end: float
    source: str


@dataclass(frozen=True)
class SleepFinder:
    """Applies the settings for sleep to one person at a time.

    Attributes:
        asleep: The classes that mean sleep in a person's label.
        shows_posture: Whether the sensor is on the thigh or trunk, where sitting is as still as sleep.
    """

    settings: Sleep
    kinds: ClassKinds
    asleep: Sequence[str]
    shows_posture: bool

    def find(self, person: PersonTimeline, diary: Sequence[tuple[float, float]]) -> tuple[list[SleepPeriod], pl.Series]:
        """Return the periods in order, and for each second whether it is sleep, or null if that is unknown.

        The `diary` has periods on the wall clock.
        """
        neutral = [] if self.asleep else self.kinds.named("lying")  # Without a class for sleep, it is called lying.
        says_asleep = pl.col("answered") & pl.col("label").is_in(list(self.asleep))
        says_awake = pl.col("answered") & ~pl.col("label").is_in([*self.asleep, *neutral, NOT_WORN])
        table = person.each_second.with_columns(says_asleep=says_asleep, says_awake=says_awake)
        steady, by_movement, found = table["steady"].to_numpy(), np.zeros(len(table), dtype=bool), []
        for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(steady) > _APART) + 1) if len(table) else ():
            origin = steady[rows[0]] - table["second"][int(rows[0])] % SLEEP_EPOCH
            epoch = ((steady[rows] - origin + 0.5) // SLEEP_EPOCH).astype(np.intp)
            log_odds = self._log_odds(table[rows[0] : rows[-1] + 1], epoch)
            by_movement[rows] = log_odds[epoch] > 0
            ends = (origin + SLEEP_EPOCH * np.array(one) for one in sleep_periods(log_odds))
            found += [
                SleepPeriod(max(start, steady[rows[0]]), min(end, steady[rows[-1]] + 1), DETECTED)
                for start, end in ends
            ]
        labelled = (
            person.parts.filter(says_asleep).select("steady", until=pl.col("steady") + pl.col("seconds")).to_numpy()
        )
        written = person.steadied(np.array(diary)).tolist() if len(diary) else []
        asleep = steady[by_movement]
        periods = _without_overlaps(
            [SleepPeriod(start, end, DIARY) for start, end in written],
            list(self._labelled_periods(labelled)),
            [one for one in found if self._is_long(one, person, asleep)],
        )
        periods = sorted(periods + list(_naps(labelled, periods)))
        inside = containing(np.reshape([one[:2] for one in periods], (-1, 2)), steady + 0.5) >= 0
        judged = pl.when(pl.col("sd_mg").is_not_null()).then(pl.Series(by_movement & inside) & ~pl.col("says_awake"))
        return periods, table.select(pl.when("says_asleep").then(True).otherwise(judged)).to_series()

    def _log_odds(self, table: pl.DataFrame, epoch: NDArray[np.intp]) -> NDArray[np.float64]:
        """The log-odds of sleep in each epoch: NaN if most of it is missing, and infinite where that is known."""

        def total(values: pl.Expr) -> NDArray[np.float64]:
            return np.bincount(epoch, table.select(values.cast(pl.Float64).fill_null(0)).to_series()).astype(float)

        def is_mostly(values: pl.Expr) -> NDArray[np.bool_]:
            return 2 * total(values) > SLEEP_EPOCH

        measured = total(pl.col("sd_mg").is_not_null())
        moving = total(pl.col("sd_mg") > MOVING_MG) / np.where(2 * measured >= SLEEP_EPOCH, measured, np.nan)
        log_odds = sleep_log_odds(moving, self.settings.coefficients)
        log_odds[moving >= _RESTLESS] = log_odds[moving >= _RESTLESS].clip(max=_SEATED)
        is_up = total(pl.col("steps")) > _FEW_STEPS
        if self.shows_posture and (lying := [*self.kinds.named("lying"), *self.asleep]):
            is_up |= is_mostly(pl.col("label").is_in(self.kinds.named("standing")))
            is_lying = is_mostly(pl.col("label").is_in(lying))
            for first, stop in true_runs(~is_up):
                if stop - first < _LONGEST_SEATED and not is_lying[first:stop].any():
                    log_odds[first:stop] = log_odds[first:stop].clip(max=_SEATED)
        log_odds[is_up | is_mostly(pl.col("says_awake"))] = -np.inf
        log_odds[is_mostly(pl.col("says_asleep"))] = np.inf
        return log_odds

    def _is_long(self, period: SleepPeriod, person: PersonTimeline, asleep: NDArray[np.float64]) -> bool:
        """Whether a period is long enough to count, and at least half as much of it is sleep."""
        middle = (period.start + period.end) / 2
        is_clocked = person.parts["clocked"][max(0, int(person.parts["steady"].search_sorted(middle)) - 1)]
        at_night = is_clocked and (float(person.on_clock(np.array(middle))) + HOUR) % DAY < 6 * HOUR
        shortest = HOUR * (min(1.0, self.settings.shortest_hours) if at_night else self.settings.shortest_hours)
        return period.end - period.start >= shortest and int(np.ptp(asleep.searchsorted(period[:2]))) >= shortest / 2

    def _labelled_periods(self, labelled: NDArray[np.float64]) -> Iterator[SleepPeriod]:
        """Yield the periods in which people labelled enough sleep to mean a whole night's."""
        for own in np.split(labelled, np.flatnonzero(labelled[1:, 0] - labelled[:-1, 1] > _SAME_NIGHT) + 1):
            if np.diff(own).sum() >= HOUR * self.settings.shortest_hours:
                yield SleepPeriod(own[0, 0], own[-1, 1], LABELS)


def _without_overlaps(*ranked: list[SleepPeriod]) -> list[SleepPeriod]:
    """Keep the periods that overlap none from an earlier list."""
    kept: list[SleepPeriod] = []
    for periods in ranked:
        kept += [one for one in periods if all(one.end <= other.start or other.end <= one.start for other in kept)]
    return sorted(kept)


def _naps(labelled: NDArray[np.float64], periods: Sequence[SleepPeriod]) -> Iterator[SleepPeriod]:
    """Yield the labelled sleep that lies outside the periods."""
    free = np.reshape([-np.inf, *(edge for one in periods for edge in one[:2]), np.inf], (-1, 2))
    for low, high in free:
        yield from (SleepPeriod(start, end, NAP) for start, end in labelled.clip(low, high) if end - start > 1e-3)
