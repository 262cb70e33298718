"""Tell sleep from waking by movement, in epochs of 30 seconds, and find the periods of sleep."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.signals.runs import true_runs

SLEEP_EPOCH = 30
"""Seconds in an epoch, as in polysomnography."""

MOVING_MG = 100
"""The standard deviation above which a second has movement. It is well above any sensor's noise."""

COEFFICIENTS = (2.5, -5.9, -4.8)
"""The intercept, and the weights of `sleep_features`, of a logistic regression for the log-odds of sleep.

`python -m benchmarks.study sleep` fits them to the wrist recordings and polysomnography of Borazio et al., ICHI 2014.
"""

_BEFORE, _AFTER = 30, 10  # Time constants, in epochs.
_UNKNOWN = 0.05  # The movement that is assumed beyond the ends, and in missing epochs.
_LENIENCE = 1.0  # Added to the log-odds, since a sleep period holds restless time too.
_UP, _MISSING = -20.0, -0.5  # The score of an epoch that is known to be awake, and of a missing one.
_SWITCH = 200.0  # The cost of beginning a period: about 25 minutes of still sleep.
_LONGEST_WAKING = 240  # Epochs between two parts of one period.


def sleep_features(moving: NDArray[np.float64]) -> NDArray[np.float64]:
    """Average the movement before and after each epoch, from its share of `moving` seconds, or NaN if it is missing."""
    amount = np.nan_to_num(np.sqrt(moving), nan=_UNKNOWN)
    return np.sqrt(np.stack([_decaying_mean(amount, _BEFORE), _decaying_mean(amount[::-1], _AFTER)[::-1]], axis=1))


def _decaying_mean(values: NDArray[np.float64], epochs: float) -> NDArray[np.float64]:
    from scipy.signal import lfilter

    kept = math.exp(-1 / epochs)
    return lfilter([1 - kept], [1, -kept], values, zi=[kept * _UNKNOWN])[0]


def sleep_log_odds(moving: NDArray[np.float64], coefficients: Sequence[float] = COEFFICIENTS) -> NDArray[np.float64]:
    """Return the log-odds that each epoch is sleep, or NaN for a missing one.

    >>> (sleep_log_odds(np.repeat([0.5, 0.0, 0.5], 120))[[60, 125, 200, 300]] > 0).tolist()
    [False, False, True, False]
    """
    return np.where(np.isnan(moving), np.nan, coefficients[0] + sleep_features(moving) @ np.array(coefficients[1:]))


def sleep_periods(log_odds: NDArray[np.float64]) -> list[tuple[int, int]]:
    """Find the start and stop of each stretch that is mostly sleep. Each begins and ends with an epoch of sleep.

    The log-odds are NaN in missing epochs, and infinite where the state is known. Two stretches are one period if the
    time between them is under two hours, and at most half of the shorter one.

    >>> sleep_periods(np.repeat([-5.0, 3, -5, 3, -5, 3, -5], [100, 400, 90, 300, 300, 200, 100]))
    [(100, 890), (1190, 1390)]
    """
    scores = np.nan_to_num(log_odds + _LENIENCE, nan=_MISSING, neginf=_UP, posinf=-_UP)
    periods: list[tuple[int, int]] = []
    for first, stop in true_runs(_best_states(scores.tolist())):
        if len(asleep := first + np.flatnonzero(log_odds[first:stop] > 0)):
            start, end = int(asleep[0]), int(asleep[-1]) + 1
            while periods and _are_one(periods[-1], (start, end)):
                start = periods.pop()[0]
            periods.append((start, end))
    return periods


def _are_one(first: tuple[int, int], second: tuple[int, int]) -> bool:
    return second[0] - first[1] <= min(_LONGEST_WAKING, (first[1] - first[0]) / 2, (second[1] - second[0]) / 2)


def _best_states(scores: list[float]) -> NDArray[np.bool_]:
    """Choose the epochs whose scores have the highest sum, less `_SWITCH` for each run of them (Viterbi)."""
    leads, lead = [], -_SWITCH  # How far the best path that ends inside a run is ahead of the best that ends outside.
    for score in scores:
        leads.append(lead := min(max(lead, -_SWITCH), 0.0) + score)
    states, inside = [], False
    for lead in reversed(leads):
        states.append(inside := lead > (-_SWITCH if inside else 0.0))
    return np.array(states[::-1], dtype=bool)
