"""A learner's starting point: a checkpoint, adapted to other windows if need be, or a pretrained backbone."""

from dataclasses import replace

import torch
from torch import nn

from har_al.active.recipe import Recipe
from har_al.errors import InputError, first_few, require
from har_al.learners import Classifier, ModuleClassifier, Network, Neural
from har_al.learners.backbones.building import output_width
from har_al.learners.trainer import seeded
from har_al.learners.weights import for_windows, matched_channels
from har_al.models import Model
from har_al.progress import log
from har_al.representations import Embedder, Encoded, Raw, Signals
from har_al.signals import Windows

Start = tuple[Embedder, Classifier | None, tuple[str, ...]]
"""An embedder, a classifier to continue, and the classes that it knows."""


def pretrained(windows: Windows, recipe: Recipe) -> Start:
    """The learner's backbone after the recipe's `pretraining` on these windows."""
    method, learner = recipe.pretraining, recipe.learner
    assert method
    if method.backbone is None and isinstance(learner, Neural):
        method = replace(method, backbone=learner.network)  # type: ignore[type-var]
    encoded = method.fit(windows, recipe.trainer)
    network = Network(encoded.encoder, 1, len(encoded.shift))
    require(
        learner.continues(network),
        f"{type(learner).__name__} can't continue a pretrained {type(encoded.encoder).__name__}. Name the backbone "
        "once, as learner.backbone.",
    )
    return encoded.signals, network, ()


def can_adapt(model: Model, reads_signals: bool) -> bool:
    """Whether the learner would take only a network on raw windows from `model`.

    Such a network can adapt to other windows.
    """
    whole = isinstance(model.embedder, Signals | Encoded)
    return (reads_signals or whole) and _network(model) is not None


def adapted(model: Model, windows: Windows, recipe: Recipe) -> Model:
    """Adapt `model` to the channels, rate and length of these windows, and log what was kept."""
    same = (model.channels, model.rate, model.length) == (windows.channels, windows.rate, windows.length)
    if same or not can_adapt(model, recipe.learner.reads_signals) or (old := _network(model)) is None:
        model.check_fits(windows)
        return model
    origins = matched_channels(model.channels, windows.channels)
    require(
        None not in origins or (recipe.learner.reads_signals and getattr(recipe.learner, "freeze", False) is not True),
        f"The model reads the channels {', '.join(model.channels)}, but the data has {', '.join(windows.channels)}. "
        "A frozen encoder can't learn new ones: leave them out by --channels, or use --learner Neural without freeze.",
    )
    with seeded(0):
        network, fresh = for_windows(old, origins, len(model.channels), windows.length)
    width = output_width(network, torch.empty(0, len(windows.channels), windows.length))
    signals = Raw().fit(windows, recipe.trainer)
    if model.channels == windows.channels:
        signals = next(part for part in model.embedder.modules() if isinstance(part, Signals))
    _say_what_was_kept(model, windows, origins, network, fresh)
    model = replace(model, channels=windows.channels, rate=windows.rate, length=windows.length, memory=None)
    if not isinstance(model.embedder, Signals):
        encoded = Encoded.on(windows, signals, network, recipe.trainer.device)
        return replace(model, embedder=encoded, classifier=None, classes=())
    if isinstance(model.classifier, ModuleClassifier):
        return replace(model, embedder=signals, classifier=ModuleClassifier(network, width))
    classifier = Network(network, len(model.classes), width)
    if isinstance(model.classifier, Network) and model.classifier.head.in_features == width:
        classifier.head = model.classifier.head
    return replace(model, embedder=signals, classifier=classifier.eval())


def inherited(model: Model, windows: Windows, recipe: Recipe) -> Start:
    """Take the embedder, classifier and classes from a checkpoint.

    Its encoder moves into the classifier or the embedder, whichever the learner needs.
    """
    if recipe.learner.reads_signals == isinstance(model.embedder, Signals):
        return model.embedder, model.classifier, model.classes
    if isinstance(model.embedder, Signals):
        if isinstance(model.classifier, Network):
            return Encoded.on(windows, model.embedder, model.classifier.body, recipe.trainer.device), None, ()
    elif encoded := _encoded(model):
        return encoded.signals, Network(encoded.encoder, 1, len(encoded.shift)), ()
    raise InputError("It holds no encoder of raw windows. Use another --learner, or a checkpoint of `har-al pretrain`.")


def _encoded(model: Model) -> Encoded | None:
    return next((part for part in model.embedder.modules() if isinstance(part, Encoded)), None)


def _network(model: Model) -> nn.Module | None:
    if not isinstance(model.embedder, Signals):
        return encoded.encoder if (encoded := _encoded(model)) else None
    if isinstance(model.classifier, ModuleClassifier):
        return model.classifier.module
    return model.classifier.body if isinstance(model.classifier, Network) else None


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
        notes.append("its filters now span another time, which leaving out --rate would avoid")
    if model.memory:
        notes.append("its kept examples are dropped")
    then, now = (
        f"{len(one.channels)} channels for {one.length / one.rate:g} s at {one.rate:g} Hz" for one in (model, windows)
    )
    log.warning("The checkpoint read %s, and these windows have %s. %s.", then, now, "; ".join(notes))
