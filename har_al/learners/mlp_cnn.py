"""Two ready-made networks with few settings. `Neural` trains any other."""

import copy
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from torch import Tensor
from torch.utils.data import DataLoader

from har_al.errors import require
from har_al.learners.backbones import Encoder
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Body, Perceptron
from har_al.learners.data import TrainingData, weighted_draws
from har_al.learners.linear import balanced
from har_al.learners.network import Network, Supervised, dropout_layers
from har_al.learners.trainer import TrainerSettings


@dataclass(frozen=True, kw_only=True)
class _ReadyMade(Learner):
    """The base of `MLP` and `CNN`. They train for a fixed number of steps, so a round costs the same for any pool.

    Args:
        widths: The size of each layer. A checkpoint given by `init_from` brings its own.
        dropout: The share of units that is dropped after each layer.
        steps: Batches in one fit.
        batch_size: Windows in a batch.
        learning_rate: The peak of a one-cycle schedule.
        weight_decay: AdamW's weight decay.
        freeze: Train only the head, on layers that came from `init_from`.
        class_balance: How far to make up for rare classes, from 0 (not at all) to 1.
        label_smoothing: The share of each label that is spread over all classes, which tempers the confidences.
        weighted_batches: Draw examples in proportion to their weights, as a `class_balance` above 0 does too. Otherwise
            half of a batch is answers, and the loss is weighted, which is noisy where weights differ much.
    """

    widths: tuple[int, ...]
    dropout: float
    steps: int = 200
    batch_size: int = 64
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    freeze: bool = False
    class_balance: float = 0.0
    label_smoothing: float = 0.0
    weighted_batches: bool = False

    body: ClassVar[type[Body]]

    def __post_init__(self) -> None:
        require(self.widths and min(self.widths) > 0, "learner.widths needs one or more sizes above 0.")
        require(0 <= self.dropout < 1, f"learner.dropout must be from 0 to below 1, not {self.dropout}.")
        require(self.steps > 0 and self.batch_size > 1, "learner.steps must be above 0, and batch_size above 1.")
        require(self.learning_rate > 0, f"learner.learning_rate must be above 0, not {self.learning_rate}.")
        require(self.weight_decay >= 0, f"learner.weight_decay can't be negative, as {self.weight_decay} is.")
        require(0 <= self.class_balance <= 1, f"learner.class_balance must be from 0 to 1, not {self.class_balance}.")
        require(0 <= self.label_smoothing < 1, "learner.label_smoothing must be from 0 to below 1.")

    @abstractmethod
    def _new_body(self, inputs: Tensor) -> Body: ...

    def longer(self, factor: int) -> Self:
        return replace(self, steps=factor * self.steps)

    def continues(self, start: Classifier) -> bool:
        return isinstance(start, Network) and isinstance(start.body, self.body)

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Network:
        require(
            start or not self.freeze,
            f"learner.freeze has no layers to keep: --init-from must name a checkpoint that {type(self).__name__} can "
            "continue. A checkpoint's representation stays as it is without this setting.",
        )
        if isinstance(start, Network):
            network = copy.deepcopy(start)
            for layer in dropout_layers(network):
                layer.p = self.dropout
        else:
            network = Network(self._new_body(data.inputs), data.n_classes)
        if len(data.examples().ids):
            task = Supervised(network, self.learning_rate, self.weight_decay, self.freeze, self.label_smoothing)
            if self.weighted_batches or self.class_balance:
                trainer.fit(task, self._by_weight(data, data.inputs.__getitem__, self.batch_size, self.steps))
            else:
                trainer.fit(task, data.batched(self.batch_size, self.steps))
        return network.to(trainer.device).eval()

    def _by_weight(
        self, data: TrainingData, inputs: Callable[[Tensor], Tensor], size: int, steps: int
    ) -> DataLoader[Any]:
        """Batches for `Supervised` of examples that are drawn by weight. `inputs` gives the inputs for some ids."""
        ids, labels, weights = data.examples()
        weights, equal = balanced(labels, weights, data.n_classes, self.class_balance), weights.new_ones(size)
        return weighted_draws(weights, size, lambda rows: (inputs(ids[rows]), labels[rows], equal[: len(rows)]), steps)


@dataclass(frozen=True, kw_only=True)
class MLP(_ReadyMade):
    """A multilayer perceptron on the representation's features."""

    widths: tuple[int, ...] = (128, 64)
    dropout: float = 0.3

    body = Perceptron

    def _new_body(self, inputs: Tensor) -> Body:
        return Perceptron(inputs.shape[1], self.widths, self.dropout)


@dataclass(frozen=True, kw_only=True)
class CNN(_ReadyMade):
    """A 1D convolutional network on raw windows."""

    widths: tuple[int, ...] = (32, 64, 64, 96)
    dropout: float = 0.1

    body = Encoder
    reads_signals = True

    def _new_body(self, inputs: Tensor) -> Body:
        return Encoder(inputs.shape[1], self.widths, self.dropout)
