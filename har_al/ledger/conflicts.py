"""Where the answers of different annotators overlap, and which label holds at each moment."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from har_al.ledger.actions import CONFLICT, IMPORTED, Entry
from har_al.ledger.contents import table

TOLERANCE = 5.0
"""Seconds by which two answers may overlap at their edges, if that is at most half of each, without a conflict."""

_ROUNDING = 0.05  # Seconds by which an edge may have been rounded to a sample.

Status = Literal["stands", "partly overridden", "overridden", "in conflict"]


class Overlap(NamedTuple):
    """A stretch of time for which two annotators each have a current answer."""

    recording: str
    start: float
    end: float
    first: Entry
    second: Entry

    @property
    def is_conflict(self) -> bool:
        return len({self.first.label, self.second.label} - {None}) > 1


def conflicts(entries: Sequence[Entry]) -> list[Overlap]:
    """Return the unsettled disagreements between annotators, sorted by recording and time."""
    return sorted((overlap for overlap in overlaps(entries) if overlap.is_conflict), key=lambda overlap: overlap[:3])


def overlaps(entries: Sequence[Entry]) -> Iterator[Overlap]:
    """Find where annotators' current answers overlap.

    An independent answer replaces only its annotator's own earlier ones. Any other answer replaces everyone's.
    """
    if len({entry.who for entry in entries} - {None}) < 2:
        return
    for group in _overlapping([entry for entry in entries if entry.source != IMPORTED]):
        if len({entry.who for entry in group} - {None}) < 2:
            continue
        spans = np.array([entry[1:3] for entry in group])
        for later, second in enumerate(group):
            for earlier in _much_overlapped(spans[:later], second.start, second.end):
                if (first := group[earlier]).who in (None, second.who):
                    continue
                start, end = max(first.start, second.start), min(first.end, second.end)
                replacing = [
                    group[at]
                    for at in _much_overlapped(spans, start, end)
                    if (at > earlier and _replaces(group[at], first)) or (at > later and _replaces(group[at], second))
                ]
                yield from (Overlap(first.recording, *gap, first, second) for gap in _gaps(start, end, replacing))


def statuses(entries: Sequence[Entry], disputed: Sequence[Overlap]) -> dict[str, Status]:
    """Say of each answer, by its key, whether later ones have replaced it, or it is part of a conflict."""
    found: dict[str, Status] = {}
    for group in _overlapping(entries):
        spans = np.array([entry[1:3] for entry in group])
        for position, entry in enumerate(group):
            later = [group[at] for at in _much_overlapped(spans, entry.start, entry.end) if at > position]
            later = [other for other in later if entry.who is None or _replaces(other, entry)]
            if later and not any(_gaps(entry.start, entry.end, later)):
                found[entry.key] = "overridden"
            else:
                found[entry.key] = "partly overridden" if any(one.label != entry.label for one in later) else "stands"
    return found | {entry.key: "in conflict" for overlap in disputed for entry in (overlap.first, overlap.second)}


def label_of(window: Entry, ordered: Sequence[Entry]) -> str | None:
    """The label that holds for an entry's window: that of the last of the `ordered` rows that covers most of it."""
    half = (window.end - window.start) / 2 + _ROUNDING
    covers = (row for row in reversed(ordered) if min(row.end, window.end) - max(row.start, window.start) > half)
    return next(covers, window).label


def _replaces(later: Entry, earlier: Entry) -> bool:
    return later.who == earlier.who or not later.detail.get("independent")


def _is_much(seconds: ArrayLike, of: ArrayLike) -> NDArray[np.bool_]:
    return np.greater(seconds, np.minimum(TOLERANCE, np.divide(of, 2)) + _ROUNDING)


def _much_overlapped(spans: NDArray[np.float64], start: float, end: float) -> list[int]:
    """Return the positions of the spans that overlap `start` to `end` by more than neighbouring windows do."""
    shared = np.minimum(spans[:, 1], end) - np.maximum(spans[:, 0], start)
    return np.flatnonzero(_is_much(shared, np.minimum(spans[:, 1] - spans[:, 0], end - start))).tolist()


def _gaps(start: float, end: float, covering: Sequence[Entry]) -> Iterator[tuple[float, float]]:
    """Yield the parts of `start` to `end` that no entry in `covering` covers, ignoring very short ones."""
    reached = start
    for since, until in sorted([*(entry[1:3] for entry in covering), (end, end)]):
        if _is_much(since - reached, end - start):
            yield reached, since
        reached = max(reached, until)


def in_order_of_precedence(entries: Sequence[Entry]) -> list[Entry]:
    """Order the entries so that a later one overrides an earlier one, and add rows where order is not enough.

    Imported labels come first. An annotator's label is repeated after another's "can't tell", and a conflict gets a
    last row without a label.
    """
    repeated, disputed = [], []
    for overlap in overlaps(entries):
        _, start, end, first, second = overlap
        if overlap.is_conflict:
            disputed.append(second._replace(start=start, end=end, label=None, source=CONFLICT))
        elif second.label is None and first.label is not None:
            repeated.append(first._replace(start=start, end=end))
    return [*sorted(entries, key=lambda entry: entry.source != IMPORTED), *repeated, *disputed]


def flattened(entries: Sequence[Entry]) -> pl.DataFrame:
    """Tabulate `recording`, `start`, `end`, `label` and `source` without overlaps. Later entries override earlier."""
    rows = []
    for group in _overlapping(entries):
        edges = np.unique([entry[1:3] for entry in group])
        latest = np.full(len(edges) - 1, -1)
        for position, entry in enumerate(group):
            latest[slice(*edges.searchsorted([entry.start, entry.end]))] = position
        for first, stop in pairwise(np.flatnonzero(np.diff(latest, prepend=-2, append=-2))):
            rows.append(group[latest[first]]._replace(start=edges[first], end=edges[stop]))
    return table(rows).select("recording", "start", "end", "label", "source")


def _overlapping(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Yield the groups of entries that are linked by overlaps, each in the order given."""
    order = sorted(range(len(entries)), key=lambda at: entries[at][:2])
    for _, own in groupby(order, key=lambda at: entries[at].recording):
        group, reached = list[int](), -np.inf
        for at in own:
            if group and entries[at].start >= reached:
                yield [entries[member] for member in sorted(group)]
                group = []
            group.append(at)
            reached = max(reached, entries[at].end)
        yield [entries[member] for member in sorted(group)]
