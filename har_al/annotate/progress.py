"""Measures of a session's progress that need no true labels."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from har_al.annotate.answers import OPEN, UNWORN, AnswerStore, described, holds
from har_al.annotate.learning import RefitResult
from har_al.annotate.views import window_answer
from har_al.signals import NOT_WORN
from har_al.study.spot_checks import accuracy, checks_in, is_check

CHECKS_COUNTED = 100
"""Only this many of the latest spot checks count, since older ones tested an older model."""


def spot_check(store: AnswerStore) -> dict[str, Any]:
    """Compare the latest spot checks with the labels that their windows had before, and count the answers `since`.

    Rare classes are checked more than their share, so `accuracy` is weighted and differs from `right` over `checked`.
    """
    answers = store.answers
    places = [at for at, answer in enumerate(answers) if is_check(answer)][-CHECKS_COUNTED:]
    checks = checks_in([answers[at] for at in places], store.history)
    verdicts, share = [check.label == check.stood for check in checks if check.label], accuracy(checks)
    return {
        "checked": len(verdicts),
        "right": sum(verdicts),
        "cant_tell": len(places) - len(verdicts),
        "accuracy": share and share.value,
        "interval": share and (share.low, share.high),
        "since": len(answers) - places[0] - len(places) if places else 0,
    }


def progress(store: AnswerStore, fit: RefitResult | None) -> dict[str, Any]:
    counts, unanswered = Counter(answer.label for answer in store.answers), store.given == OPEN
    hours = defaultdict[str, float](float)
    for name, start, end, _ in fit.unworn.table.rows() if fit else ():
        hours[name] += (end - start) / 3600
    return {
        "answers": len(store.answers),
        "classes": [{"name": name, "answers": counts[name]} for name in store.classes],
        "cant_tell": counts[None],
        "not_worn": counts[NOT_WORN],
        "unworn": dict(hours),
        "advice": [one._asdict() for one in fit.advice if set(one.merge or ()) <= set(store.classes)] if fit else [],
        "conflicts": len(store.conflicts),
        "class_changes": [
            {"key": key, "who": act.who, "text": described(act)} for key, (act, _) in store.history.changes.items()
        ],
        "given_share": np.count_nonzero((store.given >= 0) | (store.given == UNWORN)) / len(unanswered),
        "spread_share": np.count_nonzero(fit.spread & unanswered) / len(unanswered) if fit else 0.0,
        "informed": bool(fit and fit.informed),
        "settled": fit and fit.settled,
        "spot_check": spot_check(store),
    }


def by_answer(store: AnswerStore, doubts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Keep one doubtful window for each answer, and add the answer's `stretch` so that all of it is reviewed."""
    found: dict[tuple[str, float, float], dict[str, Any]] = {}
    for doubt in doubts:
        window = window_answer(store.windows, doubt["id"], None)
        stretch = next((one for one in reversed(store.answers) if holds(one.answer, window)), window)
        found.setdefault(stretch[:3], doubt | {"stretch": stretch[1:3]})
    return list(found.values())


def open_doubts(store: AnswerStore, doubts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Keep the doubtful answers that are still in force and have not been reviewed."""
    reviewed = [entry.answer for entry in store.answers if entry.detail.get("mode") == "review"]
    return [
        doubt
        for doubt in doubts
        if store.given[doubt["id"]] == store.number(doubt["answer"]) != OPEN
        and store.number(doubt["suggestion"]) != OPEN
        and not any(holds(answer, window_answer(store.windows, doubt["id"], None)) for answer in reviewed)
    ]
