"""A model applied to one recording of any length."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.errors import InputWarning
from har_al.features.cache import uncached
from har_al.labellers.smoothing import smoothed
from har_al.models import Model
from har_al.progress import Throttled
from har_al.signals import Intervals, Recording, Windows
from har_al.signals.calibration import Calibration, corrected, corrected_epochs, fit_calibrations
from har_al.signals.chunks import window_pieces
from har_al.signals.idle_sleep import idle_windows
from har_al.signals.resample import resample
from har_al.signals.wear import NOT_WORN, Epochs, Wear, is_worn

MARGIN = 60.0
"""Seconds by which pieces overlap on each side. An embedder may look this far beyond a window."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """A recording resampled to a model's channels and rate, and calibrated if the model's training data was.

    Attributes:
        calibrations: What was found for each accelerometer, whether it was applied or not.
    """

    recording: Recording
    calibrations: list[Calibration]
    unworn: Intervals

    @classmethod
    def of(cls, recording: Recording, model: Model, wear: Wear | None) -> Self:
        recording = resample(recording.select(model.channels), model.rate, in_pieces=True)
        epochs = Epochs.of(recording)
        calibrations = fit_calibrations(recording.channels, epochs)
        if model.calibrated and not recording.calibrated:
            recording, epochs = corrected(recording, calibrations), corrected_epochs(epochs, calibrations)
        elif recording.calibrated and not model.calibrated:
            message = "The recordings are calibrated, but the model's training data was not. Load them as that was."
            warnings.warn(message, InputWarning, stacklevel=3)
        stretches = wear.stretches(epochs) if wear else []
        return cls(recording, calibrations, Intervals.from_rows((recording.name, *one, NOT_WORN) for one in stretches))

    def windows(self, model: Model) -> Windows | None:
        """The recording cut into the model's windows; None if no stretch between gaps is as long as a window."""
        if all(len(segment.samples) < model.length for segment in self.recording.segments):
            return None
        return Windows([self.recording], model.length, model.hop)


def by_piece(
    windows: Windows, compute: Callable[[Windows], Tensor], wanted: NDArray[np.bool_] | None = None
) -> Iterator[Tensor]:
    """Call `compute` on one recording's windows, or only the `wanted` ones, a piece at a time, and yield its rows."""
    say, done, wanted = Throttled(), 0, np.ones(len(windows), dtype=bool) if wanted is None else wanted
    for piece, own in window_pieces(windows, wanted, MARGIN):
        with uncached():  # A cohort's features would fill the disk, and are not needed again.
            rows = compute(piece)[np.flatnonzero(own)]
        done += len(rows)
        say("Labelling '%s': %d%%", windows.recordings[0].name, 100 * done // np.count_nonzero(wanted))
        yield rows


def window_labels(
    model: Model, windows: Windows, unworn: Intervals, device: torch.device, smooth: float = 0.0, vote: bool = False
) -> pl.DataFrame:
    """`recording`, `start`, `end`, `label` and `confidence` of one recording's windows."""
    wanted = is_worn(windows, unworn.narrowed(MARGIN + smooth, ()))  # Deep in unworn time, the model has no say.
    wanted[0] = True
    found = torch.cat(list(by_piece(windows, lambda piece: model.probabilities(piece, device), wanted)))
    probs = found.new_full((len(windows), found.shape[1]), 1 / found.shape[1])
    probs[np.flatnonzero(wanted)] = found
    together = model.context(probs, windows) if model.context and not smooth else smoothed(probs, windows, smooth, vote)
    confidence, best = together.cpu().max(dim=1)
    worn = is_worn(windows, unworn)
    return windows.table().with_columns(
        label=pl.Series([*model.classes, NOT_WORN]).gather(np.where(worn, best.numpy(), len(model.classes))),
        confidence=np.where(worn, confidence.numpy(), 1.0),
    )


def with_idle_sleep(bouts: pl.DataFrame, model: Model, prepared: Prepared, device: torch.device) -> pl.DataFrame:
    """One recording's bouts, and a bout for each stretch of idle sleep: `not_worn`, or the class of a still window."""
    if not (idle := prepared.recording.idle_after):
        return bouts
    windows, (start, end) = idle_windows(prepared.recording, model.length), np.transpose(list(idle.values()))
    confidence, best = torch.cat(list(by_piece(windows, lambda one: model.probabilities(one, device)))).cpu().max(dim=1)
    unworn = prepared.unworn.seconds_within(windows, [NOT_WORN], start, end)[:, 0] > (end - start) / 2
    rows = windows.table().with_columns(
        start=start.round(6),
        end=end.round(6),
        label=pl.Series([*model.classes, NOT_WORN]).gather(np.where(unworn, len(model.classes), best.numpy())),
        confidence=np.where(unworn, 1.0, confidence.numpy()),
    )
    return pl.concat([bouts, rows], how="vertical_relaxed").sort("start")
