"""Pretrain a backbone without labels, by reconstructing masked stretches of a window."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from einops import rearrange
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor, nn
from torch.nn.functional import smooth_l1_loss

from har_al.deferred_calls import Named
from har_al.distributed.batches import own_rows, shared
from har_al.errors import require
from har_al.learners.trainer import one_cycle
from har_al.representations.pretraining import Pretraining
from har_al.signals import Windows


def hidden_samples(count: int, length: int, pieces: int, share: float, device: torch.device) -> Tensor:
    """For each of `count` windows, a mask over time that covers `share` of its equal `pieces`: some, but never all."""
    pieces = min(pieces, length)
    places = torch.rand(count, pieces, device=device).argsort(dim=1)
    hidden = places < min(max(1, round(share * pieces)), pieces - 1)
    return hidden[:, None, torch.arange(length, device=device) * pieces // length]


class Reconstruction(LightningModule):
    """Trains an encoder, through a small decoder, to predict the hidden samples of a window from the others.

    Each step of a backbone's `sequence` is decoded into its own stretch of the window. Without that method, the one
    embedding is decoded into all of it.
    """

    def __init__(self, encoder: nn.Module, sample: Tensor, learning_rate: float) -> None:
        super().__init__()
        self.encoder, self.learning_rate = encoder, learning_rate
        with torch.no_grad():
            _, width, steps = self._sequence(torch.zeros(2, *sample.shape[1:])).shape
        outputs = sample.shape[1] * -(-sample.shape[2] // steps)
        self.decoder = nn.Sequential(nn.Conv1d(width, 128, 1), nn.GELU(), nn.Conv1d(128, outputs, 1))

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        signals, hidden = batch
        level = (signals * ~hidden).sum(dim=-1, keepdim=True) / (~hidden).sum(dim=-1, keepdim=True)
        decoded = shared(lambda rows: self.decoder(self._sequence(rows)), signals.where(~hidden, level))
        guess = rearrange(decoded, "window (channel time) step -> window channel (step time)", channel=signals.shape[1])
        # The level stays in the target, so that the embedding keeps posture. Vigorous movement is scaled down.
        spread = signals.std(dim=-1, keepdim=True).add(0.01).sqrt()
        target = level + (signals - level) / spread
        losses = smooth_l1_loss(guess[..., : signals.shape[-1]], target, reduction="none")
        return (losses * hidden).sum() / hidden.expand_as(losses).sum()

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return one_cycle(self, self.learning_rate, weight_decay=0.01)

    def _sequence(self, signals: Tensor) -> Tensor:
        sequence = getattr(self.encoder, "sequence", None)
        return sequence(signals) if sequence else self.encoder(signals)[..., None]


@dataclass(frozen=True)
class MaskedReconstruction(Pretraining):
    """The embedding of a backbone that learned to fill in hidden stretches of each window. It needs no time order.

    A backbone with a method `sequence`, to (window, width, step), is decoded step by step, and any other from its one
    embedding.

    Args:
        backbone: The network, named as for `Neural`. By default a 1D-CNN, or under `pretraining` the learner's.
        steps: Batches to train on, whatever the pool's size.
        batch_size: Windows in a batch.
        pieces: The number of equal pieces that a window is cut into.
        share: The share of the pieces that is hidden.
        learning_rate: The peak of a one-cycle schedule.
        seed: The seed of the pretraining. All of a run's trials share one pretraining.
    """

    backbone: Named | None = None
    steps: int = 800
    batch_size: int = 128
    pieces: int = 16
    share: float = 0.4
    learning_rate: float = 5e-3
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            min(self.steps, self.learning_rate) > 0 and min(self.batch_size, self.pieces) > 1 and 0 < self.share < 1,
            "MaskedReconstruction needs steps and learning_rate above 0, batch_size and pieces above 1, and a share "
            "between 0 and 1.",
        )

    def task(
        self, encoder: nn.Module, windows: Windows, inputs: Tensor
    ) -> tuple[Reconstruction, Callable[[], tuple[Tensor, Tensor]]]:
        def draw() -> tuple[Tensor, Tensor]:
            signals = inputs[own_rows(torch.randint(len(inputs), (self.batch_size,), device=inputs.device))]
            return signals, hidden_samples(len(signals), inputs.shape[-1], self.pieces, self.share, inputs.device)

        return Reconstruction(encoder, inputs, self.learning_rate), draw
