"""Translate between the ledger's stretches of time and a loop's window ids and class numbers."""

import uuid
import warnings
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.errors import InputWarning, first_few, require
from har_al.ledger import CONFLICT, IMPORTED, Ledger
from har_al.ledger.actions import Act, Entry
from har_al.ledger.conflicts import in_order_of_precedence
from har_al.ledger.contents import COLUMNS, table
from har_al.ledger.imports import file_changes
from har_al.ledger.placement import place_entries
from har_al.pool import Answers
from har_al.progress import log
from har_al.readers.file_groups import placement_in
from har_al.signals import NOT_WORN, UNKNOWN, Intervals, Windows

WINDOWS_PER_ANSWER = 8
"""The most training windows taken from one answer, so that a long stretch can't outweigh the other answers."""


class LedgerView:
    """A ledger's answers, mapped onto one grid of windows and one list of classes.

    `classes` are the declared ones after any renaming, merging or removal, followed by `not_worn` once a label uses it.
    """

    def __init__(self, ledger: Ledger, windows: Windows, classes: Sequence[str], device: torch.device) -> None:
        self.ledger, self.windows, self.declared, self.device = ledger, windows, tuple(classes), device
        self.read()
        if len(absent := self.rows.filter(~pl.col("recording").is_in([one.name for one in windows.recordings]))):
            names = first_few([f"'{name}'" for name in absent["recording"].unique(maintain_order=True)])
            message = f"Answers about recordings that aren't here are kept, unused: {len(absent)} about {names}."
            mend = "If a file was renamed, give it its old name."
            if any(placement_in(Path(name))[0] for name in absent["recording"].unique()):
                mend += " To keep files for places on the body apart, read them with join_placements false."
            warnings.warn(f"{message} {mend}", InputWarning, stacklevel=3)

    def read(self) -> None:
        """Read the ledger again. Rounds are numbered as if undone answers had never been given."""
        self.contents = self.ledger.contents()
        entries = self.contents.entries
        labels = {entry.label for entry in entries}
        answered = [NOT_WORN] if NOT_WORN in labels else []
        self.classes = tuple(dict.fromkeys([*self.contents.classes.classes(self.declared), *answered]))
        self._check_declared(labels, f"{self.ledger.path} has answers of")
        self._last_stored = entries[-1].round if entries else 0
        stored = groupby(entry.round for entry in entries)
        self._rounds = [number for number, (_, own) in enumerate(stored, 1) for _ in own]

    @property
    def rows(self) -> pl.DataFrame:
        """The entries, with the numbers of their rounds."""
        rows = table(self.contents.entries).select(COLUMNS.names())
        return rows.with_columns(round=pl.Series(self._rounds, dtype=pl.Int64))

    @property
    def round(self) -> int:
        """The number of the latest round; 0 before any answer."""
        return self._rounds[-1] if self._rounds else 0

    def append(self, rows: pl.DataFrame, source: str, then: Act | None = None) -> None:
        """Store rows of `recording`, `start`, `end` and `label` as one new round."""
        renamed = self.contents.classes.renamed if source == IMPORTED else {}  # A file keeps the old names.
        self._check_declared((renamed.get(label, label) for label in rows["label"].unique()), "Got")
        if len(rows) or then:
            rows = rows.with_columns(confidence=1.0, source=pl.lit(source), round=self._last_stored + 1)
            self.ledger.append(rows, then)
            self.read()

    def record(self, acts: Sequence[Act], source: str) -> None:
        """Store these acts, with their answers as one new round."""
        self._check_declared((act.answer.label for act in acts if act.answer), "Got")
        self.ledger.record_round(acts, source)
        self.read()

    def import_labels(self, labels: Intervals) -> None:
        """Store the labels that have not been imported before."""
        held = self.ledger.imported()
        self.append(labels.table.join(held, on=labels.table.columns, how="anti", maintain_order="left"), IMPORTED)

    def import_file(self, labels: Intervals, file: str, was_last: bool) -> None:
        """Store the labels of a file, in place of those of its earlier version. `file_changes` has the rule."""
        names = {one.name for one in self.windows.recordings}
        rows, earlier = file_changes(self.contents, labels, file, names, was_last)
        if earlier:
            log.info("The %d labels of %s replace the %d of its earlier version.", len(rows), file, len(earlier))
        now = self.contents.classes.current
        if moved := sorted({one.detail["name"] for one in earlier if now(one.detail["name"]) not in (one.label, None)}):
            message = f"The names {first_few(moved)} have passed to other classes since {file} was first read."
            warnings.warn(f"{message} It is now read by the present names.", InputWarning, stacklevel=2)
        if len(rows) or earlier:
            detail = {"file": file, "count": len(rows), "replaces": [entry.key for entry in earlier]}
            self.append(rows, IMPORTED, Act(uuid.uuid4().hex, "", detail))

    def taught(self) -> list[Entry]:
        """The entries that label at least one window, once later ones and conflicts have overridden them."""
        ordered = self.contents.ordered
        used = (ordered[row] for row in np.unique(place_entries(ordered, self.windows).rows))
        return list({entry.key: entry for entry in used if entry.label}.values())

    def questions(self, up_to_round: int) -> int:
        """The number of answers up to this round. "Can't tell" and corrections count, imported labels don't."""
        return sum(entry.source != IMPORTED for entry in self._up_to(up_to_round))

    def cant_tell(self, up_to_round: int) -> int:
        """The number of "can't tell" answers up to this round."""
        return sum(entry.label is None for entry in self._up_to(up_to_round))

    def placed(self, up_to_round: int) -> pl.DataFrame:
        """For each window labelled up to this round, its `id` and the ledger row that applies to it.

        A person's answer overrides an imported label. Where annotators disagree, the row has no label.
        """
        ids, positions = place_entries(entries := self._ordered(up_to_round), self.windows)
        return table(entries)[positions].with_columns(id=ids, row=positions)

    def training_answers(self, up_to_round: int) -> tuple[Answers, Tensor]:
        """The answers to train on, and the ids of the answered windows that are left out.

        A long stretch gives a few evenly spaced windows. Its other windows are left out, and so are conflicts.
        """
        entries, numbers = self._ordered(up_to_round), {name: number for number, name in enumerate(self.classes)}
        ids, rows = place_entries(entries, self.windows)
        labels = np.array([numbers.get(entry.label or "", UNKNOWN) for entry in entries], np.int64)[rows]
        sources = np.array([entry.source for entry in entries], object)
        is_taught = (_is_due(rows) | (sources == IMPORTED)[rows]) & (sources != CONFLICT)[rows]
        columns = ids[is_taught], labels[is_taught], ids[~is_taught]
        taught, named, spare = (torch.as_tensor(column, dtype=torch.long, device=self.device) for column in columns)
        return Answers(taught, named), spare

    def one_each(self, taught: Answers, up_to_round: int) -> Answers:
        """Narrow `taught` to the middle window of each answer. Imported labels are all kept."""
        placed = self.placed(up_to_round).filter(pl.col("id").is_in(taught.ids.tolist()))
        is_middle = (pl.int_range(pl.len()) == pl.len() // 2).over("row")
        ids = placed.filter(is_middle | (pl.col("source") == IMPORTED))["id"].to_list()
        kept = torch.isin(taught.ids, torch.tensor(ids, dtype=torch.long, device=self.device))
        return Answers(taught.ids[kept], taught.labels[kept])

    def names(self, labels: Tensor) -> pl.Series:
        return pl.Series(self.classes, dtype=pl.String).gather(labels.cpu().numpy())

    def table(self, ids: Tensor, labels: Tensor, confidences: Tensor) -> pl.DataFrame:
        return label_table(self.windows, self.classes, ids, labels, confidences)

    def _up_to(self, round_: int) -> list[Entry]:
        return self.contents.entries[: bisect_right(self._rounds, round_)]

    def _ordered(self, up_to_round: int) -> list[Entry]:
        return in_order_of_precedence(self._up_to(up_to_round))

    def _check_declared(self, labels: Iterable[str | None], who: str) -> None:
        unknown = sorted({label for label in labels if label is not None} - {*self.classes, NOT_WORN})
        require(not unknown, f"{who} {unknown}, which the classes {list(self.classes)} lack. Check the spelling.")


def label_table(
    windows: Windows, classes: Sequence[str], ids: Tensor, labels: Tensor, confidences: Tensor
) -> pl.DataFrame:
    """A table of the given windows, with `recording`, `start`, `end`, `label` and `confidence`."""
    return windows.table(ids.cpu().numpy()).with_columns(
        label=pl.Series(classes, dtype=pl.String).gather(labels.cpu().numpy()),
        confidence=confidences.cpu().numpy().astype(np.float64).round(4),
    )


def _is_due(rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Mark at most `WINDOWS_PER_ANSWER` evenly spaced windows of each row, given the row that labels each window."""
    order, counts = rows.argsort(kind="stable"), np.bincount(rows)
    place_in_row, count = order.argsort() - (counts.cumsum() - counts)[rows], counts[rows]
    return (place_in_row * WINDOWS_PER_ANSWER + count // 2) % count + WINDOWS_PER_ANSWER >= count
