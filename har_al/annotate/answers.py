"""Keep the answers in the ledger and in memory, and check changes to classes, answers and notes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from har_al.errors import require
from har_al.ledger import CONFLICT, PERSON, Ledger, place
from har_al.ledger.actions import Act, Answer, Entry, overlap
from har_al.ledger.annotations import Annotations
from har_al.ledger.classes import ClassHistory, check_class_name, classes_then
from har_al.ledger.contents import table
from har_al.signals import NOT_WORN, UNKNOWN, Windows

OPEN, UNWORN, DISPUTED = -2, -3, -4
"""Special values in an array of class numbers: no label yet, not worn, and annotators disagree."""

_UNDOABLE = ("rename", "edit", "delete", "note", "same_as")
_CONTENT = (*_UNDOABLE, "class", "to", "label", "recording", "start", "end", "offset")


def classes_in(ledger: Ledger, declared: Sequence[str]) -> list[str]:
    """List the declared classes and those added in the page by their current names, then others that have answers."""
    contents = ledger.contents()
    answered = (entry.label for entry in contents.entries if entry.label and entry.label != NOT_WORN)
    return list(dict.fromkeys([*contents.classes.classes([*declared, *contents.classes.added]), *answered]))


class AnswerStore:
    """The ledger's contents on the page's windows. A change is written to the ledger first, and then applied here.

    Args:
        order: The classes as they were declared, for their keys. A merged or removed one keeps its key free.

    Attributes:
        said: What was said, after every change so far.
        given: The class number that a person or a file gave each window.
        keys: Each class's place among the keyboard's keys. It stays the same when this or another class changes.
        undoable: The acts that can be undone, by key.
        offsets: By recording, the time in its video at its first sample.
        revision: Grows whenever there is something new to learn from.
    """

    def __init__(self, ledger: Ledger, windows: Windows, classes: Sequence[str], order: Sequence[str] = ()) -> None:
        self.ledger, self.windows, self._declared, self.revision = ledger, windows, list(classes), 0
        self._timelines: dict[str, tuple[int, pl.DataFrame]] = {}
        self._take(ledger.contents())
        self._key_holders = [(name, len(self.acts)) for name in order]  # Each a name, and when a class had it.
        self._place()

    @property
    def answers(self) -> list[Entry]:
        return self.said.answers

    @property
    def history(self) -> ClassHistory:
        return self.said.classes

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
        is_alone = answer and not any(overlap(answer, other.answer) for other in self.answers)
        was_new = self.ledger.record(act)  # A write that seemed to fail may have reached the disk.
        extended = self.said.with_answer(act) if was_new else None  # Reading a long diary again would take time.
        self._take(extended or self.ledger.contents())
        if answer and extended and is_alone:
            self.given[covered] = self.number(answer.label)
        else:
            self._place()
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
        deleted = {act.detail.get("delete") for act in self.undoable.values()}
        return [act for act in self.undoable.values() if "note" in act.detail and act.key not in deleted]

    def timeline(self, recording: str) -> pl.DataFrame:
        """The stretches of a recording that people and files have labelled, including "can't tell" and conflicts."""
        if self._timelines.get(recording, (-1,))[0] != (revision := self.revision):
            self._timelines[recording] = revision, self.said.timeline(recording)
        return self._timelines[recording][1]

    def _take(self, said: Annotations) -> None:
        self.said, acts = said, said.acts
        undone = {act.undoes for act in acts}
        self.acts = {act.key: act for act in acts}
        self.undoable = {
            act.key: act for act in acts if act.key not in undone and (act.answer or act.detail.keys() & _UNDOABLE)
        }
        self.offsets = {act.detail["recording"]: act.detail["offset"] for act in acts if "offset" in act.detail}

    def _place(self) -> None:
        """Work out the classes, their keys, and each window's label."""
        self.keys = self._keys(self.history.classes([*self._declared, *self.history.added]))
        self.classes, self.imported, rows = list(self.keys), table(self.said.imported), self.said.ordered
        numbers = np.array([DISPUTED if row.source == CONFLICT else self.number(row.label) for row in rows])
        ids, positions = place(table(rows), self.windows)
        self.given = np.full(len(self.windows), OPEN, dtype=np.int16)
        self.given[ids] = numbers[positions]

    def _keys(self, classes: Sequence[str]) -> dict[str, int]:
        keys: dict[str, int] = {}
        for key, (name, count) in enumerate(self._key_holders):
            if (holder := classes_then(self.said.acts, count, [name])[name]).is_present and holder.name in classes:
                keys.setdefault(holder.name, key)
        for name in (name for name in classes if name not in keys):
            keys[name] = len(self._key_holders)
            self._key_holders.append((name, len(self.acts)))
        return keys

    def _changes_training(self, act: Act) -> bool:
        """Whether an act changes the training labels."""
        if target := self.acts.get(act.undoes or act.detail.get("delete", "")):
            return self._changes_training(target)
        return not act.detail.keys() & {"offset", "note"}


def holds(outer: Answer, inner: Answer) -> bool:
    return outer.recording == inner.recording and outer.start <= inner.start and inner.end <= outer.end


def _content(act: Act) -> list[Any]:
    return [act.detail.get(name) for name in _CONTENT]


def checked(store: AnswerStore, detail: dict[str, Any]) -> dict[str, Any]:
    """Check that a change can be made now, and return its detail as it is to be stored."""
    if name := detail.get("class"):
        check_class_name(name)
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
        case {"same_as": name}:
            return f"took “{name}” for their own name"
        case {"note": _}:
            return "wrote a note"
    return "deleted an answer or a note"


def _check_spelling(name: str, classes: list[str]) -> None:
    for other in classes:
        require(other.casefold() != name.casefold(), f"'{other}' is a class already.")
