"""Which day a time of day belongs to."""

import numpy as np
from numpy.typing import NDArray

from har_al.readers.times.dates import DAY

LONGEST = 18 * 3600
"""The longest plausible label entry, in seconds. A longer one is more likely a mistake."""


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
    midnights = DAY * np.arange((begin - last) // DAY, begin // DAY + 2)
    shared = np.minimum(midnights + last, finish) - np.maximum(midnights + first, begin)
    return float(midnights[np.lexsort((np.abs(midnights + first - begin), -shared.round(3)))[0]])


def nearest_day(times: NDArray[np.float64], middle: float) -> NDArray[np.float64]:
    """Move each time of day to the day that brings it nearest to `middle`."""
    return times + DAY * np.round((middle - times) / DAY)
