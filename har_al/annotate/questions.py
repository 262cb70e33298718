"""Who is asked about what. No two tabs hold the same window."""

import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.annotate.answers import OPEN, AnswerStore, holds
from har_al.annotate.learning import Fit
from har_al.annotate.views import window_answer
from har_al.ledger.actions import Answer
from har_al.signals import NOT_WORN
from har_al.study.spot_checks import checks_in, draw

Mode = Literal["ask", "check", "review"]

LEASE = 600.0
"""Seconds after which a tab that has gone quiet loses its question."""


class Question(NamedTuple):
    """A window that a tab holds. A spot check has the `detail` of how it was drawn, with the label that `stood`."""

    window: int
    detail: Mapping[str, Any] = MappingProxyType({"stood": None})


def askable(book: AnswerStore, fit: Fit | None) -> NDArray[np.bool_]:
    """For each window, whether it was worn and nobody has answered it."""
    return (book.given == OPEN) & fit.worn if fit else book.given == OPEN


class Questions:
    """Hands out windows from the latest fit, without waiting for the next."""

    def __init__(self, book: AnswerStore) -> None:
        self._book, self._random = book, np.random.default_rng()
        self._held: dict[tuple[str, Mode], tuple[Question, float]] = {}

    def next(
        self, tab: str, mode: Mode, fit: Fit | None, doubts: Sequence[dict[str, Any]], repeats: Collection[int] = ()
    ) -> Question | None:
        """The same question until it is answered, so that an awkward spot check can't be passed over.

        `repeats` are answered windows that this annotator is to be asked about too. They come first.
        """
        book, now = self._book, time.monotonic()
        self._held = {key: held for key, held in self._held.items() if now - held[1] < LEASE or key[0] == tab}
        question = self._held.pop((tab, mode), (None,))[0]
        first = [doubt["id"] for doubt in doubts] if mode == "review" else list(repeats)
        is_open = askable(book, fit) if mode != "review" else np.zeros(len(book.given), bool)
        if question is None or not (question.window in first or is_open[question.window]):
            taken = {held.window for (other, _), (held, _) in self._held.items() if other != tab}
            if fit and mode == "check":
                question = self._spot_check(fit, is_open, taken)
            else:
                queue = [window for window in fit.queue if is_open[window]] if fit and mode == "ask" else []
                order = self._then_at_random([*first, *queue], is_open, len(taken) + 1)
                question = next((Question(window) for window in order if window not in taken), None)
            if question is None:
                return None
        self.hand(tab, mode, question)
        return question

    def hand(self, tab: str, mode: Mode, question: Question) -> None:
        """Give this tab the question, and take it from any other that had it for the same purpose."""
        others = {key: held for key, held in self._held.items() if key[1] != mode or held[0].window != question.window}
        self._held = others | {(tab, mode): (question, time.monotonic())}

    def answered_by(self, tab: str, answer: Answer, repeats: Collection[int] = ()) -> tuple[Mode, Question] | None:
        """The question of this tab that `answer` is about, if any is. A spot check takes no longer stretch."""
        for mode in ("check", "review", "ask"):
            if held := self._held.get((tab, mode)):
                at = held[0].window
                window, is_open = window_answer(self._book.windows, at, answer.label), self._book.given[at] == OPEN
                about = window == answer if mode == "check" else holds(answer, window)
                if about and (mode != "review") == (is_open or (mode == "ask" and at in repeats)):
                    return mode, held[0]
        return None

    def _spot_check(self, fit: Fit, is_open: NDArray[np.bool_], taken: Collection[int]) -> Question | None:
        book, eligible = self._book, is_open & (fit.labels != OPEN)  # `OPEN` is a class that has just been removed.
        eligible[list(taken)] = False
        classes = list(dict.fromkeys([*book.classes, NOT_WORN]))
        labels = np.where(fit.labels < 0, classes.index(NOT_WORN), fit.labels)
        drawn = draw(labels, eligible, classes, checks_in(book.answers, book.history), self._random)
        return drawn and Question(*drawn)

    def _then_at_random(self, queue: list[int], is_open: NDArray[np.bool_], count: int) -> Iterator[int]:
        yield from queue
        unanswered = np.flatnonzero(is_open)
        yield from self._random.choice(unanswered, min(count, len(unanswered)), replace=False).tolist()
