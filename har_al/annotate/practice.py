"""Practice on recordings whose labels are known: an example of each class to begin with, and a score at the end."""

from typing import Any

import numpy as np

from har_al.annotate.answers import OPEN, AnswerStore
from har_al.annotate.learning import Fit
from har_al.annotate.views import window_answer
from har_al.datasets import Dataset
from har_al.errors import require
from har_al.ledger import PERSON, place
from har_al.ledger.actions import Answer, Entry
from har_al.ledger.contents import table
from har_al.signals import UNKNOWN, Windows

EXAMPLES = 3


class Practice:
    """Holds the data's own labels. They are shown and scored against, and never reach the model."""

    def __init__(self, dataset: Dataset, windows: Windows) -> None:
        require(len(dataset.labels), f"--practice scores against the data's own labels, and {dataset.name} has none.")
        self._classes, self._truth = dataset.classes, dataset.labels.on(windows, dataset.classes)

    def examples(self, book: AnswerStore) -> list[list[Answer]]:
        """For each class, windows spread evenly over those that lie wholly inside it."""
        truth, found = self._numbers(book), []
        for number, name in enumerate(book.classes):
            ids = np.flatnonzero(self._truth.pure & (truth == number))
            parts = np.array_split(ids, min(EXAMPLES, len(ids))) if len(ids) else []
            found.append([window_answer(book.windows, part[len(part) // 2], name) for part in parts])
        return found

    def known(self, book: AnswerStore, answer: Answer) -> str | None:
        """The commonest known label in an answer's stretch, under its present name."""
        inside = self._truth.majority[place(table([Entry.of(answer, PERSON)]), book.windows).ids]
        inside = inside[inside != UNKNOWN]
        return book.history.current(self._classes[np.bincount(inside).argmax()]) if len(inside) else None

    def score(self, book: AnswerStore, fit: Fit | None) -> dict[str, Any]:
        """How many of the `answers` were `right`, and the share of the windows that now have the right label."""
        pairs = [(entry.label, self.known(book, entry.answer)) for entry in book.answers if entry.label]
        truth, verdicts = self._numbers(book), [label == known for label, known in pairs if known]
        accuracy = None
        if fit and fit.informed and (scored := self._truth.pure & (truth >= 0)).any():
            accuracy = float((np.where(book.given == OPEN, fit.labels, book.given) == truth)[scored].mean())
        return {"answers": len(verdicts), "right": sum(verdicts), "accuracy": accuracy}

    def _numbers(self, book: AnswerStore) -> np.ndarray:
        """Each window's true class, by the numbers that the classes now have."""
        numbers = [book.number(book.history.current(name)) for name in self._classes]
        return np.array([*numbers, UNKNOWN])[self._truth.majority]
