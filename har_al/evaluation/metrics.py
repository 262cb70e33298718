"""Scores of predictions. All come from the confusion matrix, which can be stored, and summed over folds."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # Writing a report shouldn't have to wait for torch to load.
    from torch import Tensor


def confusion(predicted: Tensor, truth: Tensor, classes: int) -> Tensor:
    """Return the confusion matrix: counts of windows by true class (rows) and predicted class (columns).

    >>> import torch
    >>> confusion(predicted=torch.tensor([0, 1, 1]), truth=torch.tensor([0, 0, 1]), classes=2)
    tensor([[1, 1],
            [0, 1]])
    """
    if any(((labels < 0) | (labels >= classes)).any() for labels in (predicted, truth)):
        raise ValueError(f"Class numbers must run from 0 to {classes - 1}. Leave out windows of unknown class.")
    return (truth.long() * classes + predicted).bincount(minlength=classes**2).reshape(classes, classes)


def accuracy(confusion: Tensor) -> float:
    """The share of windows that were classified rightly; NaN if there are none."""
    counts = confusion.cpu().double()
    return float(counts.trace() / counts.sum())


def macro_f1(confusion: Tensor) -> float:
    """The mean F1 of the classes that occur in the truth or in the predictions; NaN if none does."""
    counts = confusion.cpu().double()
    return float((2 * counts.diagonal() / (counts.sum(0) + counts.sum(1))).nanmean())


def c_index(confusion: Tensor) -> float:
    """Return the concordance index for ordered classes: the share of pairs of different classes ranked correctly.

    A pair predicted alike counts half, so guessing gives 0.5. NaN if the truth has fewer than two classes.

    >>> import torch
    >>> c_index(torch.tensor([[1, 1], [0, 2]]))
    0.75
    """
    counts = confusion.cpu().double()
    lower = counts.cumsum(0) - counts  # By prediction, the windows of a lower true class.
    return float((counts * (lower.cumsum(1) - lower / 2)).sum() / (counts.sum(1) * lower.sum(1)).sum())
