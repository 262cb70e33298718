"""Keep the answers in the ledger and in memory, and check changes to classes, answers and notes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
import torch

from har_al.active.ledger_view import LedgerView
from har_al.errors import require
from har_al.ledger import CONFLICT, IMPORTED, PERSON, Ledger, place
from har_al.ledger.actions import Act, Answer, Entry
from har_al.ledger.conflicts import conflicts, flattened, in_order_of_precedence
from har_al.ledger.contents import table
from har_al.signals import NOT_WORN, UNKNOWN, Intervals, Windows

OPEN, UNWORN, DISPUTED = -2, -3, -4
"""Special values in an array of class numbers: no label yet, not worn, and annotators disagree."""

_UNDOABLE = ("rename", "edit", "delete", "note")
_CONTENT = (*_UNDOABLE, "class", "to", "label", "recording", "start", "end", "offset")


def classes_in(ledger: Ledger, declared: Sequence[str]) -> list[str]:
    """List the declared classes and those added in the page by their current names, then others that have answers."""
    contents = ledger.contents()
    answered = (entry.label for entry in contents.entries if entry.label and entry.label != NOT_WORN)
    return list(dict.fromkeys([*contents.classes.classes([*declared, *contents.classes.added]), *answered]))


class AnswerStore:
    """An in-memory copy of the ledger's contents. A change is written to the ledger first, and then applied here.

    Attributes:
        given: The class number that a person or a file gave each window.
        answers: People's answers that are in force, oldest first, from the page or from Python.
        standing: The acts that can be undone, by key.
        offsets: By recording, the time in its video at its first sample.
        revision: Grows whenever there is something new to learn from.
    """

    def __init__(self, ledger: Ledger, windows: Windows, classes: Sequence[str], at_hand: Intervals) -> None:
        self.ledger, self.windows, self._declared, self.revision = ledger, windows, list(classes), 0
        LedgerView(ledger, windows, classes, torch.device("cpu")).import_labels(at_hand)
        self._timelines: dict[str, tuple[int, pl.DataFrame]] = {}
        self._read()

    def has(self, act: Act) -> bool:
        """Whether this act is stored already.

        A different act with the same key raises an error, as it would be lost.
        """
        if (known := self.acts.get(act.key)) is None:
            return False
        same = known.answer == act.answer and _content(known) == _content(act)
        require(same, f"The id '{act.key}' was used for something else. Give each request an id of its own.")
        return True

    def record(self, act: Act) -> None:
        """Write a new act to the ledger, and then apply it."""
        if answer := act.answer:
            self.check_label(answer.label)
            covered = self.covered(answer)
        was_new = self.ledger.record(act)  # A write that seemed to fail may have reached the disk.
        if was_new and answer and not any(overlap(answer, other.answer) for other in self.answers):
            entry = Entry.of(answer, PERSON)._replace(who=act.who, key=act.key, detail=act.detail)
            self.answers.append(entry)
            self.unedited.append(entry)
            self.acts[act.key] = self.standing[act.key] = act
            self.given[covered] = self.number(answer.label)
        else:
            self._read()
        self.revision += self._changes_training(act)

    def check_label(self, label: str | None) -> None:
        known = label in (*self.classes, NOT_WORN, None)
        require(known, f"There is no class '{label}'. Add it first, or choose from {self.classes}.")

    def covered(self, answer: Answer) -> np.ndarray:
        """Return the ids of the windows that an answer would label. Raises an error if there are none."""
        ids = place(pl.DataFrame([{**answer._asdict(), "source": PERSON}]), self.windows).ids
        require(
            answer.start < answer.end and len(ids),
            f"'{answer.recording}' has no window from {answer.start:g} to {answer.end:g} s.",
        )
        return ids

    def number(self, label: str | None) -> int:
        """Return a label's class number, or `OPEN` if no class has this name any more."""
        if label in self.classes:
            return self.classes.index(label)
        return {None: UNKNOWN, NOT_WORN: UNWORN}.get(label, OPEN)

    def name(self, number: int) -> str | None:
        return self.classes[number] if number >= 0 else NOT_WORN if number == UNWORN else None

    @property
    def notes(self) -> list[Act]:
        deleted = {act.detail.get("delete") for act in self.standing.values()}
        return [act for act in self.standing.values() if "note" in act.detail and act.key not in deleted]

    def timeline(self, recording: str) -> pl.DataFrame:
        """The stretches of a recording that people and files have labelled, including "can't tell" and conflicts."""
        if self._timelines.get(recording, (-1,))[0] != (revision := self.revision):
            own = [entry for entry in (*self._imported, *self.answers) if entry.recording == recording]
            self._timelines[recording] = revision, flattened(in_order_of_precedence(own))
        return self._timelines[recording][1]

    def _read(self) -> None:
        entries, self.unedited, acts, self.history = self.ledger.contents()
        undone = {act.undoes for act in acts}
        self.acts = {act.key: act for act in acts}
        self.standing = {
            act.key: act for act in acts if act.key not in undone and (act.answer or act.detail.keys() & _UNDOABLE)
        }
        self.offsets = {act.detail["recording"]: act.detail["offset"] for act in acts if "offset" in act.detail}
        self.classes = self.history.classes([*self._declared, *self.history.added])
        self.answers = [entry for entry in entries if entry.source != IMPORTED]
        self._imported = [entry for entry in entries if entry.source == IMPORTED]
        self.imported = table(self._imported)
        self.conflicts = conflicts(self.answers)
        rows = in_order_of_precedence(entries)
        numbers = np.array([DISPUTED if row.source == CONFLICT else self.number(row.label) for row in rows])
        ids, positions = place(table(rows), self.windows)
        self.given = np.full(len(self.windows), OPEN, dtype=np.int16)
        self.given[ids] = numbers[positions]

    def _changes_training(self, act: Act) -> bool:
        """Whether an act changes the training labels."""
        if target := self.acts.get(act.undoes or act.detail.get("delete", "")):
            return self._changes_training(target)
        return not act.detail.keys() & {"offset", "note"}


def overlap(one: Answer, other: Answer) -> bool:
    return one.recording == other.recording and one.start < other.end and other.start < one.end


def holds(outer: Answer, inner: Answer) -> bool:
    return outer.recording == inner.recording and outer.start <= inner.start and inner.end <= outer.end


def _content(act: Act) -> list[Any]:
    return [act.detail.get(name) for name in _CONTENT]


def checked(store: AnswerStore, detail: dict[str, Any]) -> dict[str, Any]:
    """Check that a change can be made now, and return its detail as it is to be stored."""
    if name := detail.get("class"):
        _check_spelling(name, store.classes)
    elif "rename" in detail:
        old, new = detail["rename"], detail["to"]
        if new and new not in store.classes:
            _check_spelling(new, [name for name in store.classes if name != old])
        return detail | store.history.change(store.classes, old, new)
    elif key := detail.get("edit") or detail.get("delete"):
        notes = store.notes if "delete" in detail else []
        found = any(one.key == key for one in store.answers) or any(one.key == key for one in notes)
        require(found, "That is no longer there. Somebody may have deleted it or undone it.")
        store.check_label(detail.get("label"))
    return detail


def described(act: Act) -> str:
    """Describe a change to a class, an answer or a note in a few words.

    >>> described(Act("1", "Ana", {"rename": "wlaking", "to": "walking", "merge": True}))
    'merged “wlaking” into “walking”'
    """
    match act.detail:
        case {"rename": old, "to": None}:
            return f"removed “{old}”"
        case {"rename": old, "to": new, "merge": merge}:
            return f"merged “{old}” into “{new}”" if merge else f"renamed “{old}” to “{new}”"
        case {"edit": _}:
            return "changed an answer"
        case {"note": _}:
            return "wrote a note"
    return "deleted an answer or a note"


def _check_spelling(name: str, classes: list[str]) -> None:
    for other in classes:
        require(other.casefold() != name.casefold(), f"'{other}' is a class already.")
