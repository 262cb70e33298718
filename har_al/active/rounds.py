"""One round of learning: fit to the answers, add pseudo-labels, and fit again."""

import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cached_property, partial

import torch
from torch import Tensor

from har_al.active.datamodule import ActiveDataModule
from har_al.active.open_set import chance_seen, discounted
from har_al.active.recipe import Recipe
from har_al.errors import require
from har_al.labellers import Labeller, PseudoLabels
from har_al.labellers.base import PriorLabels
from har_al.learners import Classifier, Learner
from har_al.learners.trainer import seeded
from har_al.ledger.actions import Entry
from har_al.ledger.annotations import Position
from har_al.ledger.spot_checks import count_kinds
from har_al.models import Model, SequenceModel
from har_al.models.replay_memory import Memory
from har_al.models.training_record import TrainingRecord
from har_al.pool import Answers, Pool
from har_al.queries.coverage import unexplored
from har_al.representations import Represented
from har_al.signals import Intervals
from har_al.signals.wear import is_worn
from har_al.stopping import Snapshot


def randomness(seed: int, *purpose: object) -> AbstractContextManager[None]:
    """Seed the random generators from `seed` and `purpose` alone, so that a resumed run draws the same numbers."""
    return seeded(zlib.crc32(repr((seed, *purpose)).encode()))


@dataclass(frozen=True, eq=False)
class Outcome:
    """The result of a round. `weak` holds the pseudo-labels that are prior labels and not the labeller's."""

    rounds: "Rounds"
    pool: Pool
    pseudo_labels: PseudoLabels
    weak: PseudoLabels
    teacher: "Outcome | None" = None

    def is_weak(self, ids: Tensor) -> Tensor:
        return torch.isin(ids, self.weak.ids)

    @cached_property
    def context(self) -> SequenceModel | None:
        """The recipe's sequence model, fitted to this round's predictions for the pool."""
        context, probs, windows = self.rounds.recipe.context, self.pool.probs, self.pool.windows
        if context and context.fits_worn_time:
            probs = self.rounds.untrained.without_unworn(probs, windows, self.rounds.unworn)
        return context.fit(probs, windows) if context else None

    @cached_property
    def model(self) -> Model:
        """This round's model, without examples for replay."""
        return replace(self.rounds.untrained, classifier=self.pool.model, context=self.context)

    @cached_property
    def predicted(self) -> tuple[Tensor, Tensor]:
        """The class number that the model gives each window of the pool, and its confidence."""
        labels, confidences = self.model.decode(self.pool.probs, self.pool.windows, self.rounds.unworn)
        if self.rounds.is_open_set:
            worn = torch.as_tensor(is_worn(self.pool.windows, self.rounds.unworn), device=labels.device)
            confidences = confidences * chance_seen((self.teacher or self).pool).where(worn, 1)
        return labels, confidences

    @cached_property
    def best_guess(self) -> tuple[Tensor, Tensor]:
        """Each window's pseudo-label, or else its `predicted` class, and the confidence in it."""
        (labels, confidences), pseudo = (column.clone() for column in self.predicted), self.pseudo_labels
        labels[pseudo.ids], confidences[pseudo.ids] = pseudo.labels, pseudo.confidences.to(confidences)
        return labels, confidences

    @cached_property
    def unlearned(self) -> tuple[str, ...]:
        """The classes that the model has had nothing to learn from."""
        answered = set(self.pool.answers.labels.tolist())
        classes = enumerate(self.rounds.classes)
        return tuple(name for number, name in classes if number not in answered and name not in self.rounds.known)

    def training_record(self, taught: Sequence[Entry], position: Position) -> TrainingRecord:
        """Describe this round's training on these entries of the ledger."""
        recipe, counts = self.rounds.recipe, count_kinds(taught)
        has_pseudo_labels = len(self.pseudo_labels.ids) > len(self.weak.ids)
        labeller = type(recipe.labeller).__name__ if has_pseudo_labels else None
        weak = type(recipe.weak_labeller).__name__ if recipe.weak_labeller and self.rounds.known else None
        continued = bool(recipe.init_from and self.rounds.start and self.rounds.known)
        return TrainingRecord(
            type(recipe.learner).__name__, *counts, labeller, weak, continued, self.unlearned, *position
        )

    def snapshot(self, answers: int, cant_tell: int = 0) -> Snapshot:
        pool = (self.teacher or self).pool
        confidence, predicted = pool.probs.index_select(0, self.pool.members).max(dim=1)
        unlike = unexplored(pool) if pool.represented.sample else 0.0
        return Snapshot(answers, predicted.short(), confidence, cant_tell, unlike)


@dataclass(frozen=True, eq=False)
class Rounds:
    """The setup that all rounds of one loop share, and the steps of a round.

    `known` are the classes that a starting model or weak labels teach, without any answer.
    """

    recipe: Recipe
    represented: Represented
    members: Tensor
    untrained: Model
    unworn: Intervals
    start: Classifier | None
    prior: PriorLabels
    memory: Memory | None = None
    teacher: "Rounds | None" = None
    known: frozenset[str] = frozenset()

    @property
    def classes(self) -> tuple[str, ...]:
        return self.untrained.classes

    @property
    def is_stateful(self) -> bool:
        """Whether a round depends on the one before, and not on the answers alone."""
        return self.recipe.warm_start or self.recipe.final_pseudo_labels

    @property
    def is_open_set(self) -> bool:
        """Whether a class without an answer is unknown to the model, and the recipe allows for that."""
        knows_classes = len(self.prior.labels.ids) or (self.start and self.recipe.init_from)
        return self.recipe.open_set and not knows_classes

    def learn(self, answers: Answers, previous: Outcome | None = None) -> Outcome:
        recipe, start, fresh = self.recipe, self.start, answers
        data, learner = self._data(answers), recipe.learner
        if previous and recipe.warm_start and learner.continues(previous.pool.model):
            start = previous.pool.model
            learner = learner if _needs_full_fit(answers, previous) else learner.warmed()
        if self.teacher:
            taught = replace(self.teacher, members=self.members).learn(answers, previous and previous.teacher)
            model = self._fit(self._data(answers, taught.pseudo_labels), start, learner)
            pool = replace(taught.pool, represented=self.represented, model=model, in_inputs=False)
            return replace(taught, rounds=self, pool=pool, teacher=taught)
        if previous and recipe.final_pseudo_labels:
            data.set_pseudo_labels(previous.pseudo_labels.without(previous.weak.ids))
            new = ~torch.isin(answers.ids, previous.pool.answers.ids)
            fresh = Answers(answers.ids[new], answers.labels[new])
        kept = self.prior.kept(answers, partial(self._points, answers, start), len(self.classes))

        def fitted(earlier: Classifier | None = None) -> Outcome:
            prior, spread = self.prior.merged(kept, data.pseudo_labels)
            both = self._data(answers, prior.plus(self._reweighted(spread)))
            candidates = data.unlabelled if recipe.final_pseudo_labels else data.unasked
            model = self._fit(both, start, learner, earlier)
            pool = Pool(self.represented, model, data.n_classes, self.members, candidates, answers, fresh, self.classes)
            in_inputs = recipe.space == "representation" and pool.inputs.ndim == 2
            pool = replace(pool, weak=self.prior.seeds(prior, answers), in_inputs=in_inputs)
            return Outcome(self, pool, both.pseudo_labels, prior)

        outcome = fitted()
        if recipe.labeller is None:
            return outcome
        for _ in range(recipe.passes):
            known = len(data.pseudo_labels.ids)
            for turn in recipe.labeller.turns(outcome.pool.narrowed(data.unlabelled)):
                if len(turn) and len((found := self._label(recipe.labeller, outcome.pool.narrowed(turn))).ids):
                    data.set_pseudo_labels(data.pseudo_labels.plus(found))
                    outcome = fitted(outcome.pool.model)
            if len(data.pseudo_labels.ids) == known:
                break
        return outcome

    def questions(self, outcome: Outcome, n: int) -> Tensor:
        """The `n` candidates to ask about next."""
        asker = outcome.teacher if outcome.teacher and self.recipe.query_model == "teacher" else outcome
        return self.prior.questions(outcome.weak, asker.pool, n, self._select)

    def replay_examples(self, outcome: Outcome) -> Memory | None:
        """The examples to save with the outcome's model, for replay when it is updated later."""
        data = self._data(outcome.pool.answers, outcome.pseudo_labels)
        return Memory.of(data, self.recipe.memory, self.memory) if self.recipe.memory else None

    def _data(self, answers: Answers, pseudo_labels: PseudoLabels | None = None) -> ActiveDataModule:
        data = ActiveDataModule(
            self.represented.inputs, len(self.classes), self.members, self.represented.windows.channels
        )
        data.set_answers(answers)
        if pseudo_labels:
            data.set_pseudo_labels(pseudo_labels)
        return data

    def _label(self, labeller: Labeller, pool: Pool) -> PseudoLabels:
        found = labeller.label(pool)
        return discounted(found, chance_seen(pool)) if self.is_open_set and len(found.ids) else found

    def _reweighted(self, labels: PseudoLabels) -> PseudoLabels:
        """Redistribute the labels' total weight in proportion to the windows' weights in the recipe's `sample`."""
        if self.represented.weights is None:
            return labels
        weights = labels.weights * self.represented.weights[labels.ids]
        return labels._replace(weights=weights * labels.weights.sum() / weights.sum())

    def _fit(
        self, data: ActiveDataModule, start: Classifier | None, learner: Learner, earlier: Classifier | None = None
    ) -> Classifier:
        whole = self.memory.added_to(data, self.recipe.rehearsal_weight) if self.memory else data
        whole.earlier_fit = earlier
        return learner.fit(whole, self.recipe.trainer, start)

    def _points(self, answers: Answers, start: Classifier | None, labels: PseudoLabels) -> Tensor:
        """A vector for each window: its features, or for raw windows, which don't compare well, a model's embedding."""
        if (inputs := self.represented.inputs).ndim == 2:
            return inputs
        return self._fit(self._data(answers, labels), start, self.recipe.learner).embed(inputs).flatten(1)

    def _select(self, pool: Pool, n: int) -> Tensor:
        if not (n := min(n, len(pool.candidates))):
            return pool.candidates[:0]
        ids = torch.as_tensor(self.recipe.query.select(pool, n), device=pool.candidates.device)
        require(
            ids.shape == (n,) and len(ids.unique()) == n and torch.isin(ids, pool.candidates).all(),
            f"{type(self.recipe.query).__name__} must select {n} different ids of pool.candidates, not {ids.tolist()}.",
        )
        return ids


def _needs_full_fit(answers: Answers, previous: Outcome) -> bool:
    """Whether a short warm start is too little: a second class has appeared, or the labels have more than doubled."""
    then, now = (torch.cat([one.told().labels, previous.weak.labels]) for one in (previous.pool.answers, answers))
    return len(now.unique()) > 1 and (len(then.unique()) < 2 or len(now) > 2 * len(then))
