"""Translate between the ledger's stretches of time and a loop's window ids and class numbers."""

import uuid
import warnings
from collections.abc import Sequence

import numpy as np
import polars as pl
import torch
from torch import Tensor

from har_al.errors import InputWarning, first_few, require
from har_al.ledger import CONFLICT, IMPORTED, Ledger, place
from har_al.ledger.actions import Act, Entry
from har_al.ledger.conflicts import in_order_of_precedence
from har_al.ledger.contents import COLUMNS, table
from har_al.ledger.imports import file_changes
from har_al.pool import Answers
from har_al.progress import log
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
            warnings.warn(f"{message} If a file was renamed, give it its old name.", InputWarning, stacklevel=3)

    def read(self) -> None:
        """Read the ledger again. Rounds are numbered as if undone answers had never been given."""
        self.contents = self.ledger.contents()
        rows = table(self.contents.entries).select(COLUMNS.names())
        answered = [NOT_WORN] if NOT_WORN in rows["label"] else []
        self.classes = tuple(dict.fromkeys([*self.contents.classes.classes(self.declared), *answered]))
        self._check_declared(rows["label"], f"{self.ledger.path} has answers of")
        self._last_stored = rows["round"][-1] if len(rows) else 0
        self.rows = rows.with_columns(pl.col("round").rle_id().cast(pl.Int64) + 1)

    @property
    def round(self) -> int:
        """The number of the latest round; 0 before any answer."""
        return int(self.rows["round"][-1]) if len(self.rows) else 0

    def append(self, rows: pl.DataFrame, source: str, then: Act | None = None) -> None:
        """Store rows of `recording`, `start`, `end` and `label` as one new round."""
        renamed = self.contents.classes.renamed if source == IMPORTED else {}  # A file keeps the old names.
        self._check_declared(rows["label"].replace(renamed), "Got")
        if len(rows) or then:
            rows = rows.with_columns(confidence=1.0, source=pl.lit(source), round=self._last_stored + 1)
            self.ledger.append(rows, then)
            self.read()

    def record(self, acts: Sequence[Act], source: str) -> None:
        """Store these acts, with their answers as one new round."""
        self._check_declared(pl.Series([act.answer.label for act in acts if act.answer], dtype=pl.String), "Got")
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
        used = (ordered[row] for row in np.unique(place(table(ordered), self.windows).rows))
        return list({entry.key: entry for entry in used if entry.label}.values())

    def questions(self, up_to_round: int) -> int:
        """The number of answers up to this round. "Can't tell" and corrections count, imported labels don't."""
        return int(((self.rows["round"] <= up_to_round) & (self.rows["source"] != IMPORTED)).sum())

    def cant_tell(self, up_to_round: int) -> int:
        """The number of "can't tell" answers up to this round."""
        return self.rows.filter(pl.col("round") <= up_to_round)["label"].null_count()

    def placed(self, up_to_round: int) -> pl.DataFrame:
        """For each window labelled up to this round, its `id` and the ledger row that applies to it.

        A person's answer overrides an imported label. Where annotators disagree, the row has no label.
        """
        count = int((self.rows["round"] <= up_to_round).sum())
        rows = table(in_order_of_precedence(self.contents.entries[:count]))
        ids, positions = place(rows, self.windows)
        return rows[positions].with_columns(id=ids, row=positions)

    def training_answers(self, up_to_round: int) -> tuple[Answers, Tensor]:
        """The answers to train on, and the ids of the answered windows that are left out.

        A long stretch gives a few evenly spaced windows. Its other windows are left out, and so are conflicts.
        """
        placed, numbers = self.placed(up_to_round), {name: number for number, name in enumerate(self.classes)}
        count, place_in_row = pl.len().cast(pl.Int64).over("row"), pl.int_range(pl.len()).over("row")
        due = (place_in_row * WINDOWS_PER_ANSWER + count // 2) % count + WINDOWS_PER_ANSWER >= count
        is_taught = placed.select((due | (pl.col("source") == IMPORTED)) & (pl.col("source") != CONFLICT)).to_series()
        taught, rest = placed.filter(is_taught), placed.filter(~is_taught)
        columns = (
            taught["id"].to_list(),
            [numbers.get(label, UNKNOWN) for label in taught["label"]],
            rest["id"].to_list(),
        )
        ids, labels, spare = (torch.tensor(column, dtype=torch.long, device=self.device) for column in columns)
        return Answers(ids, labels), spare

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
        """A table of the given windows, with `recording`, `start`, `end`, `label` and `confidence`."""
        return self.windows.table(ids.cpu().numpy()).with_columns(
            label=self.names(labels), confidence=confidences.cpu().numpy().astype(np.float64).round(4)
        )

    def _check_declared(self, labels: pl.Series, who: str) -> None:
        unknown = sorted(set(labels.drop_nulls()) - {*self.classes, NOT_WORN})
        require(not unknown, f"{who} {unknown}, which the classes {list(self.classes)} lack. Check the spelling.")
