"""Estimate each class's share of the time, with an interval, using spot checks to correct the model's bias.

The model's labels split the time into strata of known size, and the checks show what each stratum really holds. This is
the stratified form of prediction-powered inference (Angelopoulos et al., Science 2023). The intervals are quantiles of
a Dirichlet posterior for each stratum, since a normal interval has no width where a few checks found no error.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.evaluation.statistics import CONFIDENCE
from har_al.study.spot_checks import ANY, Share, SpotCheck, effective_count, stratum_shares, weights

PRIOR = 0.5
"""The Dirichlet prior, in checks: this much for a stratum's own class, and as much for all the others together."""

_DRAWS = 4000
_GROWTH = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8)  # The multiples of the present number of checks that are tried for halving.


def share_intervals(
    checks: Sequence[SpotCheck], classes: Sequence[str], activities: Sequence[Sequence[str]], growth: float = 1.0
) -> list[Share] | None:
    """Estimate each activity's share of the time, with its interval. Returns None if no check has a label.

    An activity is one class or a group of them.

    Args:
        classes: Every label that a check may have.
        growth: Count each check this many times, to see what more of them would give.
    """
    if not weights(checks).any():
        return None
    sizes, counts, priors = _strata(checks, classes)
    members = np.array([[name in activity for activity in activities] for name in classes], dtype=np.float64)

    def shares(contents: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each activity's share, from the class shares within each stratum, shaped (..., stratum, class)."""
        return sizes / sizes.sum() @ (contents / contents.sum(axis=-1, keepdims=True)) @ members

    own_class = priors == priors.max(axis=1, keepdims=True)  # Stands in where a stratum has had no check.
    values = shares(np.where(counts.any(axis=1, keepdims=True), counts, own_class))
    drawn = np.random.default_rng(0).standard_gamma(growth * counts + priors, (_DRAWS, *counts.shape))
    low, high = np.quantile(shares(drawn), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return [Share(*one) for one in np.stack([values, np.minimum(low, values), np.maximum(high, values)], 1).tolist()]


def checks_to_halve(
    checks: Sequence[SpotCheck], classes: Sequence[str], activities: Sequence[Sequence[str]]
) -> list[int]:
    """Estimate how many more spot checks would halve each activity's interval, if they resemble those so far."""
    found = (share_intervals(checks, classes, activities, growth) or [] for growth in _GROWTH)
    widths = np.array([[high - low for _, low, high in shares] for shares in found])
    needed = [np.interp(-own[0] / 2, -np.minimum.accumulate(own), _GROWTH) for own in widths.T]
    return [math.ceil((growth - 1) * len(checks) / 10) * 10 for growth in needed]


def restricted(
    checks: Sequence[SpotCheck], inside: Sequence[bool], kept: Callable[[str | None], float]
) -> list[SpotCheck]:
    """Reweight the checks to describe only a part of the time, such as the valid days.

    Args:
        inside: Whether each check lies in that part. The others lose their label.
        kept: The share of a stratum that lies in it.
    """
    return [
        check._replace(
            label=check.label if counted else None,
            shares={stratum: share * kept(stratum) for stratum, share in check.shares.items()},
        )
        for check, counted in zip(checks, inside, strict=True)
    ]


def _strata(
    checks: Sequence[SpotCheck], classes: Sequence[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]:
    """Return each stratum's size, its effective count of checks by class, and its Dirichlet prior by class."""
    sizes, weight = stratum_shares(checks), weights(checks)
    columns = [classes.index(check.label) if check.label else 0 for check in checks]  # Without a label, no weight.
    counts, priors = np.zeros((2, len(sizes), len(classes)))
    for row, stratum in enumerate(sizes):
        own = weight * [check.stratum == stratum for check in checks]
        if own.any():
            counts[row] = np.bincount(columns, own, len(classes)) * effective_count(own) / own.sum()
        priors[row] = PRIOR if stratum == ANY else PRIOR / max(1, len(classes) - 1)
        if stratum in classes:
            priors[row, classes.index(stratum)] = PRIOR
    return np.array(list(sizes.values())), counts, priors
