"""Means, confidence intervals and tests over trials."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, stdev
from typing import Self

from scipy.special import stdtr, stdtrit

CONFIDENCE = 0.95

FoldAndSeed = tuple[int, int]


@dataclass(frozen=True)
class Estimate:
    """A mean over trials, with its Student's t confidence interval and two-sided p-value.

    The seeds of a fold are tested on the same people, so they are not independent. With several folds, each fold counts
    once, as the mean of its seeds. With one fold, each seed counts.

    Attributes:
        margin: Half the width of the confidence interval. None for a single trial.
        p: The p-value for the hypothesis that the mean is zero. None unless the values vary.
    """

    mean: float
    margin: float | None
    p: float | None
    trials: int
    folds: int

    @classmethod
    def of(cls, values: Mapping[FoldAndSeed, float]) -> Self | None:
        by_fold = defaultdict(list)
        for (fold, _), value in values.items():
            by_fold[fold].append(value)
        if not values:
            return None
        units = [fmean(seeds) for seeds in by_fold.values()] if len(by_fold) > 1 else list(values.values())
        mean, freedom, margin, p = fmean(units), len(units) - 1, None, None
        if freedom:
            error = stdev(units) / math.sqrt(len(units))
            margin = float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * error)
            p = float(2 * stdtr(freedom, -abs(mean) / error)) if error > 1e-12 else None
        return cls(mean, margin, p, len(values), len(by_fold))


def paired(ours: Mapping[FoldAndSeed, float], theirs: Mapping[FoldAndSeed, float]) -> Estimate | None:
    """Estimate by how much `ours` is higher, over the trials that both have."""
    return Estimate.of({trial: value - theirs[trial] for trial, value in ours.items() if trial in theirs})


def holm(ps: Sequence[float | None]) -> list[float | None]:
    """Adjust p-values for multiple comparisons, by Holm's method.

    >>> holm([0.04, None, 0.01, 0.03])
    [0.06, None, 0.03, 0.06]
    """
    order = sorted((p, at) for at, p in enumerate(ps) if p is not None)
    adjusted: list[float | None] = [None] * len(ps)
    highest = 0.0
    for rank, (p, at) in enumerate(order):
        adjusted[at] = highest = max(highest, min(1.0, (len(order) - rank) * p))
    return adjusted
