"""Practice on recordings whose labels are known, with examples of each class and a score at the end."""

from typing import Any

import numpy as np

from har_al.annotate.answers import OPEN, AnswerStore
from har_al.annotate.refit import RefitResult
from har_al.annotate.views import window_answer
from har_al.datasets import Dataset
from har_al.errors import require
from har_al.ledger import PERSON, place
from har_al.ledger.actions import Answer, Entry
from har_al.ledger.contents import table
from har_al.signals import UNKNOWN, Windows

EXAMPLES = 3


class Practice:
    """Gives examples and scores answers from the data's true labels, which the model never sees."""

    def __init__(self, dataset: Dataset, windows: Windows) -> None:
        require(len(dataset.labels), f"--practice scores against the data's own labels, and {dataset.name} has none.")
        self._classes, self._truth = dataset.classes, dataset.labels.on(windows, dataset.classes)

    def examples(self, store: AnswerStore) -> list[list[Answer]]:
        """Choose example windows for each class, spread evenly over the windows that have only that label."""
        truth, found = self._numbers(store), []
        for number, name in enumerate(store.classes):
            ids = np.flatnonzero(self._truth.pure & (truth == number))
            parts = np.array_split(ids, min(EXAMPLES, len(ids))) if len(ids) else []
            found.append([window_answer(store.windows, part[len(part) // 2], name) for part in parts])
        return found

    def known(self, store: AnswerStore, answer: Answer) -> str | None:
        """The most common true label in an answer's stretch, by its current name."""
        inside = self._truth.majority[place(table([Entry.of(answer, PERSON)]), store.windows).ids]
        inside = inside[inside != UNKNOWN]
        return store.history.current(self._classes[np.bincount(inside).argmax()]) if len(inside) else None

    def score(self, store: AnswerStore, fit: RefitResult | None) -> dict[str, Any]:
        """Count the `answers` that were `right`, and compute the share of windows that now have the right label."""
        pairs = [(entry.label, self.known(store, entry.answer)) for entry in store.answers if entry.label]
        truth, verdicts = self._numbers(store), [label == known for label, known in pairs if known]
        accuracy = None
        if fit and fit.informed and (scored := self._truth.pure & (truth >= 0)).any():
            accuracy = float((np.where(store.given == OPEN, fit.labels, store.given) == truth)[scored].mean())
        return {"answers": len(verdicts), "right": sum(verdicts), "accuracy": accuracy}

    def _numbers(self, store: AnswerStore) -> np.ndarray:
        """Each window's true class, by the classes' current numbers."""
        numbers = [store.number(store.history.current(name)) for name in self._classes]
        return np.array([*numbers, UNKNOWN])[self._truth.majority]
