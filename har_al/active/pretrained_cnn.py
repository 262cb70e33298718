"""Make the network that `PretrainedCNN` begins from: a pretrained encoder, beside a CNN that learns from the pool."""

from dataclasses import replace

from har_al.active.recipe import Recipe
from har_al.learners import PretrainedCNN
from har_al.learners.fine_tuning import ProbedNetwork
from har_al.models import Model, Pretrained
from har_al.representations import Contrastive, Slow
from har_al.representations.branches import TwoBranches
from har_al.signals import Windows
from har_al.signals.channels import accelerometers

PAIRS, ROTATION = 96, 0.25
"""The pretraining's pairs in a batch, and its random turn in radians. With less, one posture falls into many groups."""


def begins_pretrained(recipe: Recipe) -> bool:
    """Whether the learner is a `PretrainedCNN`, and the recipe gives it no other network to go on from."""
    if not isinstance(recipe.learner, PretrainedCNN) or recipe.pretraining:
        return False
    return not recipe.init_from or bool(Model.load(recipe.init_from, recipe.trust).resampler)


def encoder_for(recipe: Recipe) -> str | None:
    """The checkpoint that the recipe's `PretrainedCNN` takes its encoder from, if any."""
    name = recipe.init_from or getattr(recipe.learner, "encoder", None)
    return str(name) if name and begins_pretrained(recipe) else None


def pretrained_cnn(windows: Windows, recipe: Recipe) -> Model:
    """Pretrain on these windows, and return a model with an untrained head. It keeps the encoder's card."""
    learner, trainer = recipe.learner, recipe.trainer
    assert isinstance(learner, PretrainedCNN)
    name = encoder_for(recipe) if accelerometers(windows.channels) else None
    encoded = Pretrained(name).features() if name else None
    own = Contrastive(learner.pretraining_steps, PAIRS, rotation=ROTATION, widths=learner.widths).fit(windows, trainer)
    slow = Slow(dimensions=learner.dimensions, ridge=0.3, balance=0.5)
    body = TwoBranches.on(windows, own.signals(windows, trainer.device), encoded, own.encoder, slow)
    model = Model.of(windows, own.signals, ProbedNetwork(body, 1).eval())
    if name is None:
        return model
    source = Model.load(name)
    return replace(
        model, card=source.card and replace(source.card, alike=()), fitted_on=model.fitted_on | source.fitted_on
    )
