"""Estimate the speed in each epoch from GPS, with its error."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.labellers.weak.epochs import GaitEpochs
from har_al.signals.gps_and_steps import Track

USUAL_ACCURACY = 10.0
"""The accuracy, in metres, that is assumed for a fix that reports none."""

LONGEST_LEG = 200.0
"""The most seconds between two fixes that are used. Phones that save power take one every one to three minutes."""

_SATELLITE_FIX = 30.0  # Metres. A worse fix is from masts or Wi-Fi, which may report a speed of 0 for "unknown".
_REPORTED_ERROR = 0.3  # m/s.


class Speeds(NamedTuple):
    """Speeds and their errors in m/s. Where nothing is known, the speed is 0 and its error infinite."""

    speed: NDArray[np.float64]
    error: NDArray[np.float64]

    @classmethod
    def unknown(cls, count: int) -> "Speeds":
        return cls(np.zeros(count), np.full(count, np.inf))

    @property
    def weight(self) -> NDArray[np.float64]:
        """How far to trust each speed, from 1 if exact to 0.

        Higher speeds may have more error, since activities differ more there.

        >>> Speeds(np.array([0.0, 0.0, 30.0]), np.array([0.1, 3.0, 3.0])).weight.round(2)
        array([0.98, 0.  , 0.93])
        """
        return np.exp(-0.5 * (self.error / (0.5 + self.speed / 4)) ** 2)

    def unless(self, better: NDArray[np.bool_], other: "Speeds") -> "Speeds":
        return Speeds(*np.where(better, other, self))


def best_speeds(track: Track | None, epochs: GaitEpochs, runs: NDArray[np.intp]) -> Speeds:
    """Estimate each epoch's speed from its own GPS fixes or, where those are poor, from the two ends of its run.

    A reported speed follows bends, but a phone may smooth it. The straight-line speed is a lower bound, so the higher
    of two good figures is taken. Over ten minutes, even fixes with an error of a kilometre reveal a train.
    """
    if track is None or not len(track.time):
        return Speeds.unknown(len(runs))
    own, told = displacement(track, epochs.start, epochs.end), reported(track, epochs.start, epochs.end)
    own = own.unless(~_bridged(track, epochs.start) | ~_bridged(track, epochs.end), Speeds.unknown(len(runs)))
    own = own.unless(np.isfinite(told.error) & ((told.speed > own.speed) | (own.weight < 0.5)), told)

    whole = epochs.merged(runs)
    first, stop = np.searchsorted(track.time, [whole.start, whole.end])
    since, until = track.time[first.clip(max=len(track.time) - 1)][runs], track.time[(stop - 1).clip(min=0)][runs]
    overall = displacement(track, since, until)
    spanned = (since < epochs.end) & (epochs.start < until)
    return own.unless(spanned & (own.weight < 0.8) & (overall.weight > own.weight), overall)


def displacement(track: Track, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> Speeds:
    """The straight-line speed over the part of each stretch that the track covers, corrected for noise."""
    times = np.stack([starts, ends]).clip(track.time[0], track.time[-1])
    moved = np.linalg.norm([np.diff(np.interp(times, track.time, axis), axis=0)[0] for axis in track.places.T], axis=0)
    noise = np.hypot(*np.interp(times, track.time, accuracies(track)))
    seconds = times[1] - times[0]
    found = Speeds(*np.stack([np.sqrt((moved**2 - noise**2).clip(min=0)), noise]) / seconds.clip(min=1e-6))
    return found.unless(seconds <= 0, Speeds.unknown(len(starts)))


def reported(track: Track, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> Speeds:
    """Average the speeds that accurate GPS fixes report in each stretch."""
    good = track.take(~np.isnan(track.speed) & (accuracies(track) <= _SATELLITE_FIX))
    first, stop = np.searchsorted(good.time, [starts, ends])
    sums = np.append(0, good.speed.cumsum())
    mean = (sums[stop] - sums[first]) / (stop - first).clip(min=1)
    return Speeds(mean, np.where(stop > first, _REPORTED_ERROR, np.inf))


def over_legs(
    track: Track, values: NDArray[np.float64], starts: NDArray[np.float64], ends: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Average `values`, one for each pair of consecutive fixes, over each stretch. It is 0 where there are no fixes."""
    seconds = np.diff(track.time)
    seconds[seconds > LONGEST_LEG] = 0
    total, covered = (
        np.diff(np.interp([starts, ends], track.time, np.append(0, amounts.cumsum())), axis=0)[0]
        for amounts in (values * seconds, seconds)
    )
    return total / np.where(covered > 0, covered, np.inf)


def accuracies(track: Track) -> NDArray[np.float64]:
    return np.nan_to_num(track.accuracy, nan=USUAL_ACCURACY)


def _bridged(track: Track, times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each time lies between two fixes that are close enough to interpolate, or beyond the track's ends."""
    legs = np.diff(track.time, prepend=track.time[0], append=track.time[-1])
    return legs[np.searchsorted(track.time, times)] <= LONGEST_LEG
