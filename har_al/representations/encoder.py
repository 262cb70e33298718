"""`WindowEncoder`, a network that embeds raw windows, whether it was pretrained or taken from a classifier."""

from collections.abc import Sequence
from typing import Self

import torch
from torch import Tensor, nn

from har_al.learners import Classifier, ModuleClassifier, Network
from har_al.learners.backbones.building import output_width
from har_al.learners.batches import map_rows
from har_al.learners.own_module import Headless
from har_al.learners.weights import for_windows
from har_al.representations.base import Embedder
from har_al.representations.plain import Signals, nonzero
from har_al.signals import Windows


class WindowEncoder(Embedder):
    """A network that embeds raw windows, with the scaling of its input and of its output.

    Pretraining gives one, and so does `Model.encoder`. It serves frozen as a representation, and `with_head` makes a
    classifier of it to fine-tune.

    Args:
        signals: Scales the raw windows.
        encoder: Any module from (window, channel, time) to (window, width).
        shift: Subtracted from the embeddings, which are then divided by `scale`.
    """

    def __init__(self, signals: Signals, encoder: nn.Module, shift: Tensor, scale: float) -> None:
        super().__init__()
        self.signals, self.encoder, self.shift, self.scale = signals, encoder, shift, scale

    @classmethod
    def on(cls, windows: Windows, signals: Signals, encoder: nn.Module, device: torch.device) -> Self:
        """Make an encoder whose embeddings of these windows are centred, with a mean squared length of 1."""
        embeddings = map_rows(encoder.to(device).eval(), signals(windows, device))
        variance, mean = torch.var_mean(embeddings, dim=0, correction=0)
        return cls(signals, encoder, mean, float(nonzero(variance.sum().sqrt())))

    @classmethod
    def within(cls, embedder: Embedder, classifier: Classifier | None, shape: tuple[int, int]) -> Self | None:
        """Find the encoder of a model that reads windows shaped (channel, time). It shares the model's weights."""
        if not isinstance(embedder, Signals):
            return next((part for part in embedder.modules() if isinstance(part, cls)), None)
        if isinstance(classifier, ModuleClassifier):
            return cls._unscaled(embedder, Headless(classifier.module, classifier.n_classes), shape)
        return cls._unscaled(embedder, classifier.body, shape) if isinstance(classifier, Network) else None

    @classmethod
    def _unscaled(cls, signals: Signals, network: nn.Module, shape: tuple[int, int]) -> Self:
        return cls(
            signals,
            network,
            torch.zeros(output_width(network, torch.empty(0, shape[0], signals.length_from(shape[1])))),
            1.0,
        )

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        embeddings = map_rows(self.encoder, self.signals(windows, device))
        shift = self.shift.to(device).repeat(embeddings.shape[1] // len(self.shift))  # Once for each sensor.
        return (embeddings - shift) / self.scale

    def names(self, channels: Sequence[str]) -> list[str]:
        return [f"encoded.{number}" for number in range(len(self.shift))]

    def resized(self, signals: Signals, origins: list[int | None], length: int) -> tuple[Self, list[str]]:
        """Copy the encoder for windows of `length` samples whose channel i was its channel `origins[i]`, or is new.

        Also returns the names of the weights that no longer fit, and so start at random.
        """
        own = self.encoder if isinstance(self.encoder, Headless) else None
        network, fresh = for_windows(
            own.module if own else self.encoder, origins, len(self.signals.shift), signals.length_from(length)
        )
        network = Headless(network, own.n_classes) if own else network
        return self._unscaled(signals, network, (len(origins), length)), fresh

    def with_head(self, trained: Classifier | None = None) -> Classifier:
        """Make a classifier that reads the output of `signals`. It keeps the head of `trained`, if that still fits."""
        if isinstance(self.encoder, Headless):
            return ModuleClassifier(self.encoder.module, self.encoder.n_classes)
        head = trained.head if isinstance(trained, Network) else None
        network = Network(self.encoder, head.out_features if head else 1, len(self.shift))
        if head and head.in_features == len(self.shift):
            network.head = head
        return network.eval()
