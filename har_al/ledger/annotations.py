"""The one view of what was said, which training, the page, the tables and the exports all read."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import polars as pl

from har_al.ledger.actions import IMPORTED, PERSON, Act, Entry, overlap
from har_al.ledger.agreement import AnnotatorAgreement, agreement
from har_al.ledger.annotators import Annotators, browser_of
from har_al.ledger.classes import classes_then
from har_al.ledger.conflicts import Overlap, Status, conflicts, flattened, in_order_of_precedence, label_of, statuses
from har_al.ledger.contents import LedgerContents
from har_al.ledger.spot_checks import SpotCheck, is_check
from har_al.signals.wear import NOT_WORN

_CHANGES = {"edit", "delete", "rename", "file", "same_as"}  # The acts, besides answers and undos, that change labels.


class Position(NamedTuple):
    """A moment in a ledger's history: its number of acts, and the last of the rows that have no act."""

    acts: int
    row: int


class Annotations(LedgerContents):
    """A ledger's contents, with what follows from them after corrections, changes of class and conflicts."""

    @cached_property
    def answers(self) -> list[Entry]:
        """The entries that were not imported. A later one may have overridden some: see `statuses`."""
        return [entry for entry in self.entries if entry.source != IMPORTED]

    @cached_property
    def imported(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.source == IMPORTED]

    @cached_property
    def conflicts(self) -> list[Overlap]:
        return conflicts(self.answers)

    @cached_property
    def statuses(self) -> dict[str, Status]:
        return statuses(self.answers, self.conflicts)

    @cached_property
    def standing(self) -> list[Entry]:
        """The answers that are not wholly overridden."""
        return [entry for entry in self.answers if self.statuses[entry.key] != "overridden"]

    @cached_property
    def ordered(self) -> list[Entry]:
        """The entries and the conflicts, in an order in which a later one overrides an earlier one."""
        return in_order_of_precedence(self.entries)

    def timeline(self, recording: str | None = None) -> pl.DataFrame:
        """The labelled time, without overlaps. "Can't tell" and a conflict have a row without a label."""
        return flattened(self.ordered if recording is None else self._by_recording.get(recording, []))

    @cached_property
    def annotators(self) -> Annotators:
        return Annotators(self.acts)

    @cached_property
    def agreement(self) -> AnnotatorAgreement:
        return agreement(self.unedited, self.answers, len(self.conflicts))

    @cached_property
    def all_checks(self) -> list[SpotCheck]:
        """The spot checks, each with the label that now holds for its window."""
        rows = _by_recording(in_order_of_precedence(self.answers))  # An imported label never overrides an answer.
        return [SpotCheck.of(entry, label_of(entry, rows[entry.recording])) for entry in filter(is_check, self.answers)]

    def checks(self, predicted: Iterable[str] = ()) -> list[SpotCheck]:
        """The spot checks that count: those at which every class that is answered or `predicted` was on offer.

        An earlier check had to give a later class's time another name, so it is wrong about both classes.
        """
        used = self._used(predicted)
        return [check for check in self.all_checks if not check.lacked(used)]

    def added_after_checks(self, predicted: Iterable[str] = ()) -> list[str]:
        """The classes because of which some spot checks don't count."""
        used = self._used(predicted)
        return sorted({name for check in self.all_checks for name in check.lacked(used)})

    @cached_property
    def position(self) -> Position:
        return Position(len(self.acts), max(map(_row, self.unedited), default=0))

    def with_answer(self, act: Act) -> "Annotations | None":
        """These contents after one more answer, without a replay. None if that answer may change earlier entries."""
        last = next((one for one in reversed(self.acts) if browser_of(one) == browser_of(act)), None)
        is_known = last and (last.who, last.detail.get("unnamed")) == (act.who, act.detail.get("unnamed"))
        if not (act.answer and is_known) or any("added_later" in entry.detail for entry in self.answers):
            return None
        entry = Entry.of(act.answer, PERSON)._replace(who=self.annotators.name(act.who), key=act.key, detail=act.detail)
        return Annotations([*self.entries, entry], [*self.unedited, entry], [*self.acts, act], self.classes)

    def given_since(self, position: Position) -> list[Entry]:
        later = {act.key for act in self.acts[position.acts :]}
        return [entry for entry in self.entries if entry.key in later or _row(entry) > position.row]

    def changed_since(self, position: Position) -> bool:
        """Whether a label was given, overridden, edited, deleted, undone, renamed or replaced since this position."""
        notes = {act.key for act in self.acts if "note" in act.detail}
        earlier = {act.key for act in self.acts[: position.acts]} - notes
        earlier |= {entry.key for entry in self.unedited if 0 < _row(entry) <= position.row}
        for later in self.given_since(position):
            others = (one for one in self._by_recording[later.recording] if one.label and one.key != later.key)
            if later.label or any(overlap(one.answer, later.answer) for one in others):
                return True
        undone = {act.undoes for act in self.acts}
        for act in self.acts[position.acts :]:
            target = act.undoes or act.detail.get("edit") or act.detail.get("delete")
            if act.key not in undone and (target in earlier if target else act.detail.keys() & _CHANGES):
                return True
        return False

    def renamed_since(self, position: Position | None, names: Iterable[str]) -> dict[str, str | None]:
        """Map the names that classes had at a position to their present ones, or to None if they were removed.

        Without a position, a name means the last class that had it.
        """
        if position is None:
            return {name: self.classes.current(name) for name in names}
        return {name: one.label for name, one in classes_then(self.acts, position.acts, names).items()}

    @cached_property
    def _by_recording(self) -> dict[str, list[Entry]]:
        return _by_recording(self.ordered)

    def _used(self, predicted: Iterable[str]) -> set[str]:
        entries = (*self.standing, *self.imported) if self.all_checks else ()
        return {*predicted, *(entry.label for entry in entries if entry.label)} - {NOT_WORN}


def _by_recording(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    rows = defaultdict(list)
    for entry in entries:
        rows[entry.recording].append(entry)
    return dict(rows)


def _row(entry: Entry) -> int:
    """The row number of an entry that has no act, or else 0."""
    return int(entry.key[1:]) if entry.key.startswith("#") and entry.key[1:].isdecimal() else 0
