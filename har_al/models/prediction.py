"""The result of labelling one recording, its tables, and the processing of a long recording in pieces."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.features.cache import uncached
from har_al.models.timeline import as_bouts
from har_al.progress import Throttled
from har_al.signals import NOT_WORN, Intervals, Recording, Windows
from har_al.signals.calibration import Calibration
from har_al.signals.chunks import window_pieces
from har_al.signals.idle_sleep import idle_windows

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


def tabulated(
    labels: Tensor,
    confidences: Tensor,
    windows: Windows,
    unworn: Intervals,
    classes: Sequence[str],
    classify: Callable[[Windows], Tensor] | None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Turn each window's class number into a table of windows and a table of bouts, which includes idle sleep.

    `classify` labels a still window for each stretch of idle sleep. Without it, the label before the stretch goes on.
    """
    names = pl.Series([*classes, NOT_WORN])
    rows = windows.table().with_columns(label=names.gather(labels.numpy()), confidence=confidences.numpy())
    bouts = [as_bouts(rows, windows)]
    for recording in (one for one in windows.recordings if one.idle_after):
        still, (start, end) = idle_windows(recording, windows.length), np.transpose([*recording.idle_after.values()])
        if classify:
            confidence, best = torch.cat([*by_piece(still, classify)]).cpu().max(dim=1)
        else:
            span = windows.of(recording.name)
            last = span.start + (windows.start[span].searchsorted(start) - 1).clip(min=0)
            confidence, best = confidences[last], labels[last]
        is_off = unworn.seconds_within(still, [NOT_WORN], start, end)[:, 0] > (end - start) / 2
        label = names.gather(np.where(is_off, len(classes), best.numpy()))
        idle = still.table().with_columns(start=start.round(6), end=end.round(6), label=label)
        bouts.append(idle.with_columns(confidence=np.where(is_off, 1.0, confidence.numpy())))
    return rows, pl.concat(bouts, how="vertical_relaxed").sort("recording", "start")
