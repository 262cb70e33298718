"""What the worker sends to the server after a fit."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger.annotations import Position
from har_al.signals import Intervals

if TYPE_CHECKING:
    from har_al.active.advice import Advice


class RefitResult(NamedTuple):
    """A fitted model's results, as the server needs them. The arrays have an entry for each window.

    Attributes:
        labels: The model's predictions, as positions in `classes`. `bouts` has the same as a table, by name.
        worn: False in the `unworn` stretches, which the wear rule found.
        spread: Whether the window has a pseudo-label, or a label from the model that the study began with.
        informed: Whether the model has had anything to tell classes apart by.
        settled: The stopping rule's advice; None if there is no rule.
        position: Of the ledger when it was fitted, which tells what the names of its classes meant.
    """

    labels: NDArray[np.int16]
    confidences: NDArray[np.float32]
    spread: NDArray[np.bool_]
    queue: list[int]
    informed: bool
    settled: bool | None
    classes: tuple[str, ...]
    worn: NDArray[np.bool_]
    unworn: Intervals
    bouts: pl.DataFrame
    advice: list["Advice"]
    unlearned: tuple[str, ...]
    position: Position
