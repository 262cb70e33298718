"""Putting weak labels on the grid of windows, and choosing which of them to keep."""

import math
import warnings
from collections.abc import Sequence

import polars as pl
import torch
from torch import Tensor
from torch.nn.functional import one_hot

from har_al.errors import InputWarning
from har_al.labellers.base import PseudoLabels
from har_al.learners.linear import logistic_regression
from har_al.pool import Answers
from har_al.signals import Intervals, Windows

TRUST = 3.0
"""The log-odds of a weak label against each other class, before any answer: with five classes, 83%."""

STIFFNESS = 0.03
"""The strength of the L2 penalty toward the prior `TRUST`, against a loss in which each answer weighs 1."""


def on_windows(labels: pl.DataFrame, windows: Windows, classes: Sequence[str], device: torch.device) -> PseudoLabels:
    """Label the windows that lie wholly inside one weak label, in rising order, with the confidence at their middle."""
    if unknown := sorted(set(labels["label"]) - set(classes)):
        message = (
            f"Weak labels of {', '.join(unknown)} are left out, as the classes are {', '.join(classes)}. "
            "If some only have other names, set --weak-labeller.names."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    numbers, pure = Intervals(labels.drop("confidence")).merged().on(windows, classes)
    ids = pure.nonzero()[0]
    middles = windows.table(ids).select("recording", start=(pl.col("start") + pl.col("end")) / 2)
    found = middles.join_asof(labels.sort("start"), on="start", by="recording", check_sortedness=False)
    confidences = torch.tensor(found["confidence"].to_numpy(), dtype=torch.float32, device=device)
    inside, classed = (torch.as_tensor(column, device=device) for column in (ids, numbers[ids]))
    return PseudoLabels(inside, classed, confidences, confidences)


def most_confident(labels: Tensor, confidences: Tensor, ratio: float) -> Tensor:
    """Mark the most confident labels, so that no class has over `ratio` times as many as the smallest.

    Ties are broken at random.

    >>> most_confident(torch.tensor([0, 0, 0, 1]), torch.tensor([0.6, 0.9, 0.8, 0.5]), ratio=2)
    tensor([False,  True,  True,  True])
    """
    order = torch.randperm(len(labels)).to(labels.device)
    order = order[confidences[order].argsort(descending=True, stable=True)]
    members = one_hot(labels[order].unique(return_inverse=True)[1])
    ranks = (members.cumsum(dim=0) * members).sum(dim=1)
    return (ranks <= int(ratio * int(members.sum(dim=0).min()) + 1e-9))[order.argsort()]


def chance_right(
    weak: PseudoLabels, answers: Answers, points: Tensor, n_classes: int, stiffness: float = STIFFNESS
) -> Tensor:
    """Estimate the probability that each weak label is right.

    A logistic regression predicts the answers from a window's weak label and its vector in `points`. Its prior trusts
    the weak label. An answer that agrees changes little; one that disagrees overturns the weak labels of similar
    windows.
    """
    said = points.new_zeros(len(points), n_classes)
    said[weak.ids, weak.labels] = 1
    centred = points - points.mean(dim=0)
    features = torch.cat([said, centred / centred.square().sum(dim=1).mean().sqrt().clamp(min=1e-6)], dim=1)
    trust = max(TRUST, math.log(2 * (n_classes - 1)))  # However many classes there are, it starts two to one ahead.
    coefficients = trust * torch.eye(n_classes, features.shape[1], device=points.device)
    ids, labels = answers.told()
    coefficients = logistic_regression(features[ids], labels, points.new_ones(len(ids)), coefficients, stiffness)
    return (features @ coefficients.T).softmax(dim=1)[weak.ids, weak.labels]
