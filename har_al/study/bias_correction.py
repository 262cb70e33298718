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
from har_al.ledger.spot_checks import ANY, SpotCheck, Stratum
from har_al.study.spot_checks import Share, effective_count, predicted_in, stratum_shares, weights

PRIOR = 0.5
"""The Dirichlet prior, in checks: this much for a stratum's own class, and as much for all the others together."""

UNSEEN = 0.5
"""Each limit allows for this many more checks on its side, in the stratum where they would move it most.

Without them, a confusion that no check happened to meet is too often outside the interval.
"""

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

    sizes, own_class = sizes / sizes.sum(), priors == priors.max(axis=1, keepdims=True)
    found = np.where(counts.any(axis=1, keepdims=True), counts, own_class)  # A stratum without checks keeps its class.
    values = sizes @ (found / found.sum(axis=1, keepdims=True)) @ members
    low, high = _limits(sizes, growth * counts + priors, members)
    return [Share(*one) for one in np.stack([values, np.minimum(low, values), np.maximum(high, values)], 1).tolist()]


def _limits(
    sizes: NDArray[np.float64], posterior: NDArray[np.float64], members: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each activity's lower and upper limit, from the Dirichlet parameters shaped (stratum, class)."""
    random, tail = np.random.default_rng(0), (1 - CONFIDENCE) / 2
    drawn = random.standard_gamma(posterior, (_DRAWS, *posterior.shape))
    totals, unseen = drawn.sum(axis=2, keepdims=True), random.standard_gamma(UNSEEN, (_DRAWS, 1, 1))
    within = drawn @ members / totals  # Shaped (draw, stratum, activity).
    reach = sizes[:, None] * unseen / (totals + unseen)

    def moved(changes: NDArray[np.float64]) -> NDArray[np.float64]:
        most = np.abs(changes.mean(axis=0)).argmax(axis=0)
        return sizes @ within + changes[:, most, np.arange(len(most))]

    return np.quantile(moved(-reach * within), tail, axis=0), np.quantile(moved(reach * (1 - within)), 1 - tail, axis=0)


def checks_to_halve(
    checks: Sequence[SpotCheck], classes: Sequence[str], activities: Sequence[Sequence[str]]
) -> list[int]:
    """Estimate how many more spot checks would halve each activity's interval, if they resemble those so far."""
    found = (share_intervals(checks, classes, activities, growth) or [] for growth in _GROWTH)
    widths = np.array([[high - low for _, low, high in shares] for shares in found])
    needed = [np.interp(-own[0] / 2, -np.minimum.accumulate(own), _GROWTH) for own in widths.T]
    return [math.ceil((growth - 1) * len(checks) / 10) * 10 for growth in needed]


def restricted(
    checks: Sequence[SpotCheck], inside: Sequence[bool], kept: Callable[[Stratum], float]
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
        predicted = predicted_in(stratum)
        priors[row] = PRIOR if predicted == ANY else PRIOR / max(1, len(classes) - 1)
        if predicted and predicted in classes:
            priors[row, classes.index(predicted)] = PRIOR
    return np.array(list(sizes.values())), counts, priors
