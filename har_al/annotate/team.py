"""Several annotators: which questions get a second opinion, and how well the annotators agree."""

import math
from typing import Any

import numpy as np

from har_al.annotate.answers import AnswerStore
from har_al.errors import InputError
from har_al.ledger.actions import Answer, Entry, overlap
from har_al.ledger.agreement import by_question
from har_al.signals import NOT_WORN


def second_opinions(store: AnswerStore, who: str | None, tab: str | None, share: float) -> dict[int, Entry]:
    """Find the questions that `who` should answer as second annotator. Returns the first answer to each, by window.

    These questions are a `share` of all labelled questions, evenly spaced from the first on.
    """
    if who is None or not share:
        return {}
    standing, who, due = {entry.key for entry in store.said.standing}, store.said.annotators.name(who), {}
    questions = [list(answers.values()) for answers in by_question(store.said.unedited).values()]
    labelled = [answers for answers in questions if answers[0].label and answers[0].detail.get("mode") == "ask"]
    for count, (first, *others) in enumerate(labelled):
        chosen = math.ceil(round((count + 1) * share, 9)) > math.ceil(round(count * share, 9))
        is_own = first.who == who or (first.detail.get("unnamed") and first.detail.get("tab") == tab)
        waits = chosen and not others and not is_own and first.key in standing
        if waits and (window := window_at(store, first.recording, first.detail["question"])) is not None:
            due[window] = first
    return due


def settles_conflict(store: AnswerStore, answer: Answer, who: str) -> bool:
    """Whether an answer lies on an open conflict. Raises an error if another annotator has just settled that."""
    if any(overlap(answer, Answer(*conflict[:3], None)) for conflict in store.said.conflicts):
        return True
    last = next((entry for entry in reversed(store.answers) if entry[:3] == answer[:3]), None)
    if last and last.detail.get("settled") and last.who != store.said.annotators.name(who):
        label = (last.label or "can't tell").replace(NOT_WORN, "not worn")
        raise InputError(
            f"{last.who} has settled this meanwhile, as “{label}”. If you disagree, label it under Recordings."
        )
    return False


def window_at(store: AnswerStore, recording: str, start: float) -> int | None:
    """The id of the window that starts at this time. There may be none, if the grid or the recordings have changed."""
    own = store.windows.of(recording)
    at = own.start + int(np.searchsorted(store.windows.start[own], start))
    return at if at < own.stop and store.windows.start[at] == start else None


def report(store: AnswerStore) -> dict[str, Any]:
    """Report the agreement between annotators, and list each conflict with its two answers."""
    found = store.said.agreement
    return found._asdict() | {
        "by_class": [{"name": name} | figures._asdict() for name, figures in found.by_class.items()],
        "sentence": found.sentence(),
        "conflicts": [
            {"recording": recording, "start": start, "end": end}
            | {"answers": [{"who": one.who, "label": one.label} for one in answers]}
            for recording, start, end, *answers in store.said.conflicts
        ],
    }
