"""Two ready-made networks with few settings. `Neural` trains any other."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from torch import Tensor

from har_al.errors import require
from har_al.learners.backbones import Encoder
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Body, Perceptron
from har_al.learners.data import TrainingData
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
    """

    widths: tuple[int, ...]
    dropout: float
    steps: int = 200
    batch_size: int = 64
    learning_rate: float = 3e-3
    weight_decay: float = 0.05
    freeze: bool = False

    body: ClassVar[type[Body]]

    def __post_init__(self) -> None:
        require(self.widths and min(self.widths) > 0, "learner.widths needs one or more sizes above 0.")
        require(0 <= self.dropout < 1, f"learner.dropout must be from 0 to below 1, not {self.dropout}.")
        require(self.steps > 0 and self.batch_size > 1, "learner.steps must be above 0, and batch_size above 1.")
        require(self.learning_rate > 0, f"learner.learning_rate must be above 0, not {self.learning_rate}.")
        require(self.weight_decay >= 0, f"learner.weight_decay can't be negative, as {self.weight_decay} is.")

    @abstractmethod
    def _new_body(self, inputs: Tensor) -> Body: ...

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
            task = Supervised(network, self.learning_rate, self.weight_decay, self.freeze)
            trainer.fit(task, data.batched(self.batch_size, self.steps))
        return network.to(trainer.device).eval()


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
