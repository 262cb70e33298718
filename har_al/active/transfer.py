"""Make the model that a learner starts from: a checkpoint, adapted to other windows, or a pretrained backbone."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from torch import nn

from har_al.active.recipe import LEARNER, Recipe
from har_al.active.rounds import Rounds, randomness
from har_al.errors import InputError, first_few, require
from har_al.labellers.base import PriorLabels, PseudoLabels
from har_al.learners import Network, Neural
from har_al.learners.correction import Corrected
from har_al.learners.trainer import seeded
from har_al.learners.weights import matched_channels
from har_al.models import Model
from har_al.models.checks import PlacementCheck
from har_al.models.pretrained import without_pretrained
from har_al.pool import Answers
from har_al.progress import log
from har_al.representations import Concatenation, Raw, Represented, Signals, WindowEncoder
from har_al.representations.branches import TwoBranches
from har_al.representations.plain import SignalsAtRate
from har_al.representations.tilt import EncoderWithTilt
from har_al.signals import Windows


def pretrained(windows: Windows, recipe: Recipe) -> Model:
    """Pretrain the learner's backbone on these windows by the recipe's `pretraining`, and give it an untrained head."""
    method, learner = recipe.pretraining, recipe.learner
    assert method
    if method.backbone is None and isinstance(learner, Neural):
        method = replace(method, backbone=learner.network)  # type: ignore[type-var]
    encoder = method.fit(windows, recipe.trainer)
    require(
        learner.continues(network := encoder.with_head()),
        f"{type(learner).__name__} can't continue a pretrained {type(encoder.encoder).__name__}. Name the backbone "
        "once, as learner.backbone.",
    )
    return Model.of(windows, encoder.signals, network)


def is_starter(model: Model) -> bool:
    """Whether the model is a starter or a corrected one, whose predictions are a prior for further answers."""
    return isinstance(model.classifier, Corrected) or bool(model.resampler and model.classifier)


def misplaced(model: Model, pool: Represented, worn: NDArray[np.bool_]) -> dict[str, dict[str, str]]:
    """For a starter model, its verdict on each of the pool's recordings that seems to be from another placement."""
    if not (isinstance(model.check, PlacementCheck) and model.classifier):
        return {}
    scores = model.check(pool.inputs, pool.windows, model.embedder, model.classifier).cpu()
    spans = {one.name: pool.windows.of(one.name) for one in pool.windows.recordings}
    return {name: model.check.placement_verdict(scores[span][worn[span]]) for name, span in spans.items()}


def with_weak_prior(rounds: Rounds, seed: int) -> Rounds:
    """Train the default learner on the weak labels alone, and make it the prior that answers correct in their place."""
    none, (_, labels, _, _) = PseudoLabels.none(rounds.members.device), rounds.prior.labels
    with randomness(seed, "prior"):
        first = replace(rounds, recipe=replace(rounds.recipe, learner=LEARNER)).learn(Answers(none.ids, none.labels))
    parents = [name if (labels == number).any() else None for number, name in enumerate(rounds.classes)]
    start = Corrected.of(first.pool.model, rounds.represented.inputs.shape[1], rounds.classes, parents)
    return replace(rounds, start=start, prior=PriorLabels(none), recipe=replace(rounds.recipe, open_set=False))


def can_adapt(model: Model, reads_signals: bool) -> bool:
    """Whether a learner would take only the model's encoder, which can be adapted to other windows."""
    return (reads_signals or isinstance(model.embedder, Signals | WindowEncoder)) and model.encoder is not None


def starting_model(model: Model, windows: Windows, recipe: Recipe) -> Model:
    """Rearrange a checkpoint for these windows and the recipe's learner.

    A learner of raw windows gets the checkpoint's encoder under a head, and any other gets it as its representation.
    """
    if model.resampler:
        return _from_any_accelerometer(model.for_input(windows.channels, windows.rate), windows, recipe)
    reads_signals, was_raw = recipe.learner.reads_signals, isinstance(model.embedder, Signals)
    same = (model.channels, model.rate, model.length) == (windows.channels, windows.rate, windows.length)
    if same or not can_adapt(model, reads_signals):
        model.check_fits(windows)
        if reads_signals == was_raw:
            return model
    if (encoder := model.encoder) is None:
        raise InputError(
            "It holds no encoder of raw windows. Use another --learner, or a checkpoint of `har-al pretrain`."
        )
    encoder = encoder if same else _adapted(encoder, model, windows, recipe)
    bare = replace(model, classifier=None, classes=(), memory=None)
    if not reads_signals:
        frozen = WindowEncoder.on(windows, encoder.signals, encoder.encoder, recipe.trainer.device)
        return replace(bare, embedder=frozen)
    trained, classes = (model.classifier, model.classes) if was_raw else (None, ())
    return replace(bare, embedder=encoder.signals, classifier=encoder.with_head(trained), classes=classes)


def _from_any_accelerometer(model: Model, windows: Windows, recipe: Recipe) -> Model:
    """Start from a model that resamples its own input. Its embedding and tilt go before the recipe's representation."""
    encoder, sensors = model.encoder, len(model.channels) // 3
    assert encoder
    if recipe.learner.reads_signals:
        network = Network(encoder.encoder, 1, sensors * len(encoder.shift)).eval()
        return replace(model, embedder=encoder.signals, classifier=network, classes=(), check=None)
    pretrained = model.embedder if model.classifier else EncoderWithTilt(encoder)
    own = without_pretrained(recipe.representation).fit(windows, recipe.trainer)
    return replace(model, embedder=Concatenation([pretrained, own], [sensors**-0.5, 1.0]))


def _adapted(encoder: WindowEncoder, model: Model, windows: Windows, recipe: Recipe) -> WindowEncoder:
    if isinstance(body := encoder.encoder, TwoBranches):  # Only its own CNN can take other channels or rates.
        encoder = WindowEncoder(encoder.signals, body.own, encoder.shift, encoder.scale)
    origins = matched_channels(model.channels, windows.channels)
    require(
        None not in origins or (recipe.learner.reads_signals and getattr(recipe.learner, "freeze", False) is not True),
        f"The model reads the channels {', '.join(model.channels)}, but the data has {', '.join(windows.channels)}. "
        "A frozen encoder can't learn new ones: leave them out by --channels, or use --learner Neural without freeze.",
    )
    scaling = encoder.signals if model.channels == windows.channels else Raw().fit(windows, recipe.trainer)
    trained_at = encoder.signals.network_rate if isinstance(encoder.signals, SignalsAtRate) else model.rate
    signals = Signals(scaling.shift, scaling.scale)
    if trained_at != windows.rate:
        signals = SignalsAtRate(scaling.shift, scaling.scale, float(windows.rate), trained_at)
    with seeded(0):
        encoder, fresh = encoder.resized(signals, origins, windows.length)
    _say_what_was_kept(model, windows, origins, encoder.encoder, fresh)
    return encoder


def _say_what_was_kept(
    model: Model, windows: Windows, origins: list[int | None], network: nn.Module, fresh: list[str]
) -> None:
    count = len(network.state_dict())
    notes = [f"Its {type(network).__name__} keeps {count - len(fresh)} of {count} tensors"]
    if fresh:
        notes.append(f"these start afresh: {first_few(fresh)}")
    pairs = list(zip(windows.channels, origins, strict=True))
    moved = [f"{name} from {model.channels[at]}" for name, at in pairs if at is not None and model.channels[at] != name]
    lists = {
        "channels that take another's weights": moved,
        "new channels, with random weights": [name for name, at in pairs if at is None],
        "channels dropped": [name for at, name in enumerate(model.channels) if at not in origins],
    }
    notes += [f"{title}: {first_few(names, 6)}" for title, names in lists.items() if names]
    if model.rate != windows.rate:
        notes.append("each window is resampled to the rate that its filters were trained at")
    if model.memory:
        notes.append("its kept examples are dropped")
    then, now = (
        f"{len(one.channels)} channels for {one.length / one.rate:g} s at {one.rate:g} Hz" for one in (model, windows)
    )
    log.warning("The checkpoint read %s, and these windows have %s. %s.", then, now, "; ".join(notes))
