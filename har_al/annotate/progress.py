"""Measures of a session's progress that need no true labels."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from itertools import dropwhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.annotate.answers import OPEN, UNWORN, AnswerStore, described, holds
from har_al.annotate.refit import RefitResult
from har_al.annotate.views import window_answer
from har_al.errors import first_few
from har_al.ledger.annotations import Annotations
from har_al.ledger.spot_checks import is_check, samples
from har_al.signals import NOT_WORN
from har_al.study.spot_checks import accuracy, over_recordings

CHECKS_COUNTED = 100
"""Only this many of the latest spot checks count, since older ones tested an older model."""


def spot_check(store: AnswerStore, is_open: NDArray[np.bool_], learned: Collection[str]) -> dict[str, Any]:
    """Compare the latest spot checks with the labels that their windows had before, and count the answers `since`.

    Rare classes are checked more than their share, so `accuracy` is weighted and differs from `right` over `checked`.
    """
    windows, usable = store.windows, store.said.checks(learned)
    names = [one.name for one in windows.recordings] if usable else []
    sizes = {name: int(np.count_nonzero(is_open[windows.of(name)])) for name in names}
    checks = over_recordings(usable[-CHECKS_COUNTED:], sizes)
    verdicts, share = [check.label == check.stood for check in checks if check.label], accuracy(checks)
    since_first = dropwhile(lambda entry: entry.key != usable[-len(checks)].entry.key, store.answers if checks else ())
    return {
        "checked": len(verdicts),
        "right": sum(verdicts),
        "cant_tell": len(checks) - len(verdicts),
        "accuracy": share and share.value,
        "interval": share and (share.low, share.high),
        "since": sum(not is_check(entry) for entry in since_first),
        "wanted": _checks_wanted(store.said, learned, sizes),
    }


def _checks_wanted(said: Annotations, learned: Collection[str], sizes: Mapping[str, int]) -> str | None:
    """Say why more spot checks are needed, if classes or recordings were added after those so far."""
    checks = said.checks(learned)
    lost = len(said.all_checks) - len(checks)
    if len(checks) < lost:
        names = first_few([f"“{name}”" for name in said.added_after_checks(learned)])
        return f"Spot checks that came before {names} was added no longer count: {lost}. Please do more."
    total = sum(sizes.values())
    enough = [
        sample.recordings
        for sample in samples(checks, sizes)
        if 2 * len(sample.checks) * total >= len(checks) * sum(sizes.get(name, 0) for name in sample.recordings)
    ]
    if checks and (others := [name for name, size in sizes.items() if size and not any(name in own for own in enough)]):
        return f"The spot checks don't cover {first_few(others)} yet. Please do more: they will be drawn from there."
    return None


def progress(store: AnswerStore, fit: RefitResult | None, learned: Collection[str]) -> dict[str, Any]:
    counts, unanswered = Counter(answer.label for answer in store.said.standing), store.given == OPEN
    hours = defaultdict[str, float](float)
    for name, start, end, _ in fit.unworn.table.rows() if fit else ():
        hours[name] += (end - start) / 3600
    return {
        "answers": len(store.answers),
        "classes": [{"name": name, "answers": counts[name], "key": key} for name, key in store.keys.items()],
        "unlearned": [name for name in store.classes if name not in learned and name != NOT_WORN],
        "offsets": store.offsets,
        "cant_tell": counts[None],
        "not_worn": counts[NOT_WORN],
        "unworn": dict(hours),
        "advice": [one._asdict() for one in fit.advice if set(one.merge or ()) <= set(store.classes)] if fit else [],
        "conflicts": len(store.said.conflicts),
        "class_changes": [
            {"key": key, "who": act.who, "text": described(act)} for key, (act, _) in store.history.changes.items()
        ],
        "given_share": np.count_nonzero((store.given >= 0) | (store.given == UNWORN)) / len(unanswered),
        "spread_share": np.count_nonzero(fit.spread & unanswered) / len(unanswered) if fit else 0.0,
        "informed": bool(fit and fit.informed),
        "settled": fit and fit.settled,
        "spot_check": spot_check(store, unanswered & fit.worn if fit else unanswered, learned),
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
