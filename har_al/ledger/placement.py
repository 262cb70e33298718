"""Map the ledger's stretches of time onto the windows of one grid."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger.actions import IMPORTED, Entry
from har_al.signals import Windows


class Placed(NamedTuple):
    """Window ids in rising order, each with the position of the row that labels it."""

    ids: NDArray[np.intp]
    rows: NDArray[np.intp]


def place(rows: pl.DataFrame, windows: Windows) -> Placed:
    """Find the row that labels each window. A later row overrides an earlier one.

    A row labels every window that lies wholly inside it. An answer too short to hold one, because it was given on
    another grid, labels the window that is centred nearest to it. Rows of absent recordings label nothing.
    """
    return _placed(rows.select("recording", "start", "end", "source").rows(), windows)


def place_entries(entries: Iterable[Entry], windows: Windows) -> Placed:
    """`place` for entries that are not in a table."""
    return _placed(((*entry[:3], entry.source) for entry in entries), windows)


def _placed(rows: Iterable[tuple[str, float, float, str]], windows: Windows) -> Placed:
    row_of = np.full(len(windows), -1)
    slack = 0.5 / windows.rate
    for position, (name, start, end, source) in enumerate(rows):
        span = windows.of(name)
        starts, ends = windows.start[span], windows.end[span]
        first, last = starts.searchsorted(start - slack), ends.searchsorted(end + slack, side="right")
        if first < last:
            row_of[span][first:last] = position
        elif source != IMPORTED and len(starts):
            middle = (start + end) / 2
            nearest = np.abs((starts + ends) / 2 - middle).argmin()
            if starts[nearest] <= middle <= ends[nearest]:
                row_of[span][nearest] = position
    ids = np.flatnonzero(row_of >= 0)
    return Placed(ids, row_of[ids])
