"""A body with a linear head, as a Lightning module."""

import copy
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Self, cast

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from har_al.distributed.batches import shared
from har_al.errors import require
from har_al.learners.base import Classifier
from har_al.learners.batches import map_rows
from har_al.learners.bodies import Identity
from har_al.learners.trainer import one_cycle

Dropout = nn.Dropout | nn.Dropout1d | nn.Dropout2d | nn.Dropout3d | nn.AlphaDropout | nn.FeatureAlphaDropout


class Network(Classifier):
    """A body and a linear head. The head starts at zero, where all classes are equally likely.

    `width` is the size of the body's output. It is needed only if the body has no attribute `width`.
    """

    def __init__(self, body: nn.Module, n_classes: int, width: int | None = None) -> None:
        super().__init__()
        self.body = body
        self._width = width
        self.head = nn.Linear(width or cast(int, body.width), n_classes)
        nn.init.zeros_(self.head.weight)
        nn.init.zeros_(self.head.bias)

    def logits(self, inputs: Tensor) -> Tensor:
        return self.head(self.body(inputs))

    def forward(self, inputs: Tensor) -> Tensor:
        logits = self.logits(inputs)
        if torch.compiler.is_compiling():  # An exported graph keeps the plain form.
            return logits.softmax(dim=-1)
        return logits.transpose(0, -1).softmax(dim=0).transpose(0, -1)  # On a CPU, a short last axis is slow.

    def embed(self, inputs: Tensor) -> Tensor:
        return inputs if isinstance(self.body, Identity) else map_rows(self.body, inputs)

    @torch.no_grad()
    def for_classes(self, origins: list[int | None]) -> Self:
        network = self._for_count(len(origins)).to(self.head.weight.device)
        for row, origin in enumerate(origins):
            if origin is not None:
                network.head.weight[row], network.head.bias[row] = self.head.weight[origin], self.head.bias[origin]
        return network.eval()

    def _for_count(self, n_classes: int) -> Self:
        """A network with a copy of this body, under a new head."""
        return type(self)(copy.deepcopy(self.body), n_classes, *([self._width] if self._width else []))


class Supervised(LightningModule):
    """Trains a network on batches of inputs, labels and weights. A frozen body keeps its BatchNorm statistics too."""

    def __init__(
        self,
        network: Network,
        learning_rate: float,
        weight_decay: float,
        freeze: bool = False,
        label_smoothing: float = 0.0,
    ) -> None:
        super().__init__()
        self.network, self.label_smoothing = network, label_smoothing
        self.learning_rate, self.weight_decay, self.freeze_body = learning_rate, weight_decay, freeze
        network.body.requires_grad_(not freeze)

    def on_train_start(self) -> None:
        self.network.body.train(not self.freeze_body)

    def training_step(self, batch: tuple[Tensor, Tensor, Tensor]) -> Tensor:
        inputs, labels, weights = batch
        losses = cross_entropy(
            shared(self.network.logits, inputs), labels, reduction="none", label_smoothing=self.label_smoothing
        )
        return (weights * losses).sum() / weights.sum()

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return one_cycle(self, self.learning_rate, self.weight_decay)


def dropout_layers(model: nn.Module) -> list[Dropout]:
    return [layer for layer in model.modules() if isinstance(layer, Dropout)]


@contextmanager
def dropout_on(model: nn.Module, same_masks: bool = False) -> Iterator[None]:
    """Switch on the dropout layers alone, leaving BatchNorm as it is, and put them back afterwards.

    With `same_masks`, all the windows of one batch lose the same units, as if they met one sample of the weights.
    """
    modes = {layer: layer.training for layer in dropout_layers(model) if layer.p > 0}
    require(
        modes,
        "MC dropout needs a model with dropout. Give yours an nn.Dropout layer, or use another --learner or --query.",
    )
    with ExitStack() as stack:
        for layer, mode in modes.items():
            stack.callback(layer.train, mode)
            layer.train()
            if same_masks:
                stack.enter_context(layer.register_forward_hook(_with_one_mask))
        yield


def _with_one_mask(layer: nn.Module, arguments: tuple[Tensor], _: Tensor) -> Tensor:
    (inputs,) = arguments
    require(
        not (layer.inplace or isinstance(layer, nn.AlphaDropout | nn.FeatureAlphaDropout)),
        "BatchBALD needs plain dropout layers that are not in place. Change the network's, or use another --query.",
    )
    return inputs * layer.forward(torch.ones_like(inputs[:1]))
