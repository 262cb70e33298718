"""How far a sitting has come, by measures that need no truth."""

from collections import Counter
from typing import Any

import numpy as np

from har_al.annotate.answers import OPEN, UNWORN, AnswerStore, holds
from har_al.annotate.changes import described
from har_al.annotate.learning import Fit
from har_al.annotate.views import window_answer
from har_al.signals import NOT_WORN
from har_al.study.spot_checks import accuracy, checks_in, is_check

CHECKS_COUNTED = 100
"""Older spot checks judged an older model."""


def spot_check(book: AnswerStore) -> dict[str, Any]:
    """The latest checks, each against the label that stood before it was given, and the other answers `since`.

    Rare classes are checked more than their share, so `accuracy` weighs the checks and is not `right` over `checked`.
    """
    answers = book.answers
    places = [at for at, answer in enumerate(answers) if is_check(answer)][-CHECKS_COUNTED:]
    checks = checks_in([answers[at] for at in places], book.history)
    verdicts, share = [check.label == check.stood for check in checks if check.label], accuracy(checks)
    return {
        "checked": len(verdicts),
        "right": sum(verdicts),
        "cant_tell": len(places) - len(verdicts),
        "accuracy": share and share.value,
        "interval": share and (share.low, share.high),
        "since": len(answers) - places[0] - len(places) if places else 0,
    }


def progress(book: AnswerStore, fit: Fit | None) -> dict[str, Any]:
    counts, unanswered = Counter(answer.label for answer in book.answers), book.given == OPEN
    return {
        "answers": len(book.answers),
        "classes": [{"name": name, "answers": counts[name]} for name in book.classes],
        "cant_tell": counts[None],
        "not_worn": counts[NOT_WORN],
        "unworn": fit.unworn if fit else {},
        "advice": [one._asdict() for one in fit.advice if set(one.merge or ()) <= set(book.classes)] if fit else [],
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


def by_answer(book: AnswerStore, doubts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Of the doubted windows of each answer, the first. It gains the answer's `stretch`, to be reviewed whole."""
    found: dict[tuple[str, float, float], dict[str, Any]] = {}
    for doubt in doubts:
        window = window_answer(book.windows, doubt["id"], None)
        stretch = next((one for one in reversed(book.answers) if holds(one.answer, window)), window)
        found.setdefault(stretch[:3], doubt | {"stretch": stretch[1:3]})
    return list(found.values())


def open_doubts(book: AnswerStore, doubts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The doubts about answers that still stand, and that nobody has looked at again."""
    reviewed = [entry.answer for entry in book.answers if entry.detail.get("mode") == "review"]
    return [
        doubt
        for doubt in doubts
        if book.given[doubt["id"]] == book.number(doubt["answer"]) != OPEN
        and book.number(doubt["suggestion"]) != OPEN
        and not any(holds(answer, window_answer(book.windows, doubt["id"], None)) for answer in reviewed)
    ]
