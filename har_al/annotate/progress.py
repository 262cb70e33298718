"""How far a sitting has come, by measures that need no truth."""

from collections import Counter
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import binomtest

from har_al.annotate.book import OPEN, UNWORN, Book
from har_al.annotate.changes import described
from har_al.annotate.learning import Fit
from har_al.signals import NOT_WORN

CHECKS_COUNTED = 100
"""Older spot checks judged an older model."""


@cache
def wilson(right: int, checked: int) -> tuple[float, float]:
    """The 95% interval of a share.

    >>> [round(limit, 3) for limit in wilson(81, 263)]
    [0.255, 0.366]
    """
    low, high = binomtest(right, checked).proportion_ci(0.95, "wilson")
    return float(low), float(high)


def spot_check(book: Book) -> dict[str, Any]:
    """The latest checks, each against the label that stood before it was given, and the other answers `since`."""
    answers = book.answers
    places = [at for at, answer in enumerate(answers) if answer.detail.get("mode") == "check"][-CHECKS_COUNTED:]
    pairs = [(answers[at].label, answers[at].detail["stood"]) for at in places]
    verdicts = [label == stood for label, stood in pairs if label is not None]
    return {
        "checked": len(verdicts),
        "right": sum(verdicts),
        "cant_tell": len(places) - len(verdicts),
        "interval": wilson(sum(verdicts), len(verdicts)) if verdicts else None,
        "since": len(answers) - places[0] - len(places) if places else 0,
    }


def progress(book: Book, fit: Fit | None) -> dict[str, Any]:
    counts, unanswered = Counter(answer.label for answer in book.answers), book.given == OPEN
    return {
        "answers": len(book.answers),
        "classes": [{"name": name, "answers": counts[name]} for name in book.classes],
        "cant_tell": counts[None],
        "not_worn": counts[NOT_WORN],
        "unworn": fit.unworn if fit else {},
        "conflicts": len(book.conflicts),
        "class_changes": [
            {"key": key, "who": act.who, "text": described(act)} for key, (act, _) in book.history.changes.items()
        ],
        "given_share": np.count_nonzero((book.given >= 0) | (book.given == UNWORN)) / len(unanswered),
        "spread_share": np.count_nonzero(fit.spread & unanswered) / len(unanswered) if fit else 0.0,
        "informed": bool(fit and fit.informed),
        "settled": fit and fit.settled,
        "spot_check": spot_check(book),
    }


def open_doubts(book: Book, doubts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The doubts about answers that still stand, and that nobody has looked at again."""
    reviewed = {answer[:3] for answer in book.answers if answer.detail.get("mode") == "review"}
    return [
        doubt
        for doubt in doubts
        if book.given[doubt["id"]] == book.number(doubt["answer"]) != OPEN
        and book.number(doubt["suggestion"]) != OPEN
        and (doubt["recording"], doubt["start"], doubt["end"]) not in reviewed
    ]
