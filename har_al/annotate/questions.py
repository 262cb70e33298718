"""Assign questions to browser tabs, so that no two tabs are asked about the same window."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from har_al.active.spot_checks import draw_from_pool
from har_al.annotate.answers import OPEN, AnswerStore, holds
from har_al.annotate.refit import RefitResult
from har_al.annotate.views import window_answer
from har_al.ledger.actions import Answer
from har_al.ledger.spot_checks import in_names
from har_al.signals import NOT_WORN

Mode = Literal["ask", "check", "review"]

SCRIPT = "script"
"""The tab of a request that names none."""

LEASE = 600.0
"""Seconds without a request after which a tab's question may go to another tab."""


class Question(NamedTuple):
    """A window assigned to a tab. A spot check's `detail` says how it was drawn, and which label it had (`stood`)."""

    window: int
    detail: Mapping[str, Any] = MappingProxyType({"stood": None})

    def renamed(self, names: Mapping[str, str | None]) -> Self:
        """The question with its classes' new names. A removed class keeps its name, by which the ledger knows it."""
        return self._replace(detail=in_names(self.detail, {old: new for old, new in names.items() if new}))


def askable(store: AnswerStore, fit: RefitResult | None) -> NDArray[np.bool_]:
    """For each window, whether the sensor was worn and nobody has answered it."""
    return (store.given == OPEN) & fit.worn if fit else store.given == OPEN


class Questions:
    """Assigns windows to browser tabs as questions, using the latest fitted model without waiting for the next.

    `unsampled` are the recordings of a large cohort that have no block in its sample.
    """

    def __init__(self, store: AnswerStore, unsampled: Collection[str]) -> None:
        self._store, self._unsampled, self._random = store, unsampled, np.random.default_rng()
        self._held: dict[tuple[str, Mode], tuple[Question, float]] = {}

    def next(
        self,
        tab: str,
        mode: Mode,
        fit: RefitResult | None,
        doubts: Sequence[dict[str, Any]],
        repeats: Collection[int],
        learned: Collection[str],
    ) -> Question | None:
        """Choose a tab's question. It stays the same until answered, so that a hard spot check can't be skipped.

        `repeats` are answered windows on which this annotator is to give a second opinion. They come first.
        `learned` are the classes that the model predicts.
        """
        store, now = self._store, time.monotonic()
        self._held = {key: held for key, held in self._held.items() if now - held[1] < LEASE or key[0] == tab}
        question = self._held.pop((tab, mode), (None,))[0]
        first = [doubt["id"] for doubt in doubts] if mode == "review" else list(repeats)
        is_open = askable(store, fit) if mode != "review" else np.zeros(len(store.given), bool)
        if question is None or not (question.window in first or is_open[question.window]):
            taken = {held.window for (other, _), (held, _) in self._held.items() if other != tab}
            if fit and mode == "check":
                question = self._spot_check(fit, is_open, taken, learned)
            else:
                queue = [window for window in fit.queue if is_open[window]] if fit and mode == "ask" else []
                order = self._then_at_random([*first, *queue], is_open, len(taken) + 1)
                question = next((Question(window) for window in order if window not in taken), None)
            if question is None:
                return None
        self.assign(tab, mode, question)
        return question

    def assign(self, tab: str, mode: Mode, question: Question) -> None:
        """Assign the question to this tab, and take it from any other tab that has it in the same mode."""
        others = {key: held for key, held in self._held.items() if key[1] != mode or held[0].window != question.window}
        self._held = others | {(tab, mode): (question, time.monotonic())}

    def rename(self, names: Mapping[str, str | None]) -> None:
        """Give the classes in the waiting spot checks their new names."""
        for key, (question, since) in self._held.items():
            self._held[key] = question.renamed(names), since

    def answered_by(self, tab: str, answer: Answer, repeats: Collection[int] = ()) -> tuple[Mode, Question] | None:
        """Find the tab's question that `answer` responds to, and its mode. Returns None if there is none.

        For a spot check the answer must cover only its window.
        """
        for mode in ("check", "review", "ask"):
            if held := self._held.get((tab, mode)):
                at = held[0].window
                window, is_open = window_answer(self._store.windows, at, answer.label), self._store.given[at] == OPEN
                about = window == answer if mode == "check" else holds(answer, window)
                if about and (mode != "review") == (is_open or (mode == "ask" and at in repeats)):
                    return mode, held[0]
        return None

    def _spot_check(
        self, fit: RefitResult, is_open: NDArray[np.bool_], taken: Collection[int], learned: Collection[str]
    ) -> Question | None:
        store, eligible = self._store, is_open & (fit.labels != OPEN)  # `OPEN` is a class that has just been removed.
        eligible[list(taken)] = False
        classes = list(dict.fromkeys([*store.classes, NOT_WORN]))
        labels = np.where(fit.labels < 0, classes.index(NOT_WORN), fit.labels)
        drawn = draw_from_pool(
            store.windows, labels, eligible, classes, store.said.checks(learned), self._random, self._unsampled
        )
        return drawn and Question(*drawn)

    def _then_at_random(self, queue: list[int], is_open: NDArray[np.bool_], count: int) -> Iterator[int]:
        yield from queue
        unanswered = np.flatnonzero(is_open)
        yield from self._random.choice(unanswered, min(count, len(unanswered)), replace=False).tolist()
