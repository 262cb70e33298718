"""The changes to a network's preset that are measured, one at a time."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from har_al.active.recipe import QUERY, REPRESENTATION
from har_al.experiments.settings import RunSettings
from har_al.labellers import SelfTraining
from har_al.learners import PretrainedCNN
from har_al.models.pretrained import without_pretrained
from har_al.queries import BALD, BatchBALD, Random, Stochastic, TopK

NETWORKS, LINEAR = ("cnn", "mlp"), ("release-0.2", "default")


class Variant(NamedTuple):
    """A row's title and its change. It `prepares` the pool anew if it changes what is fitted before any answer."""

    title: str
    change: Callable[[RunSettings], RunSettings]
    prepares: bool = False


def _with(**changes: object) -> Callable[[RunSettings], RunSettings]:
    return lambda settings: replace(settings, **changes)


def _without_encoder(settings: RunSettings) -> RunSettings:
    if isinstance(settings.learner, PretrainedCNN):
        return replace(settings, learner=replace(settings.learner, encoder=None))
    return replace(settings, representation=without_pretrained(REPRESENTATION))


VARIANTS = {
    "random": Variant("Random questions", _with(query=Random())),
    "no-labeller": Variant("No pseudo-labels", _with(labeller=None)),
    "no-encoder": Variant("No shipped encoder", _without_encoder, prepares=True),
    "self-training": Variant("Self-training for propagation", _with(labeller=SelfTraining(0.98, 0.02))),
    "bald": Variant("`BALD` for the margin", _with(query=replace(QUERY, uncertainty=BALD()))),
    "top-k": Variant("`TopK` of `BALD`", _with(query=TopK(BALD()))),
    "stochastic": Variant("`Stochastic` of `BALD`", _with(query=Stochastic(BALD()))),
    "batch-bald": Variant("`BatchBALD`", _with(query=BatchBALD())),
}
