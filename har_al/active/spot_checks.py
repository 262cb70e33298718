"""Draw spot checks: random windows within each of the model's classes, so that rare classes get enough.

Each check keeps what is needed to weigh it afterwards, since the model goes on learning and its classes change size.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.ledger.spot_checks import MODE, Sample, SpotCheck, samples
from har_al.signals import Windows


def draw_several(
    count: int,
    windows: Windows,
    labels: NDArray[np.integer],
    eligible: NDArray[np.bool_],
    classes: Sequence[str],
    earlier: Sequence[SpotCheck],
    random: np.random.Generator,
) -> dict[int, dict[str, Any]]:
    """Draw up to `count` different windows, each with the whole detail to store with its answer."""
    found: dict[int, dict[str, Any]] = {}
    eligible, earlier = eligible.copy(), list(earlier)
    while len(found) < count and (drawn := draw_from_pool(windows, labels, eligible, classes, earlier, random)):
        window, detail = drawn
        found[window], eligible[window] = detail | {"mode": MODE, "question": float(windows.start[window])}, False
        stood, recordings = detail["stood"], frozenset(detail["recordings"])
        earlier.append(SpotCheck(None, stood, stood, detail["shares"], detail["weight"], recordings=recordings))
    return found


def draw_from_pool(
    windows: Windows,
    labels: NDArray[np.integer],
    eligible: NDArray[np.bool_],
    classes: Sequence[str],
    earlier: Sequence[SpotCheck],
    random: np.random.Generator,
    unsampled: Collection[str] = (),
) -> tuple[int, dict[str, Any]] | None:
    """Choose the next window to check as `draw` does, from the recordings whose time has had the fewest checks.

    The check also stands for the `unsampled` recordings, which a large cohort's sample happens to miss.
    """
    names = [one.name for one in windows.recordings]
    counts = dict(zip(names, np.bincount(windows.recording[eligible], minlength=len(names)).tolist(), strict=True))
    found = samples(earlier, names)
    reached = frozenset([*unsampled, *(name for name in names if counts[name])])
    added = reached.difference(*(sample.recordings for sample in found))
    sized = [(one, sum(counts.get(name, 0) for name in one.recordings)) for one in (*found, Sample([], added, added))]
    sample, size = min(sized, key=lambda pair: len(pair[0].checks) / pair[1] if pair[1] else np.inf)
    eligible = eligible & np.array([name in sample.drawn_from for name in names])[windows.recording]
    if not (size and (drawn := draw(labels, eligible, classes, sample.checks, random))):
        return None
    window, detail = drawn
    own = _shares(labels[eligible & (windows.person == windows.person[window])], classes)
    return window, detail | {"person_shares": own, "classes": list(classes), "recordings": sorted(sample.drawn_from)}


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
        "shares": _shares(labels[eligible], classes),
        "weight": float(shares[chosen] / allotted[chosen]),
    }
    return int(random.choice(np.flatnonzero(eligible & (labels == chosen)))), detail


def _shares(labels: NDArray[np.integer], classes: Sequence[str]) -> dict[str, float]:
    counts = np.bincount(labels, minlength=len(classes)).tolist()
    return {name: count / len(labels) for name, count in zip(classes, counts, strict=True) if count}
