"""Weigh spot checks, and estimate the model's accuracy, precision and recall from them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from har_al.evaluation.statistics import CONFIDENCE
from har_al.ledger.spot_checks import SpotCheck, Stratum, samples


class Share(NamedTuple):
    """A share with its 95% interval."""

    value: float
    low: float
    high: float


def combined(parts: Sequence[tuple[Sequence[SpotCheck], float]], unchecked: Mapping[str, float]) -> list[SpotCheck]:
    """Join the checks of separate stretches of time, each given with its size, into one stratified sample.

    `unchecked` is the size of each predicted class in the time that has no checks. Those become strata too.
    """
    sizes: dict[Stratum, float] = {(len(parts), name): size for name, size in unchecked.items()}
    for number, (checks, size) in enumerate(parts):
        within = stratum_shares(checks)
        total = sum(within.values()) or 1
        sizes |= {(number, predicted_in(stratum)): size * share / total for stratum, share in within.items()}
    total = sum(sizes.values()) or 1
    shares = {stratum: size / total for stratum, size in sizes.items()}
    return [
        check._replace(stratum=(number, predicted_in(check.stratum)), shares=shares)
        for number, (checks, _) in enumerate(parts)
        for check in checks
    ]


def predicted_in(stratum: Stratum) -> str | None:
    """The model's class in a stratum."""
    return stratum[1] if isinstance(stratum, tuple) else stratum


def over_recordings(checks: Sequence[SpotCheck], sizes: Mapping[str, float]) -> list[SpotCheck]:
    """Weigh checks that were drawn from different sets of recordings by the `sizes` of those recordings."""
    found = samples(checks, sizes)
    if len(found) == 1:
        return list(checks)
    return combined([(one.checks, sum(sizes.get(name, 0) for name in one.recordings)) for one in found], {})


def stratum_shares(checks: Sequence[SpotCheck]) -> dict[Stratum, float]:
    """Each stratum's share of the windows, averaged over the draws."""
    shares = defaultdict[Stratum, float](float)
    for check in checks:
        for stratum, share in check.shares.items():
            shares[stratum] += share / len(checks)
    return dict(shares)


def weights(checks: Sequence[SpotCheck]) -> NDArray[np.float64]:
    """The share of the windows that each check represents. That of a "can't tell" goes to the rest of its stratum."""
    shares, totals = stratum_shares(checks), defaultdict[Stratum, float](float)
    for check in checks:
        totals[check.stratum] += check.weight * bool(check.label)
    return np.array(
        [shares.get(one.stratum, 0) * one.weight / totals[one.stratum] if one.label else 0 for one in checks]
    )


def effective_count(weights: NDArray[np.float64]) -> float:
    """Kish's effective sample size: the number of equal weights that are as informative as `weights`.

    >>> effective_count(np.array([2.0, 2.0, 0.0]))
    2.0
    """
    return float(weights.sum() ** 2 / np.square(weights).sum())


def weighted_share(hits: Sequence[bool] | NDArray[np.bool_], weights: NDArray[np.float64]) -> Share | None:
    """The weighted share of hits, with Wilson's interval for the effective count; None if nothing has weight.

    >>> [round(value, 3) for value in weighted_share(np.arange(263) < 81, np.ones(263))]
    [0.308, 0.255, 0.366]
    """
    if not weights.any():
        return None
    share, count, z = float(np.average(hits, weights=weights)), effective_count(weights), ndtri((1 + CONFIDENCE) / 2)
    centre = (count * share + z**2 / 2) / (count + z**2)
    margin = z * np.sqrt(count * share * (1 - share) + z**2 / 4) / (count + z**2)
    return Share(share, max(0.0, float(centre - margin)), min(1.0, float(centre + margin)))


def accuracy(checks: Sequence[SpotCheck]) -> Share | None:
    """Estimate the share of the time that the model labelled correctly when the spot checks were drawn."""
    return weighted_share([check.label == check.stood for check in checks], weights(checks))


def precision_and_recall(checks: Sequence[SpotCheck], classes: Sequence[str]) -> tuple[Share | None, Share | None]:
    """The model's precision and recall for these classes taken as one, at the time of the checks."""
    true, predicted = (np.array([check[side] in classes for check in checks], dtype=bool) for side in (0, 1))
    weight = weights(checks)
    return weighted_share(true, weight * predicted), weighted_share(predicted, weight * true)
