"""The state of a ledger after every undo, edit and change of a class has been applied."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import polars as pl

from har_al.ledger.actions import IMPORTED, Act, Entry
from har_al.ledger.annotators import Annotators
from har_al.ledger.classes import Class, ClassHistory
from har_al.ledger.spot_checks import in_names, is_check, names_in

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
        unedited: The entries as they were first given, deleted ones too. Agreement is judged on these, so those of a
            removed class stay, under a name such as `junk (removed)`.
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
    undone, history, annotators = {act.undoes for act in acts}, ClassHistory(), Annotators(acts)
    given: list[tuple[Entry, dict[str, Class]]] = []  # Each with the classes that its names meant then.
    edits: dict[str, tuple[str | None, Class | None]] = {}
    added: list[tuple[int, Class]] = []
    deleted, replaced = set(), set()
    for event in events:
        if isinstance(event, Entry):
            if event.key not in undone:
                given.append(
                    (event, {name: history.find(name) for name in (event.label, *names_in(event.detail)) if name})
                )
            continue
        history.apply(event)
        detail = {} if event.key in undone else event.detail
        if "edit" in detail:
            answered = history.find(detail["label"]) if detail["label"] else None
            edits[detail["edit"]] = annotators.of(event.key, event.who), answered
        elif "delete" in detail:
            deleted.add(detail["delete"])
        elif "class" in detail:
            added.append((len(given), history.find(detail["class"])))
        elif "file" in detail:
            replaced.update(detail["replaces"])
            for entry, _ in given[len(given) - detail["count"] :]:
                entry.detail["file"] = detail["file"]

    first_drawn_from = next(
        ({"recordings": act.detail["recordings"]} for act in acts if "recordings" in act.detail), {}
    )
    entries, unedited, first_used_later = [], [], _used_only_after_older_checks(given)
    for position, (entry, meant) in enumerate(given):
        if entry.key in replaced:
            continue
        detail = in_names(entry.detail, {name: one.label for name, one in meant.items()})
        answered = meant[entry.label] if entry.label else None
        if entry.source == IMPORTED:
            detail["name"] = entry.label
        elif is_check(entry) and "classes" not in detail:  # From an earlier release.
            later = [one.name for since, one in added if since > position and one.is_present]
            detail = first_drawn_from | detail | {"added_later": [*later, *first_used_later]}
        label = (answered.label or f"{answered.name} (removed)") if answered else None
        unedited.append(entry := entry._replace(label=label, who=annotators.of(entry.key, entry.who), detail=detail))
        if entry.key in edits:
            editor, answered = edits[entry.key]
            entry = entry._replace(label=answered.label if answered else None, detail=detail | {"edited_by": editor})
        if entry.key not in deleted and (answered is None or answered.label):
            entries.append(entry)
    return LedgerContents(entries, unedited, acts, history)


def _used_only_after_older_checks(given: Sequence[tuple[Entry, dict[str, Class]]]) -> list[str]:
    """The classes that no entry mentions until after the last spot check of an earlier release.

    Those checks don't list the classes that were on offer, so such a class may have been declared after them.
    """
    last = max(
        (at for at, (entry, _) in enumerate(given) if is_check(entry) and "classes" not in entry.detail), default=-1
    )
    if last < 0:
        return []
    before, after = (
        {one.label for _, meant in part for one in meant.values()} for part in (given[: last + 1], given[last + 1 :])
    )
    return sorted(filter(None, after - before))
