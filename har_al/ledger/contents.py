"""The state of a ledger after every undo, edit and change of a class has been applied."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from har_al.ledger.actions import Act, Entry
from har_al.ledger.classes import Class, ClassHistory

COLUMNS = pl.Schema(
    {
        "recording": pl.String(),
        "start": pl.Float64(),
        "end": pl.Float64(),
        "label": pl.String(),
        "confidence": pl.Float64(),
        "source": pl.String(),
        "round": pl.Int64(),
    }
)
SIGNED = pl.Schema({**COLUMNS, "who": pl.String(), "written": pl.String()})


class LedgerContents(NamedTuple):
    """The entries, acts and classes of a ledger at one moment. Each list is oldest first.

    Attributes:
        entries: The answers and imported labels that are in force.
        unedited: The entries as they were first given, deleted ones too. Agreement is judged on these.
        acts: Every act, undone or not, as it was written.
    """

    entries: list[Entry]
    unedited: list[Entry]
    acts: list[Act]
    classes: ClassHistory


def table(entries: Iterable[Entry]) -> pl.DataFrame:
    """Return the entries as a table with the columns `SIGNED`."""
    return pl.DataFrame([entry[: len(SIGNED)] for entry in entries], schema=SIGNED, orient="row")


def replay(events: Sequence[Entry | Act]) -> LedgerContents:
    """Apply all rows and acts in order. A label refers to the class that had its name at the time."""
    acts = [event for event in events if isinstance(event, Act)]
    undone, history = {act.undoes for act in acts}, ClassHistory()
    given: list[tuple[Entry, Class | None, Class | None]] = []
    edits: dict[str, tuple[str, Class | None]] = {}
    deleted = set()

    def find(name: str | None) -> Class | None:
        return None if name is None else history.find(name)

    for event in events:
        if isinstance(event, Entry):
            if event.key not in undone:
                given.append((event, find(event.label), find(event.detail.get("stood"))))
            continue
        history.apply(event)
        if event.key not in undone and "edit" in event.detail:
            edits[event.detail["edit"]] = event.who, find(event.detail["label"])
        elif event.key not in undone and "delete" in event.detail:
            deleted.add(event.detail["delete"])

    entries, unedited = [], []
    for entry, answered, stood in given:
        if stood:
            entry = entry._replace(detail=entry.detail | {"stood": stood.label})
        unedited += _labelled(entry, answered)
        if entry.key in edits:
            editor, answered = edits[entry.key]
            entry = entry._replace(detail=entry.detail | {"edited_by": editor})
        if entry.key not in deleted:
            entries += _labelled(entry, answered)
    return LedgerContents(entries, unedited, acts, history)


def _labelled(entry: Entry, answered: Class | None) -> list[Entry]:
    """Return a list of the entry under its class's present name, or an empty list if that class was removed."""
    label = answered.label if answered else None
    if answered and not label:
        return []
    return [entry if label == entry.label else entry._replace(label=label)]
