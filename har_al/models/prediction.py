"""The result of labelling one recording, and a function that processes a long recording in pieces."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from torch import Tensor

from har_al.features.cache import uncached
from har_al.progress import Throttled
from har_al.signals import Intervals, Recording, Windows
from har_al.signals.calibration import Calibration
from har_al.signals.chunks import window_pieces

MARGIN = 60.0
"""Seconds by which the pieces of a long recording overlap. An embedder may look this far beyond a window."""


class Prediction(NamedTuple):
    """A model's labels for one preprocessed recording.

    `rows` has a row for each of the `windows`, and `bouts` one for each bout. `calibrations` is empty if the model
    doesn't calibrate. `doubts` has the verdict of the model's check: a sentence for each problem, by its short name.
    """

    recording: Recording
    calibrations: list[Calibration]
    unworn: Intervals
    windows: Windows
    rows: pl.DataFrame
    bouts: pl.DataFrame
    doubts: dict[str, str]


def by_piece(
    windows: Windows, compute: Callable[[Windows], Tensor], wanted: NDArray[np.bool_] | None = None, whole: bool = False
) -> Iterator[Tensor]:
    """Call `compute` on one recording's windows, or only the `wanted` ones, a piece at a time, and yield its rows.

    With `whole`, there is only one piece, for an embedder that needs the whole recording.
    """
    say, done, wanted = Throttled(), 0, np.ones(len(windows), dtype=bool) if wanted is None else wanted
    pieces = [(windows.subset(wanted), wanted[wanted])] if whole else window_pieces(windows, wanted, MARGIN)
    for piece, own in pieces:
        with uncached():  # A cohort's features would fill the disk, and are not needed again.
            rows = compute(piece)[np.flatnonzero(own)]
        done += len(rows)
        say("Labelling '%s': %d%%", windows.recordings[0].name, 100 * done // np.count_nonzero(wanted))
        yield rows
