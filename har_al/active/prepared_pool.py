"""The work that is done once for a pool before any answer: its representation, and the weights to start from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import polars as pl
from numpy.typing import NDArray
from torch import Tensor

from har_al.active.pretrained_cnn import begins_pretrained, pretrained_cnn
from har_al.active.recipe import CONTEXT, Recipe
from har_al.active.rounds import Rounds, randomness
from har_al.active.transfer import is_starter, misplaced, pretrained, starting_model, with_weak_prior
from har_al.errors import InputError, require
from har_al.labellers import PseudoLabels, WeakLabeller
from har_al.labellers.base import PriorLabels
from har_al.labellers.weak.filtering import on_windows
from har_al.labellers.weak.head_start import WeakSupervision
from har_al.learners import Classifier, Correction, Learner, Linear, TrainingData
from har_al.learners.bodies import Identity
from har_al.learners.correction import Corrected
from har_al.learners.trainer import seeded
from har_al.models import HiddenMarkovModel, Model, SequenceModel
from har_al.models.cards import ModelCard
from har_al.models.checks import PlacementCheck, warn_of_verdicts
from har_al.models.context import KnownTransitions
from har_al.models.pretrained import card_of
from har_al.models.replay_memory import Memory
from har_al.models.serialization import pack
from har_al.parts import describe
from har_al.progress import log
from har_al.representations import Raw, Represented
from har_al.representations.selected import narrowed
from har_al.signals import Intervals, Windows
from har_al.signals.wear import announce_unworn, find_unworn, is_worn


@dataclass(frozen=True, eq=False)
class PreparedPool:
    """A pool with its fitted representation.

    Give it to several loops in place of the windows, to compare seeds or strategies without fitting it again.
    """

    represented: Represented
    inherited: Classifier | None = None
    inherited_classes: tuple[str, ...] = ()
    inherited_recordings: frozenset[str] = frozenset()
    inherited_memory: Memory | None = None
    unworn: Intervals = field(default_factory=Intervals.from_rows)
    teacher: "PreparedPool | None" = None
    start: Model | None = None
    correction: Correction | None = None
    card: ModelCard | None = None
    _weak: dict[str, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def fit(
        cls, windows: Windows, recipe: Recipe = Recipe(), truth: Tensor | None = None, *, tilt: bool = True
    ) -> "PreparedPool":
        """Fit the recipe's representation to the worn windows, or load it from the recipe's `init_from`.

        `truth` is passed only to a step of `recipe.selection` that needs labels. Without `tilt`, a pretrained encoder
        leaves it unknown, which suits a model that will label only short stretches.
        """
        unworn = find_unworn(windows.recordings, recipe.wear)
        announce_unworn(unworn)
        worn = is_worn(windows, unworn)
        require(worn.any(), "The sensor never moves, so all of the time seems unworn. To go on, set --wear null.")
        teacher = cls._fitted(windows, worn, _teacher_recipe(recipe), truth, tilt) if recipe.teacher else None
        own = cls._fitted(windows, worn, replace(recipe, selection=()) if teacher else recipe, truth, tilt)
        return replace(own, unworn=unworn, teacher=teacher)

    lay = fit  # Its name in release 0.1.

    @cached_property
    def worn(self) -> NDArray[np.bool_]:
        """For each window, whether it lies outside the `unworn` stretches."""
        return is_worn(self.represented.windows, self.unworn)

    @cached_property
    def _model(self) -> Model:
        model = Model.of(self.represented.windows, self.represented.embedder)
        model = replace(model, fitted_on=model.fitted_on | self.inherited_recordings)
        check = self.start.check if self.start else None
        return replace(model, card=self.card, check=check if isinstance(check, PlacementCheck) else None)

    @classmethod
    def _fitted(
        cls, windows: Windows, worn: NDArray[np.bool_], recipe: Recipe, truth: Tensor | None, tilt: bool
    ) -> "PreparedPool":
        device = recipe.trainer.device
        sample = recipe.sample.draw(windows, worn) if recipe.sample else None
        represent = partial(Represented, windows, device=device, large=recipe.large_pool, sample=sample)
        if recipe.pretraining:
            model = pretrained(windows.subset(worn), recipe)
            return cls(represent(model.embedder), model.trained_classifier().to(device))
        if begins_pretrained(recipe):
            model = pretrained_cnn(windows.subset(worn), recipe)
            network = model.trained_classifier().to(device)
            return cls(represent(model.embedder), network, inherited_recordings=model.fitted_on, card=model.card)
        if recipe.init_from is None:
            representation = Raw() if recipe.learner.reads_signals else recipe.representation
            fitted = representation.fit(windows.subset(worn), recipe.trainer)
            represented = represent(fitted)
            require(
                recipe.learner.reads_signals or represented.inputs.ndim == 2,
                f"{type(recipe.learner).__name__} needs a row of numbers for each window, which "
                f"{type(representation).__name__} doesn't give. Use --learner CNN, or another --representation.",
            )
            represented = narrowed(represented, recipe.selection, truth) if recipe.selection else represented
            return cls(represented, card=card_of(representation, windows.channels))
        model = Model.load(recipe.init_from, recipe.trust)
        correction, beside = correction_of(model, recipe.learner), bool(model.resampler)
        try:
            model = starting_model(model, windows.subset(worn) if beside else windows, recipe)
        except InputError as error:
            raise InputError(f"Can't start from {recipe.init_from}. {error}") from error
        model = model if tilt else model.without_tilt()
        start = model.classifier
        if start is not None and not correction and ((beside and model.classes) or not recipe.learner.continues(start)):
            name = type(recipe.learner).__name__
            log.warning(
                "%s can't continue the classifier in %s: it takes only its representation.", name, recipe.init_from
            )
            start = None
        inherited = start and start.to(device), model.classes, model.fitted_on, model.memory
        represented = represent(model.embedder)
        warn_of_verdicts(misplaced(model, represented, worn))
        return cls(represented, *inherited, start=model, correction=correction, card=model.card)

    def rounds(
        self, recipe: Recipe, classes: tuple[str, ...], members: Tensor, seed: int, renamed: Mapping[str, str | None]
    ) -> Rounds:
        """Set up the rounds of a loop with these classes, on the windows in `members`.

        `renamed` maps the old name of a class, as weak labels or a checkpoint use it, to its present name.
        """
        prior = PriorLabels(PseudoLabels.none(members.device))
        if labeller := recipe.weak_labeller:
            labels = self.weak_labels(labeller).with_columns(pl.col("label").replace(renamed))
            weak = on_windows(labels.drop_nulls("label"), self.represented.windows, classes, members.device)
            with randomness(seed, "balance"):
                weak = recipe.head_start.chosen(weak, members)
            prior = WeakSupervision(weak, type(labeller).__name__, recipe.head_start)
        matched = [name for name, parent in zip(renamed, self.parents_of(list(renamed)), strict=True) if parent]
        former = {renamed.get(name): name for name in (*matched, *self.inherited_classes)}
        known = [
            name if name in self.inherited_classes and name not in renamed else former.get(name, name)
            for name in classes
        ]
        if self.correction and (parents := self.parents_of(known)) != list(classes):
            pairs = (f"{name}: {parent or 'new'}" for name, parent in zip(classes, parents, strict=True))
            log.info("The classes start from these of the model. %s.", "; ".join(pairs))
        memory = self.memory_for(known) if recipe.remember else None
        teacher = (
            self.teacher.rounds(_teacher_recipe(recipe), classes, members, seed, renamed) if self.teacher else None
        )
        model = replace(self._model, classes=classes, wear=recipe.wear)
        recipe = replace(recipe, learner=self.learner_for(recipe), context=self._context_for(recipe, known))
        start, numbers = (
            self.start_for(known),
            {*prior.labels.labels.tolist(), *(memory.labels.tolist() if memory else ())},
        )
        lacking = (None, *(self.start.unlearned if self.start else ()))
        numbers |= {number for number, parent in enumerate(self.parents_of(known)) if start and parent not in lacking}
        taught = frozenset(classes[number] for number in numbers)
        rounds = Rounds(recipe, self.represented, members, model, self.unworn, start, prior, memory, teacher, taught)
        corrects_weak_labels = isinstance(recipe.learner, Correction) and recipe.weak_labeller and not rounds.start
        return with_weak_prior(rounds, seed) if corrects_weak_labels else rounds

    def start_for(self, classes: Sequence[str]) -> Classifier | None:
        """The checkpoint's classifier with a head for `classes`. Classes that it already knows keep their weights."""
        if self.correction and self.inherited:
            alike = self.start.card.alike if self.start and self.start.card else ()
            body = getattr(self.inherited, "body", None)
            width = body.width if isinstance(body, Identity) else self.represented.inputs.shape[1]
            return Corrected.of(self.inherited, width, self.inherited_classes, self.parents_of(classes), alike)
        return self.inherited and self.inherited.for_classes(self._origins(classes))

    def learner_for(self, recipe: Recipe) -> Learner:
        """The learner that continues `start_for`: the recipe's, or Correction in place of Linear for a starter."""
        return self.correction if self.correction and type(recipe.learner) is Linear else recipe.learner

    def parents_of(self, classes: Sequence[str]) -> list[str | None]:
        """For each class, the checkpoint's class that it starts from, or None."""
        if self.correction:
            return self.correction.parents_of(classes, self.inherited_classes)
        return [name if name in self.inherited_classes else None for name in classes]

    def memory_for(self, classes: Sequence[str]) -> Memory | None:
        """The checkpoint's replay examples for those of `classes` that it knows."""
        return self.inherited_memory and self.inherited_memory.for_classes(self._origins(classes))

    def weak_labels(self, labeller: WeakLabeller) -> pl.DataFrame:
        """The labels that a weak labeller gives the pool's recordings, computed once and cached."""
        if (key := repr(describe(labeller))) not in self._weak:
            self._weak[key] = labeller.label(self.represented.windows.recordings)
        return self._weak[key]

    def _context_for(self, recipe: Recipe, classes: Sequence[str]) -> SequenceModel | None:
        """Keep the corrected model's transitions in place of the default's, if they are for these classes and steps."""
        start, parents, windows = self.start, self.parents_of(classes), self.represented.windows
        if not (self.correction and start and isinstance(start.context, HiddenMarkovModel)):
            return recipe.context
        same_step = math.isclose(start.hop / start.rate, windows.hop / windows.rate, rel_tol=0.1)
        if recipe.context != CONTEXT or not same_step or len(set(filter(None, parents))) < len(classes):
            return recipe.context
        kept = [start.classes.index(name) for name in filter(None, parents)]
        return KnownTransitions(CONTEXT, start.context.transitions[kept][:, kept], start.context.power)

    def _origins(self, classes: Sequence[str]) -> list[int | None]:
        known = {name: position for position, name in enumerate(self.inherited_classes)}
        return [known.get(name) for name in classes]


def correction_of(model: Model, learner: Learner) -> Correction | None:
    """The Correction to use on a model's classifier, if the recipe names one or the model comes from a starter."""
    if isinstance(learner, Correction):
        return learner
    return Correction() if type(learner) is Linear and is_starter(model) else None


def _teacher_recipe(recipe: Recipe) -> Recipe:
    """The recipe with its teacher as the learner, trained from scratch."""
    afresh = {"teacher": None, "pretraining": None, "init_from": None, "warm_start": False, "remember": False}
    return replace(recipe, learner=recipe.teacher, **afresh)  # type: ignore[arg-type]


def check_storable(represented: Represented, recipe: Recipe, n_classes: int) -> None:
    """Raise an `InputError` if a checkpoint can't hold the embedder, the wear rule or a user's classifier.

    The classifier is obtained by fitting the learner to no examples.
    """
    for part in filter(None, (represented.embedder, recipe.wear)):
        pack(part)
    if type(recipe.learner).__module__.startswith("har_al."):
        return
    try:
        with seeded(0):
            data = TrainingData(represented.inputs, n_classes, represented.windows.channels)
            untrained = recipe.learner.fit(data, recipe.trainer)
    except Exception:  # A learner that needs examples may still do for a run that begins with some.
        return
    pack(untrained)
