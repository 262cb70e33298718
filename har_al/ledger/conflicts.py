"""Where the answers of different annotators overlap, and which label holds at each moment."""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger.acts import Entry
from har_al.ledger.contents import table
from har_al.ledger.sources import CONFLICT, IMPORTED

TOLERANCE = 5.0
"""Seconds by which two answers may overlap at their edges, if that is at most half of each, without a conflict."""


class Overlap(NamedTuple):
    """Time for which two annotators each have an answer that stands."""

    recording: str
    start: float
    end: float
    first: Entry
    second: Entry

    @property
    def is_conflict(self) -> bool:
        shorter = min(one.end - one.start for one in (self.first, self.second))
        labels = {self.first.label, self.second.label} - {None}
        return len(labels) > 1 and self.end - self.start > min(TOLERANCE, shorter / 2) + 0.05


def conflicts(entries: Sequence[Entry]) -> list[Overlap]:
    """The disagreements that nobody has settled, by recording and time."""
    return [overlap for overlap in overlaps(entries) if overlap.is_conflict]


def overlaps(entries: Sequence[Entry]) -> Iterator[Overlap]:
    """An independent answer replaces only its annotator's own earlier ones. Any other answer replaces everyone's."""
    answers = [entry for entry in entries if entry.source != IMPORTED]
    for group in _overlapping(answers):
        names = list(dict.fromkeys(entry.who for entry in group if entry.who is not None))
        if len(names) < 2:
            continue
        edges = _edges(group)
        latest = np.full((len(names), len(edges) - 1), -1)
        for position, entry in enumerate(group):
            cells = slice(*edges.searchsorted([entry.start, entry.end]))
            if not entry.detail.get("independent"):
                latest[:, cells] = -1
            if entry.who is not None:
                latest[names.index(entry.who), cells] = position
        for one, other in combinations(latest, 2):
            for start, end, pair in _runs(edges, np.sort([one, other], axis=0).T.tolist()):
                if pair[0] >= 0:
                    yield Overlap(group[0].recording, start, end, group[pair[0]], group[pair[1]])


def in_order_of_precedence(entries: Sequence[Entry]) -> list[Entry]:
    """The entries in an order in which a later one overrides an earlier one, with rows added where that is not enough.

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
    """`recording`, `start`, `end`, `label` and `source` without overlaps. A later entry overrides an earlier one."""
    rows = []
    for group in _overlapping(entries):
        edges = _edges(group)
        latest = np.full((len(edges) - 1, 1), -1)
        for position, entry in enumerate(group):
            latest[slice(*edges.searchsorted([entry.start, entry.end]))] = position
        rows += [group[at]._replace(start=start, end=end) for start, end, (at,) in _runs(edges, latest.tolist())]
    return table(rows).select("recording", "start", "end", "label", "source")


def _overlapping(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    """Groups of entries that are linked by overlaps, each in the order given."""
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


def _edges(entries: Sequence[Entry]) -> NDArray[np.float64]:
    return np.unique([entry[1:3] for entry in entries])


def _runs(edges: NDArray[np.float64], values: list[list[int]]) -> Iterator[tuple[float, float, list[int]]]:
    """The start, end and value of each run of equal values, where each value lies between two edges."""
    for value, run in groupby(zip(pairwise(edges.tolist()), values, strict=True), key=lambda cell: cell[1]):
        cells = [cell for cell, _ in run]
        yield cells[0][0], cells[-1][1], value
