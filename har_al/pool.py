"""The pool as query strategies and labellers see it, without any true labels."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import torch
from torch import Tensor

from har_al.distances import Space
from har_al.learners import Classifier, Examples
from har_al.representations import Represented
from har_al.signals import UNKNOWN, Windows

_CACHED = ("probs", "embeddings", "space", "sample", "seen")


class Answers(NamedTuple):
    """Window ids and their class numbers, `UNKNOWN` for "can't tell"."""

    ids: Tensor
    labels: Tensor

    def told(self) -> "Answers":
        """Return the answers that name a class, leaving out "can't tell"."""
        named = self.labels != UNKNOWN
        return Answers(self.ids[named], self.labels[named])


@dataclass(frozen=True, eq=False)
class Pool:
    """The input of a query strategy or labeller: the windows, the answers, and the model's predictions and embeddings.

    Every id is a window's permanent id, and indexes `inputs`, `probs`, `embeddings` and `space`. Tensors are on the
    run's device.

    Attributes:
        members: The windows that are to be labelled.
        candidates: The members that are still open to a question or a pseudo-label.
        answers: Every answer so far.
        fresh: The answers whose pseudo-labels are yet to be made: all of them, unless pseudo-labels are final.
        classes: The names of the classes, by number.
        weak: The weak labels in force, if a labeller is to spread them along with the answers, which weigh 1.
        in_inputs: Whether `space` holds the inputs in place of the model's embeddings.
    """

    represented: Represented
    model: Classifier
    n_classes: int
    members: Tensor
    candidates: Tensor
    answers: Answers
    fresh: Answers
    classes: tuple[str, ...] = ()
    weak: Examples | None = None
    in_inputs: bool = False

    def narrowed(self, candidates: Tensor) -> "Pool":
        """Return the same pool with only these candidates. Cached probabilities and embeddings are kept."""
        if len(candidates) == len(self.candidates):
            return self
        pool = replace(self, candidates=candidates)
        vars(pool).update({name: value for name, value in vars(self).items() if name in _CACHED})
        return pool

    @property
    def windows(self) -> Windows:
        return self.represented.windows

    @property
    def inputs(self) -> Tensor:
        return self.represented.inputs

    @property
    def weights(self) -> Tensor:
        """The weight of each window: more for a rare amount of movement, or 1 if the recipe has no `sample`."""
        weights = self.represented.weights
        return torch.ones(len(self.inputs), device=self.inputs.device) if weights is None else weights

    @cached_property
    def sample(self) -> Tensor:
        """The members that are in the recipe's `sample`, or all members if there is none."""
        if self.represented.sample is None:
            return self.members
        drawn = torch.zeros(len(self.inputs), dtype=torch.bool, device=self.members.device)
        drawn[self.represented.sample.ids] = True
        return own if len(own := self.members[drawn[self.members]]) else self.members

    @cached_property
    def probs(self) -> Tensor:
        """The model's probabilities, shaped (window, class)."""
        return self.model.predict(self.inputs)

    @cached_property
    def embeddings(self) -> Tensor:
        """The vector that the model's last layer reads for each window alone, shaped (window, width)."""
        return self.model.embed(self.inputs).flatten(1)

    @property
    def averaged_embeddings(self) -> Tensor:
        """Each of the `embeddings`, averaged with the similar ones within the recipe's `sample.seconds` of it."""
        return (self.represented.space(self.embeddings) if self.in_inputs else self.space).points

    @cached_property
    def space(self) -> Space:
        """Where the labeller and the query seek similar windows, with `neighbours(k)` and `graph(k)`.

        Its `points` are the `averaged_embeddings`, or with `in_inputs` the inputs, averaged in the same way.
        """
        return self.represented.space(self.inputs if self.in_inputs else self.embeddings)

    @cached_property
    def seen(self) -> Tensor:
        """For each class, whether an answer has named it."""
        return self.answers.told().labels.bincount(minlength=self.n_classes) > 0
