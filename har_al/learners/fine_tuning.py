"""A pretrained CNN whose head learns first, and whose other layers follow once there are enough answers."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self
from weakref import WeakKeyDictionary

import torch
from torch import Tensor, nn
from torch.utils.weak import WeakTensorKeyDictionary

from har_al.errors import require
from har_al.learners.augmentations import Augmentation, Crop, Rotate, Scale, augmented
from har_al.learners.base import Classifier
from har_al.learners.batches import map_rows
from har_al.learners.bodies import Body
from har_al.learners.data import TrainingData
from har_al.learners.mlp_cnn import CNN
from har_al.learners.network import Network, Supervised
from har_al.learners.trainer import TrainerSettings
from har_al.signals.channels import triads

HEAD_BATCH, HEAD_RATE, HEAD_DECAY = 256, 0.4, 0.01
"""How the head is trained by itself. The rate is high because an embedding has a length of 1."""

_embeddings: WeakKeyDictionary[nn.Module, WeakTensorKeyDictionary] = WeakKeyDictionary()


def cached_embeddings(body: nn.Module, inputs: Tensor) -> Tensor:
    """Compute `body(inputs)` once, for as long as both live and neither is changed."""
    if body.training or inputs.is_inference() or inputs.is_meta:
        return map_rows(body, inputs)
    # A fused optimiser changes weights without counting a version, so their values are compared.
    weights = torch.cat([one.flatten().to(inputs) for one in body.state_dict().values()])
    known = _embeddings.setdefault(body, WeakTensorKeyDictionary())
    version, then, _ = known.get(inputs, (None, None, None))
    if version != inputs._version or not weights.equal(then):
        known[inputs] = inputs._version, weights, map_rows(body, inputs)
    return known[inputs][-1]


class PretrainedBody(Body):
    """The base class of bodies that `PretrainedCNN` fine-tunes. They have no dropout, and embeddings of length 1."""


class ProbedNetwork(Network):
    """A pretrained body, dropout, and a linear head. The body's embeddings of a pool are computed only once."""

    def __init__(self, body: PretrainedBody, n_classes: int, dropout: float = 0.0) -> None:
        super().__init__(body, n_classes)
        self.dropout = nn.Dropout(dropout)

    def logits(self, inputs: Tensor) -> Tensor:
        return self.head(self.dropout(self.body(inputs)))

    def embed(self, inputs: Tensor) -> Tensor:
        return cached_embeddings(self.body, inputs)

    def predict(self, inputs: Tensor) -> Tensor:
        embeddings, top = self.from_first_dropout(inputs)
        return top.predict(embeddings)

    def from_first_dropout(self, inputs: Tensor) -> tuple[Tensor, Network]:
        top = Network(self.dropout, self.head.out_features, self.head.in_features)
        top.head, top.training = self.head, self.training
        return self.embed(inputs), top

    def _for_count(self, n_classes: int) -> Self:
        """A network with a new head. It shares this body and its embeddings, and a fit copies the body to train it."""
        return type(self)(self.body, n_classes, self.dropout.p)  # type: ignore[arg-type]


class _FixedStatistics(Supervised):
    """Trains all the weights, and leaves BatchNorm's statistics as the pretraining set them."""

    def on_train_start(self) -> None:
        self.network.body.eval()


@dataclass(frozen=True, kw_only=True)
class PretrainedCNN(CNN):
    """A CNN that begins from a pretrained encoder, and is fine-tuned as far as the answers allow.

    The encoder reads each accelerometer, whichever way it is turned. What that leaves out, such as posture or a
    gyroscope, goes to a second CNN, which reads every channel and is pretrained on the pool without labels. A linear
    layer joins the two, and begins as the projection onto their slowest directions.

    Each fit first trains the head alone, on embeddings that are computed only once. With enough answers it then trains
    every layer, on augmented windows. A checkpoint of a plain `CNN`, or the result of the recipe's `pretraining`, is
    trained as `CNN` does it.

    Args:
        encoder: A shipped encoder, or a checkpoint of `har-al pretrain --preset encoder`; null for none. An encoder or
            a starter in `init_from` takes its place.
        widths: The size of each layer of the second CNN.
        pretraining_steps: Batches in the second CNN's contrastive pretraining.
        dimensions: The size of the embedding.
        dropout: The share of the embedding that is dropped before the head.
        head_steps: Batches that train the head alone.
        unfreeze_at: With this many labelled windows or more, every layer is trained.
        steps: The most batches that train every layer.
        steps_per_label: Those batches for each labelled window, until there are `steps`.
        freeze: Train only the head, however many answers there are.
        augmentations: Random changes to each window while every layer is trained. `Rotate` needs a three-axis sensor,
            and is skipped without one.
    """

    encoder: str | None = "encoder-1"
    pretraining_steps: int = 1400
    dimensions: int = 80
    head_steps: int = 300
    unfreeze_at: int = 150
    augmentations: Sequence[Augmentation] = (Crop(0.9), Scale(), Rotate())
    steps: int = 1200
    steps_per_label: float = 2.0
    learning_rate: float = 1e-3
    weighted_batches: bool = True
    class_balance: float = 0.25

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            min(self.pretraining_steps, self.dimensions, self.head_steps, self.unfreeze_at, self.steps_per_label) > 0,
            "learner.pretraining_steps, dimensions, head_steps, unfreeze_at and steps_per_label must be above 0.",
        )

    def longer(self, factor: int) -> Self:
        return replace(self, **{name: factor * vars(self)[name] for name in ("steps", "steps_per_label", "head_steps")})

    def continues(self, start: Classifier) -> bool:
        return super().continues(start) or (isinstance(start, Network) and isinstance(start.body, PretrainedBody))

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Network:
        if not (isinstance(start, Network) and isinstance(start.body, PretrainedBody)):
            return super().fit(data, trainer, start)
        network = ProbedNetwork(start.body, data.n_classes, self.dropout).to(trainer.device).eval()
        network.head.load_state_dict(start.head.state_dict())
        if not len(data.examples().ids):
            return network
        embeddings, top = network.from_first_dropout(data.inputs)
        task = Supervised(top, HEAD_RATE, HEAD_DECAY, label_smoothing=self.label_smoothing)
        trainer.fit(task, self._by_weight(data, embeddings.__getitem__, HEAD_BATCH, self.head_steps))
        if self.freeze or len(data.labelled.ids) < self.unfreeze_at:
            return network.eval()

        changes = [one for one in self.augmentations if triads(data.channels) or not isinstance(one, Rotate)]

        def signals(ids: Tensor) -> Tensor:
            return augmented(data.inputs[ids], data.channels, changes)

        network = copy.deepcopy(network)  # Until here, its body is the one of `start`.
        task = _FixedStatistics(network, self.learning_rate, self.weight_decay, label_smoothing=self.label_smoothing)
        steps = min(self.steps, max(1, round(self.steps_per_label * len(data.labelled.ids))))
        trainer.fit(task, self._by_weight(data, signals, self.batch_size, steps))
        return network.eval()
