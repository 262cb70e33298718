"""The active learning loop behind the page. It runs in a worker process, and only reads the answers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
import torch

from har_al.active import ActiveLoop, PreparedPool
from har_al.active.loop import MODEL_BOUTS
from har_al.annotate.refit import RefitResult
from har_al.annotate.settings import AnnotateSettings
from har_al.files import replacing
from har_al.ledger.annotations import Position
from har_al.models.timeline import model_timeline
from har_al.signals import Intervals, Recording, Windows
from har_al.signals.disk_arrays import DiskArrays
from har_al.stopping import Snapshot
from har_al.stopping.history import History

QUEUE = 32
"""How many questions are chosen after each refit. They have to last until the next one."""

DOUBTS_KEPT = 50
SNAPSHOTS_KEPT = 50
STRIDE = 10


class LedgerLoop(ActiveLoop):
    """An active learning loop that reads its answers from the ledger.

    The server writes the answers, so the loop never locks the ledger for long.
    """

    def catch_up(self) -> None:
        """Read the ledger again, and forget the rounds that an undo has changed."""
        before = self._view.rows
        self._view.read()
        after = self._view.rows
        if not before.equals(after.head(len(before))):
            pairs = zip(before.iter_rows(named=True), [*after.iter_rows(named=True), None], strict=False)
            changed = next(old["round"] for old, new in pairs if old != new)
            self._snapshots = {number: one for number, one in self._snapshots.items() if number < changed}
            self._latest = None
        self._snapshots = dict(sorted(self._snapshots.items())[-SNAPSHOTS_KEPT:])

    @property
    def history(self) -> Sequence[Snapshot]:
        """Snapshots of the fitted rounds and a few earlier ones. Answers given during one refit count as one round."""
        fitted = sorted({*self._snapshots, self.round})
        return History(self._snapshot, [*range(0, fitted[0], STRIDE), *fitted])

    @property
    def position(self) -> Position:
        return self._view.contents.position

    def bouts(self) -> pl.DataFrame:
        """The model's timeline of the pool."""
        labels, confidences = self.outcome.predicted
        return self.outcome.model.tabulate(labels, confidences, self.windows, self.unworn, labels.device)[1]

    def finish(self) -> None:
        self.save()
        if self.out and len(self.outcome.unlearned) < len(self.classes):
            bouts, unworn = (rows.partition_by("recording", as_dict=True) for rows in (self.bouts(), self.unworn.table))
            timelines = [
                model_timeline(
                    bouts[one.name,], Intervals(unworn.get((one.name,), self.unworn.table.clear())), one.covered
                )
                for one in self.windows.recordings
                if (one.name,) in bouts
            ]
            with replacing(self.out / MODEL_BOUTS) as scratch, scratch.open("wb") as file:
                pl.concat(timelines).write_parquet(file)


class Learning:
    """Fits the model in the worker process. Call `add_recording` for each recording, then `prepare`, then the rest."""

    def __init__(self) -> None:
        self._recordings: list[Recording] = []
        self._arrays = DiskArrays()
        self._loop: LedgerLoop | None = None
        self._declared: tuple[str, ...] = ()

    def add_recording(self, recording: Recording) -> None:
        self._recordings.append(self._arrays.keep(recording))

    def prepare(self, settings: AnnotateSettings, length: int, hop: int) -> None:
        self._settings = settings
        self._prepared_pool = PreparedPool.fit(Windows(self._recordings, length, hop), settings)

    def refit(self, classes: tuple[str, ...]) -> RefitResult:
        loop = self._current(classes)
        outcome = loop.outcome
        labels, confidences = outcome.predicted
        spread = torch.zeros_like(labels, dtype=torch.bool).index_fill_(0, outcome.pseudo_labels.ids, True)
        if inherited := any(self._prepared_pool.parents_of(classes)):  # A starting model has labelled them all.
            spread[outcome.pool.members] = True
        arrays = (column.cpu().numpy() for column in (labels.short(), confidences.float(), spread))
        informed = bool(inherited or len(outcome.weak.ids) or outcome.pool.seen.sum() > 1)
        settled = loop.settled if loop.recipe.stopping else None
        wear = self._prepared_pool.worn, loop.unworn, loop.bouts()
        rest = loop.advice(), outcome.unlearned, loop.position
        return RefitResult._make([*arrays, loop.ask(QUEUE), informed, settled, loop.classes, *wear, *rest])

    def doubts(self, classes: tuple[str, ...]) -> list[dict[str, Any]]:
        return self._current(classes).doubts().head(DOUBTS_KEPT).to_dicts()

    def save(self, classes: tuple[str, ...]) -> None:
        self._current(classes).finish()

    def _current(self, classes: tuple[str, ...]) -> LedgerLoop:
        if self._loop is None or self._declared != classes:
            settings = self._settings
            self._loop = LedgerLoop(self._prepared_pool, classes, settings.out, settings, seed=settings.seed)
            self._loop.origin = {"command": "annotate", "data": Path(str(settings.data)).name}
            self._declared = classes
        self._loop.catch_up()
        return self._loop
