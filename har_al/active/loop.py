"""The ask/tell loop."""

import uuid
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from har_al.active.advice import Advice, classes_to_merge, find_doubts, shorter_window
from har_al.active.datamodule import ActiveDataModule
from har_al.active.ledger_view import LedgerView, label_table
from har_al.active.prepared_pool import PreparedPool
from har_al.active.recipe import Recipe
from har_al.active.rounds import Outcome, Rounds, randomness
from har_al.active.spot_checks import draw_several
from har_al.errors import InputError, InputWarning, require
from har_al.files import write_csv
from har_al.ledger import GUESSED, PERSON, Ledger
from har_al.ledger.actions import Act, Answer
from har_al.ledger.store import LEDGER
from har_al.models import Model
from har_al.models.distance_check import DistanceCheck
from har_al.pool import Answers
from har_al.signals import NOT_WORN, Intervals, Windows
from har_al.stopping import Snapshot
from har_al.stopping.history import History

MODEL_BOUTS = ".model_bouts.parquet"
"""The saved model's timeline of the pool, which `annotate` keeps for exports. Any later save outdates it."""


class ActiveLoop:
    """The active learning loop: `ask` chooses windows, `tell` records their classes, and a model learns from them.

    The loop's whole state follows from the answers in `out`, so a new loop on the same folder continues where the last
    one stopped. The model is fitted only when something needs it.

    Args:
        windows: The recordings' windows, or a `PreparedPool` of them.
        classes: The classes to choose from. `not_worn` is always allowed, and becomes a class once it is answered.
        out: The folder for the ledger, and for what `save` writes. Without one, answers are only kept in memory.
        recipe: The parts to use.
        pool: The ids of the windows to ask about and label. By default, all. Unworn ones are never asked about.
        seed: Seeds all randomness.

    Attributes:
        origin: Further entries for the `origin` of the loop's models, such as the name of the `data`.
    """

    def __init__(
        self,
        windows: Windows | PreparedPool,
        classes: Sequence[str],
        out: str | Path | None = None,
        recipe: Recipe = Recipe(),
        *,
        pool: ArrayLike | None = None,
        seed: int = 0,
    ) -> None:
        require(
            not isinstance(classes, str) and all(isinstance(name, str) and name for name in classes),
            f"The classes must be a list of names, not {classes!r}.",
        )
        require(len(set(classes)) == len(classes) > 1, f"There must be two or more classes, all different: {classes}.")
        prepared = windows if isinstance(windows, PreparedPool) else PreparedPool.fit(windows, recipe)
        self._prepared_pool, self.windows, self.unworn = prepared, prepared.represented.windows, prepared.unworn
        self.out, self.recipe, self.seed = None if out is None else Path(out).expanduser(), recipe, seed

        ids = np.arange(len(self.windows)) if pool is None else np.unique(self._valid(pool))
        require(len(ids), "The pool has no windows.")
        worn, device = prepared.worn[ids], recipe.trainer.device
        require(worn.any(), "All of the pool seems unworn. To ask about it anyway, give a recipe with wear=None.")
        self._members, self._unworn_ids = torch.as_tensor(ids[worn], device=device), ids[~worn]
        self.ledger = Ledger(self.out and self.out / LEDGER)
        self._view = LedgerView(self.ledger, self.windows, tuple(map(str, classes)), device)
        self._latest_rounds = self._prepare()
        self._latest: tuple[int, Outcome] | None = None
        self._snapshots: dict[int, Snapshot] = {}
        self._drawn: dict[int, dict[str, Any]] = {}
        self.origin: dict[str, str | int] = {}

    @property
    def classes(self) -> tuple[str, ...]:
        """The declared classes under their present names, followed by `not_worn` if that has been answered."""
        return self._view.classes

    def ask(self, n: int = 1) -> list[int]:
        """The ids of the `n` most informative windows, or of all that are left.

        The result stays the same until the next `tell`.
        """
        require(n > 0, f"Ask for one or more windows, not {n}.")
        outcome = self.outcome
        with randomness(self.seed, self.round, "ask"):
            return self._rounds.questions(outcome, n).tolist()

    def spot_check(self, n: int = 1) -> list[int]:
        """Draw the ids of `n` random windows, whose answers measure the model's error for `summary`.

        Label each without looking at the model's prediction, and `tell` all of them, with `None` for "can't tell".
        A new call replaces those that have not been told.
        """
        require(n > 0, f"Draw one or more spot checks, not {n}.")
        outcome, eligible = self.outcome, np.zeros(len(self.windows), dtype=bool)
        learned = [name for name in self.classes if name not in outcome.unlearned]
        require(len(learned) > 1, "There are no labels to check yet. Tell an example of two classes first.")
        eligible[self._members.cpu().numpy()] = True
        eligible[self._view.placed(self.round)["id"].to_numpy()] = False
        labels, classes = outcome.predicted[0].cpu().numpy(), list(dict.fromkeys([*self.classes, NOT_WORN]))
        random, earlier = np.random.default_rng([abs(self.seed), self.round]), self._view.contents.checks(learned)
        self._drawn = draw_several(n, self.windows, labels, eligible, classes, earlier, random)
        return list(self._drawn)

    def tell(self, ids: ArrayLike, labels: Sequence[str | None], source: str = PERSON) -> None:
        """Record a round of answers, `None` for "can't tell". With a folder, they are on disk when this returns.

        Any window may be answered, asked for or not. Answering one again corrects it.
        """
        chosen = self._valid(ids)
        require(
            not isinstance(labels, str) and len(labels) == len(chosen),
            f"Give a list with one label for each of the {len(chosen)} ids, not {labels!r}.",
        )
        require(
            all(label is None or isinstance(label, str) for label in labels),
            f'A label is one of the names {list(self.classes)}, or None for "can\'t tell". Got {list(labels)}.',
        )
        names = pl.Series([label and str(label) for label in labels], dtype=pl.String)
        rows, drawn = self.windows.table(chosen).with_columns(label=names), dict(self._drawn)
        if drawn.keys().isdisjoint(chosen.tolist()):
            self._view.append(rows, source)
        else:
            told = zip(chosen.tolist(), rows.rows(), strict=True)
            self.record([Act(uuid.uuid4().hex, "", drawn.pop(at, {}), Answer(*row)) for at, row in told], source)
            self._drawn = drawn

    def record(self, acts: Sequence[Act], source: str = PERSON) -> None:
        """Record a round of answers that name their annotator and may cover any stretch of time."""
        self._view.record(acts, source)

    def rename_class(self, old: str, new: str | None) -> None:
        """Rename a class in every answer so far. If `new` is a class already, the two are merged.

        `None` removes the class, and its answers no longer count. The change is kept in the ledger, so it holds for
        a later loop that declares the old name, and the page can undo it.
        """
        change = self._view.contents.classes.change(self.classes, old, new)
        self.record([Act(uuid.uuid4().hex, "Python", change)])
        self._latest_rounds, self._latest, self._snapshots, self._drawn = self._prepare(), None, {}, {}

    def import_labels(self, labels: Intervals) -> None:
        """Record existing labels. Each labels the windows wholly inside it, and none counts as an answer."""
        self._view.import_labels(labels)

    @property
    def round(self) -> int:
        """The number of rounds of answers so far."""
        return self._view.round

    @property
    def answers(self) -> int:
        """How many answers have been given, "can't tell" included."""
        return self._view.questions(self.round)

    @property
    def done(self) -> bool:
        """Whether nothing is left to ask, or the loop has `settled`."""
        return not len(self.outcome.pool.candidates) or self.settled

    @property
    def settled(self) -> bool:
        """Whether the stopping rule holds."""
        rule = self.recipe.stopping
        return bool(rule and rule(self.history))

    @property
    def history(self) -> Sequence[Snapshot]:
        """A snapshot of each round. Rounds from before this loop was opened are fitted again when they are accessed."""
        return History(self._snapshot, range(self.round + 1))

    @property
    def outcome(self) -> Outcome:
        """The latest round's model, its predictions for the pool, and the pseudo-labels that it learned from."""
        if self._latest and self._latest[1].pool.classes != self.classes:
            self._latest = None
        if self._latest is None or self._latest[0] != self.round:
            outcome = self._fit_round(self.round)
            self.ledger.defer_pseudo_labels(partial(_pseudo_label_rows, outcome, self.round))
            self._latest = self.round, outcome
        return self._latest[1]

    @property
    def model(self) -> Model:
        model, pool = self.outcome.model, self.outcome.pool
        check = model.check or DistanceCheck.on(pool.represented, pool.model)
        training = self.outcome.training_record(self._view.taught(), self._view.contents.position)
        memory, origin = self._rounds.replay_examples(self.outcome), model.origin | self.origin
        return replace(model, memory=memory, check=check, training=training, origin=origin)

    def labels(self) -> pl.DataFrame:
        """A label for each window of the pool: a person's, else `not_worn`, a pseudo-label or the model's guess."""
        outcome, members = self.outcome, self._rounds.members
        labels, confidences = outcome.best_guess
        guesses = self._view.table(members, labels[members], confidences[members]).with_columns(
            source=_sources(outcome, members), id=members.cpu().numpy()
        )
        if len(outcome.unlearned) == len(self.classes):  # The model's guess would be the first class.
            guesses = guesses.with_columns(label=pl.lit(None, pl.String), confidence=0.0)
        given = self._view.placed(self.round).select("id", "label", "confidence", "source")
        if len(ids := self._unworn_ids):
            source = pl.lit(type(self.recipe.wear).__name__)
            unworn = self.windows.table(ids).with_columns(label=pl.lit(NOT_WORN), confidence=1.0, source=source, id=ids)
            guesses = pl.concat([guesses, unworn]).sort("id")
            given = given.filter(pl.col("label").is_not_null() | ~pl.col("id").is_in(ids))
        return self.windows.with_clock(guesses.update(given, on="id", include_nulls=True).drop("id"))

    def datamodule(self, batch_size: int = 64) -> ActiveDataModule:
        """The raw windows with the answers and pseudo-labels so far, for a Lightning Trainer of your own."""
        signals, pool = torch.from_numpy(self.windows.signals()).to(self._members.device), self.outcome.pool
        data = ActiveDataModule(signals, len(self.classes), pool.members, self.windows.channels)
        data.set_answers(pool.answers)
        data.set_pseudo_labels(self.outcome.pseudo_labels)
        return data.in_epochs(batch_size)

    def doubts(self) -> pl.DataFrame:
        """The answers that disagree with the other answers, the most doubted first. To correct one, `tell` it again."""
        with randomness(self.seed, self.round, "doubt"):
            ids, answers, suggestions, doubts = find_doubts(*self._training_answers(self.round))
        table = self._view.table(ids, answers, doubts).rename({"label": "answer", "confidence": "doubt"})
        return table.with_columns(suggestion=self._view.names(suggestions), id=ids.cpu().numpy())

    def advice(self) -> list[Advice]:
        """Suggestions to merge two classes that the answers don't separate, and to use a shorter window."""
        pool = (self.outcome.teacher or self.outcome).pool
        # The windows of one stretch would vouch for each other, so each answer is judged by one of them.
        judged = self._view.one_each(pool.answers, self.round)
        pool = pool if len(judged.ids) == len(pool.answers.ids) else replace(pool, answers=judged)
        return [*(classes_to_merge(pool) if self.answers else ()), *shorter_window(pool)]

    def save(self, folder: str | Path | None = None) -> None:
        """Write `labels.csv` and `model.ckpt`, by default into `out`, and warn of any `advice`.

        A loop without a folder writes its ledger too, so that a later loop or a summary has its answers.
        """
        if (folder := Path(folder).expanduser() if folder else self.out) is None:
            raise InputError("The loop has no folder of its own. Name one: save(FOLDER).")
        _ = self.outcome
        self.ledger.flush()
        if self.out is None:
            self.ledger.copy_to(folder / LEDGER)
        (folder / MODEL_BOUTS).unlink(missing_ok=True)
        write_csv(folder / "labels.csv", self.labels())
        self.model.save(folder / "model.ckpt")
        for advice in self.advice():
            warnings.warn(advice.text, InputWarning, stacklevel=2)

    @property
    def _rounds(self) -> Rounds:
        """The setup that the rounds share, rebuilt whenever the classes change."""
        if self._latest_rounds.classes != self.classes:
            self._latest_rounds = self._prepare()
        return self._latest_rounds

    def _prepare(self) -> Rounds:
        history = self._view.contents.classes
        renamed = history.renamed | history.swapped
        return self._prepared_pool.rounds(self.recipe, self.classes, self._members, self.seed, renamed)

    def _training_answers(self, round_: int) -> tuple[Rounds, Answers]:
        """A round's setup and answers. Answered windows that aren't trained on are taken out of the pool."""
        rounds, (answers, spare) = self._rounds, self._view.training_answers(round_)
        if len(spare):
            rounds = replace(rounds, members=rounds.members[~torch.isin(rounds.members, spare)])
        return rounds, answers

    def _fit_round(self, round_: int) -> Outcome:
        """Fit one round. If the recipe makes each round depend on the last, fit the earlier ones first."""
        first, outcome = round_, None
        if self._rounds.is_stateful:
            known = self._latest and self._latest[0] < round_ and self._latest[1].pool.classes == self.classes
            first, outcome = (self._latest[0] + 1, self._latest[1]) if self._latest and known else (0, None)
        for number in range(first, round_ + 1):
            rounds, answers = self._training_answers(number)
            with randomness(self.seed, number, "learn"):
                outcome = rounds.learn(answers, outcome)
            if rounds is not self._rounds:  # A stopping rule compares the same windows from round to round.
                outcome = replace(outcome, pool=replace(outcome.pool, members=self._rounds.members))
            self._snapshots[number] = outcome.snapshot(self._view.questions(number), self._view.cant_tell(number))
        assert outcome
        return outcome

    def _snapshot(self, round_: int) -> Snapshot:
        if round_ not in self._snapshots:
            _ = self.outcome if round_ == self.round else self._fit_round(round_)
        return self._snapshots[round_]

    def _valid(self, ids: ArrayLike) -> np.ndarray:
        array = np.asarray(ids.cpu() if isinstance(ids, Tensor) else ids)
        require(
            array.ndim == 1
            and (not len(array) or (array.dtype.kind in "iu" and 0 <= array.min() <= array.max() < len(self.windows))),
            f"Window ids are a list of whole numbers from 0 to {len(self.windows) - 1}, not {array}.",
        )
        return array.astype(np.intp)


def _sources(outcome: Outcome, ids: Tensor) -> pl.Series:
    """The name of the source of each window's label (the model, the labeller or the prior), ignoring answers."""
    names = [GUESSED, type(outcome.rounds.recipe.labeller).__name__, outcome.rounds.prior.source]
    kinds = torch.isin(ids, outcome.pseudo_labels.ids).long() + outcome.is_weak(ids)
    return pl.Series(names).gather(kinds.cpu().numpy())


def _pseudo_label_rows(outcome: Outcome, round_: int) -> pl.DataFrame:
    ids, labels, confidences, _ = outcome.pseudo_labels
    rows = label_table(outcome.pool.windows, outcome.rounds.classes, ids, labels, confidences)
    return rows.with_columns(source=_sources(outcome, ids), round=round_)
