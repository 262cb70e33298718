"""The learner for any network on raw windows."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal

import torch
from lightning import Callback, LightningModule
from torch import Tensor, nn
from torch.optim.lr_scheduler import LRScheduler

from har_al.aliases import keep_old_names
from har_al.deferred_calls import Call, Named, NamesClasses
from har_al.distributed.batches import own_rows
from har_al.errors import require
from har_al.learners.augmentations import Augmentation, augmented
from har_al.learners.backbones import ResNet
from har_al.learners.backbones.building import built_for, named_backbone, output_width
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Identity, Perceptron
from har_al.learners.consistency import FixMatch
from har_al.learners.data import Examples, TrainingData, weighted_draws, weighted_pass
from har_al.learners.linear import balanced
from har_al.learners.network import Network
from har_al.learners.optimization import WHOLE, ClassificationModule, Freezing, KeepBest, Optimization, layers_named
from har_al.learners.own_module import ModuleClassifier, OwnShare
from har_al.learners.trainer import TrainerSettings
from har_al.learners.weights import load_state_dict
from har_al.progress import log

_say_once = cache(log.info)


@dataclass(frozen=True)
class Neural(Learner, NamesClasses):
    """Any network on raw windows, trained with Lightning. Examples are drawn in proportion to their weights.

    Give a class with its arguments, and not an instance, because each fit constructs a new network: `Neural(GRU)`, or
    `Neural(functools.partial(GRU, width=16))`. A checkpoint stores the class's import path, its arguments and its
    `state_dict`, so a class defined inside a function, or an argument that is not plain data, is refused before
    training. Classes of `torch.optim`, its `lr_scheduler` and `torch.nn` can be named without their path.

    MC dropout switches on `nn.Dropout` layers, but not `F.dropout` or the `dropout` argument of `nn.GRU`.

    Args:
        backbone: An `nn.Module` class from (window, channel, time) to (window, width), with its arguments. It is
            told `n_channels` and `n_samples` if it takes them. By default ResNet, or the one in `init_from`.
        module: Instead of a backbone, a LightningModule class from windows to logits, which is also told `n_classes`.
            It gets batches of windows and labels, and brings its own loss and optimiser. If it has an attribute
            `unlabelled_batch_size`, a batch has a third item: that many random windows of the pool, not augmented. Its
            embedding is its method `embed`, or else the input of its last linear layer with one output for each class.
        optimizer: A class of `torch.optim`, or your own. By default AdamW, under a one-cycle schedule.
        scheduler: A class of `torch.optim.lr_scheduler`. Its `T_max`, `total_steps` and `max_lr` are filled in.
            `ReduceLROnPlateau` watches each epoch's `val_loss`, or else `train_loss`.
        scheduler_interval: Whether the scheduler advances after each step or each epoch.
        loss: An `nn.Module` class that takes logits and labels. By default, cross-entropy.
        steps: Batches in a fit, so that a round costs the same whatever the pool's size.
        warm_steps: Batches in a round that begins from the last round's weights. By default, `steps`. The first round
            with two classes, and any that more than doubles the labels, always gets `steps`.
        epochs: Instead of steps, this many passes over the examples.
        batch_size: Windows in a batch.
        learning_rate: The rate, or a schedule's peak, unless `optimizer` has an `lr` of its own.
        weight_decay: The weight decay of the default optimiser.
        class_balance: How far to make up for rare classes, from 0 (not at all) to 1 (all are drawn as often).
        augmentations: Random changes to each training window, one after another.
        consistency: Also learn from windows without a label, as FixMatch does.
        validation: The share of the answers that is held out for `val_loss` and `val_accuracy`. They still count
            against the budget, and the labeller still spreads them, so `val_loss` is somewhat too low with
            pseudo-labels. A fit with no answer to spare runs without validation, and without callbacks that monitor it.
        patience: Stop after this many checks without a lower `val_loss`, and go back to the best weights.
        weights: A file with a plain `state_dict`, or a Lightning checkpoint, for the backbone or module to start from.
            Tensors that don't fit by name and shape are listed.
        freeze: True keeps the backbone's weights and BatchNorm statistics fixed. A list, such as `[stem, stages.0]`,
            keeps only those layers fixed.
        rate_factors: Factors for the learning rate of the whole backbone or of its layers, as in `{backbone: 0.1, stem:
            0.01}`.
    """

    backbone: Named | None = None
    module: Named | None = None
    optimizer: Named | None = None
    scheduler: Named | None = None
    scheduler_interval: Literal["step", "epoch"] = "step"
    loss: Named | None = None
    steps: int = 300
    warm_steps: int | None = None
    epochs: int | None = None
    batch_size: int = 64
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    class_balance: float = 0.0
    augmentations: Sequence[Augmentation] = ()
    consistency: FixMatch | None = None
    validation: float = 0.0
    patience: int | None = None
    weights: str | None = None
    freeze: bool | list[str] = False
    rate_factors: Mapping[str, float] = field(default_factory=dict)

    reads_signals = True

    def __post_init__(self) -> None:
        checks: dict[str, Callable[[Any, str], Any]] = {
            "backbone": named_backbone,
            "module": _named_module,
            "optimizer": partial(Call.checked, base=torch.optim.Optimizer, home="torch.optim"),
            "scheduler": partial(Call.checked, base=LRScheduler, home="torch.optim.lr_scheduler"),
            "loss": partial(Call.checked, base=nn.Module, home="torch.nn"),
            "weights": lambda path, _: str(Path(path).expanduser().absolute()),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value, f"learner.{name}"))
        for name in ("steps", "warm_steps", "epochs", "learning_rate", "patience"):
            require(
                (value := getattr(self, name)) is None or value > 0, f"learner.{name} must be above 0, not {value}."
            )
        require(self.batch_size > 1, f"learner.batch_size must be above 1, not {self.batch_size}.")
        require(self.weight_decay >= 0, f"learner.weight_decay can't be negative, as {self.weight_decay} is.")
        require(0 <= self.class_balance <= 1, f"learner.class_balance must be from 0 to 1, not {self.class_balance}.")
        require(0 <= self.validation < 1, f"learner.validation is a share from 0 to below 1, not {self.validation}.")
        require(
            self.validation or not self.patience, "learner.patience needs held-out answers: set learner.validation."
        )
        require(min(self.rate_factors.values(), default=1) > 0, "learner.rate_factors must be above 0. Or use freeze.")
        if self.module:
            unused = ("backbone", "optimizer", "scheduler", "loss", "consistency", "rate_factors")
            given = ", ".join(f"learner.{name}" for name in unused if getattr(self, name))
            require(not given, f"learner.module has its own network, loss and optimiser. Set {given} to null.")
            require(self.freeze is not True, "With learner.module, learner.freeze is a list of its layers' names.")
            require(
                not self.validation or self.module.kind.validation_step is not LightningModule.validation_step,
                f"learner.validation needs a validation_step in {self.module['class_path']}, which logs val_loss.",
            )

    @property
    def network(self) -> Call:
        """The class and arguments of the network that a fit constructs when it has no classifier to start from."""
        return self.module or self.backbone or Call.of(ResNet)

    def warmed(self) -> "Neural":
        return replace(self, steps=self.warm_steps) if self.warm_steps else self

    def longer(self, factor: int) -> "Neural":
        return replace(self, steps=factor * self.steps, epochs=self.epochs and factor * self.epochs)

    def continues(self, start: Classifier) -> bool:
        if self.module:
            return isinstance(start, ModuleClassifier) and type(start.module) is self.module.kind
        if not isinstance(start, Network) or isinstance(start.body, Identity | Perceptron):
            return False
        return self.backbone is None or type(start.body) is self.backbone.kind

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        require(
            start or self.weights or not self.freeze,
            "learner.freeze has no layers to keep. Give --init-from, --pretraining or --learner.weights.",
        )
        classifier = copy.deepcopy(start) if isinstance(start, Network | ModuleClassifier) else self._new(data)
        kept, held = self._held_out(data.labelled)
        ids, labels, weights = kept.plus(data.pseudo_labelled)
        if not len(ids):
            return classifier.to(trainer.device).eval()

        wanted = getattr(getattr(classifier, "module", None), "unlabelled_batch_size", 0)

        def batch(rows: Tensor) -> list[Tensor]:
            signals = augmented(data.inputs[ids[rows]], data.channels, self.augmentations)
            return [signals, labels[rows], *self._views(data), *([data.random_inputs(wanted)] if wanted else [])]

        weights = balanced(labels, weights, data.n_classes, self.class_balance)
        epochs = trainer.max_epochs or self.epochs
        if epochs:
            loader = weighted_pass(weights, self.batch_size, batch)
        else:
            loader = weighted_draws(weights, self.batch_size, batch, self.steps)
        pieces = zip(held.ids.split(256), held.labels.split(256), strict=True)
        validation = [[data.inputs[some], truth] for some, truth in pieces if len(some)]
        task, callbacks = self._task(classifier, validated=bool(validation))
        trainer.fit(task, loader, validation=validation, epochs=epochs, callbacks=callbacks)
        return classifier.eval()

    def _new(self, data: TrainingData) -> Network | ModuleClassifier:
        offered = {"n_classes": data.n_classes} if self.module else {}
        network = built_for(self.network, data.inputs, **offered)
        width = output_width(network, data.inputs)
        if self.weights:
            _say_once(load_state_dict(network, Path(self.weights)))
        output_width(network, data.inputs, self.augmentations, data.channels)
        if not self.module:
            return Network(network, data.n_classes, width)
        require(
            width == data.n_classes,
            f"{type(network).__name__} gives {width} logits for {data.n_classes} classes. Let it take `n_classes`.",
        )
        return ModuleClassifier(network, data.n_classes)

    def _task(self, classifier: Network | ModuleClassifier, validated: bool) -> tuple[Any, list[Callback]]:
        callbacks: list[Callback] = [KeepBest(self.patience)] if self.patience else []
        own = isinstance(classifier, ModuleClassifier)
        if self.freeze:
            names = [WHOLE] if isinstance(self.freeze, bool) else self.freeze
            layers = layers_named(classifier.get_submodule("module" if own else "body"), names, "learner.freeze")
            callbacks.append(Freezing(layers))
        if isinstance(classifier, ModuleClassifier):
            return classifier.module, [*callbacks, OwnShare()]
        settings = Optimization._make(getattr(self, name) for name in Optimization._fields)
        return ClassificationModule(classifier, settings, validated), callbacks

    def _views(self, data: TrainingData) -> tuple[Tensor, ...]:
        if not self.consistency:
            return ()
        count = max(2, round(self.consistency.ratio * self.batch_size))
        drawn = data.inputs[own_rows(torch.randint(len(data.inputs), (count,), device=data.inputs.device))]
        return self.consistency.views(augmented(drawn, data.channels, self.augmentations), data.channels)

    def _held_out(self, answers: Examples) -> tuple[Examples, Examples]:
        """Split the examples into training and validation. The window's id decides, so a window never changes sides.

        A class whose answers would all be held out is trained on instead.
        """
        held = (answers.ids * 2654435761 + 1013904223) % 2**32 < self.validation * 2**32
        held &= torch.isin(answers.labels, answers.labels[~held])
        return Examples(*(column[~held] for column in answers)), Examples(*(column[held] for column in answers))


def as_module_learner(value: Any) -> Neural | None:
    """Return `Neural(module=value)` if `value` is a LightningModule or names one, and otherwise None."""
    if not isinstance(value, LightningModule):
        try:
            call = Call.of(value)
            call["init_args"] = {}
            Call.checked(call, "learner", LightningModule, "lightning")
        except ValueError:
            return None
    return Neural(module=value)


def _named_module(value: Any, setting: str) -> Call:
    call = Call.checked(value, setting, LightningModule, "lightning")
    call.check_storable(setting)
    for method in ("forward", "training_step", "configure_optimizers"):
        require(
            getattr(call.kind, method) is not getattr(LightningModule, method),
            f"{setting}: {call['class_path']} needs a method `{method}`.",
        )
    return call


keep_old_names(__name__)
