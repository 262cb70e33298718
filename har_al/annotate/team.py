"""Several annotators: which questions get a second opinion, and how well the annotators agree."""

import math
from typing import Any

import numpy as np

from har_al.annotate.answers import AnswerStore
from har_al.ledger.actions import Entry
from har_al.ledger.agreement import agreement, by_question


def second_opinions(store: AnswerStore, who: str | None, share: float) -> dict[int, Entry]:
    """Find the questions that `who` should answer as second annotator. Returns the first answer to each, by window.

    These questions are a `share` of all labelled questions, evenly spaced from the first on.
    """
    if who is None or not share:
        return {}
    standing, due = {entry.key for entry in store.answers}, {}
    questions = [list(answers.values()) for answers in by_question(store.unedited).values()]
    labelled = [answers for answers in questions if answers[0].label and answers[0].detail.get("mode") == "ask"]
    for count, (first, *others) in enumerate(labelled):
        chosen = math.ceil(round((count + 1) * share, 9)) > math.ceil(round(count * share, 9))
        waits = chosen and not others and first.who != who and first.key in standing
        if waits and (window := window_at(store, first.recording, first.detail["question"])) is not None:
            due[window] = first
    return due


def window_at(store: AnswerStore, recording: str, start: float) -> int | None:
    """The id of the window that starts at this time. There may be none, if the grid or the recordings have changed."""
    own = store.windows.of(recording)
    at = own.start + int(np.searchsorted(store.windows.start[own], start))
    return at if at < own.stop and store.windows.start[at] == start else None


def report(store: AnswerStore) -> dict[str, Any]:
    """Report the agreement between annotators, and list each conflict with its two answers."""
    found = agreement(store.unedited, len(store.conflicts))
    return found._asdict() | {
        "by_class": [{"name": name} | figures._asdict() for name, figures in found.by_class.items()],
        "sentence": found.sentence(),
        "conflicts": [
            {"recording": recording, "start": start, "end": end}
            | {"answers": [{"who": one.who, "label": one.label} for one in answers]}
            for recording, start, end, *answers in store.conflicts
        ],
    }
