"""Spot checks: random windows that have both the model's label and a person's.

They are drawn within each of the model's classes, so that rare classes get enough. Each check keeps what is needed to
weigh it afterwards, since the model goes on learning and its classes change size.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from har_al.evaluation.statistics import CONFIDENCE
from har_al.ledger.actions import Entry
from har_al.ledger.classes import ClassHistory

MODE = "check"
"""The value of `mode` that marks an answer in the ledger as a spot check."""

DETAIL = ("stood", "shares", "weight")
"""The fields, besides `mode`, that the ledger stores about how a spot check was drawn."""

ANY = ""
"""The stratum of checks that were drawn from all windows alike, as the first release drew them."""


class SpotCheck(NamedTuple):
    """A randomly drawn window's label from a person and from the model, by the classes' current names.

    Attributes:
        label: The person's answer; None for "can't tell".
        stood: The model's label when the window was drawn; None if that class was removed.
        stratum: The group of windows that it was drawn from: a predicted class, or `ANY`.
        shares: Each stratum's share of the windows that could be drawn then.
        weight: Its stratum's share of those windows, over its share of the draws.
    """

    label: str | None
    stood: str | None
    stratum: str | None
    shares: dict[str | None, float]
    weight: float


class Share(NamedTuple):
    """A share with its 95% interval."""

    value: float
    low: float
    high: float


def draw(
    labels: NDArray[np.integer],
    eligible: NDArray[np.bool_],
    classes: Sequence[str],
    earlier: Sequence[SpotCheck],
    random: np.random.Generator,
) -> tuple[int, dict[str, Any]] | None:
    """Choose the next window to check, and the facts to store with its answer. Returns None if none is eligible.

    Each class gets checks in proportion to the square root of its share, as a compromise between the common classes and
    the rare ones. The next class is drawn from those that have had too few.

    Args:
        labels: The model's class number for each window.
        eligible: The windows that are worn and that nobody has labelled.
    """
    if not eligible.any():
        return None
    shares = np.bincount(labels[eligible], minlength=len(classes)) / np.count_nonzero(eligible)
    allotted = np.sqrt(shares) / np.sqrt(shares).sum()
    counts = Counter(check.stratum for check in earlier)
    had = np.array([counts[name] for name in classes]) * (shares > 0)
    behind = ((had.sum() + 1) * allotted - had).clip(0)
    chosen = random.choice(len(classes), p=behind / behind.sum())
    detail = {
        "stood": classes[chosen],
        "shares": {name: share for name, share in zip(classes, shares.tolist(), strict=True) if share},
        "weight": float(shares[chosen] / allotted[chosen]),
    }
    return int(random.choice(np.flatnonzero(eligible & (labels == chosen)))), detail


def is_check(entry: Entry) -> bool:
    return entry.detail.get("mode") == MODE


def checks_in(entries: Iterable[Entry], history: ClassHistory) -> list[SpotCheck]:
    """The spot checks among a ledger's entries."""
    checks = []
    for entry in filter(is_check, entries):
        stood, shares = entry.detail["stood"], defaultdict[str | None, float](float)
        for name, share in entry.detail.get("shares", {}).items():
            shares[history.current(name)] += share
        if shares:
            checks.append(SpotCheck(entry.label, stood, stood, dict(shares), entry.detail["weight"]))
        else:
            checks.append(SpotCheck(entry.label, stood, ANY, {ANY: 1.0}, 1.0))
    return checks


def stratum_shares(checks: Sequence[SpotCheck]) -> dict[str | None, float]:
    """Each stratum's share of the windows, averaged over the draws."""
    shares = defaultdict[str | None, float](float)
    for check in checks:
        for stratum, share in check.shares.items():
            shares[stratum] += share / len(checks)
    return dict(shares)


def weights(checks: Sequence[SpotCheck]) -> NDArray[np.float64]:
    """The share of the windows that each check represents. That of a "can't tell" goes to the rest of its stratum."""
    shares, totals = stratum_shares(checks), defaultdict[str | None, float](float)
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
