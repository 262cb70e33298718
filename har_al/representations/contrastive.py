"""Contrastive pretraining, which assumes that windows close in time show one activity, however the device is turned."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, normalize

from har_al.aliases import keep_old_names
from har_al.deferred_calls import Call, Named
from har_al.distributed.batches import own_rows, shared
from har_al.errors import require
from har_al.learners import Augmentation, Crop, Encoder, Rotate, Scale
from har_al.learners.augmentations import augmented
from har_al.learners.backbones.building import output_width
from har_al.learners.trainer import one_cycle
from har_al.representations.pretraining import Pretraining
from har_al.signals import Windows
from har_al.signals.channels import triads


def info_nce(projections: Tensor, temperature: float) -> Tensor:
    """The InfoNCE loss (Chen et al. 2020), where each row's positive partner is half the batch away."""
    unit = normalize(projections.float())
    similarity = (unit @ unit.T / temperature).fill_diagonal_(-torch.inf)
    return cross_entropy(similarity, torch.arange(len(unit), device=unit.device).roll(len(unit) // 2))


class PairMatching(LightningModule):
    """Trains an encoder with the InfoNCE loss, on batches whose second half holds the partners of the first."""

    def __init__(self, encoder: nn.Module, width: int, temperature: float, learning_rate: float) -> None:
        super().__init__()
        self.encoder, self.temperature, self.learning_rate = encoder, temperature, learning_rate
        self.projector = nn.Sequential(nn.Linear(width, 128), nn.ReLU(), nn.Linear(128, 64))

    def training_step(self, signals: Tensor) -> Tensor:
        return info_nce(shared(lambda rows: self.projector(self.encoder(rows)), signals), self.temperature)

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return one_cycle(self, self.learning_rate, weight_decay=0.01)


@dataclass(frozen=True)
class Contrastive(Pretraining):
    """The embedding of a backbone that learned to match each window with a neighbour in time, both altered at random.

    A window without neighbours is matched with itself.

    Args:
        steps: Batches to train on, whatever the pool's size.
        pairs: Pairs of windows in a batch.
        reach: A window's partner lies up to this many window lengths later.
        rotation: The spread, in radians about each axis, of the random turn given to each device.
        temperature: The temperature of the loss. A lower one concentrates it on the most similar wrong partners.
        learning_rate: The peak of a one-cycle schedule.
        widths: The size of each layer of the default backbone.
        seed: The seed of the pretraining. All of a run's trials share one pretraining.
        backbone: The network, named as for `Neural`. By default a 1D-CNN, or under `pretraining` the learner's.
        augmentations: The random changes besides the rotation.
    """

    steps: int = 800
    pairs: int = 128
    reach: float = 1.5
    rotation: float = 0.15
    temperature: float = 0.2
    learning_rate: float = 5e-3
    widths: tuple[int, ...] = (32, 64, 64, 96)
    seed: int = 0
    backbone: Named | None = None
    augmentations: Sequence[Augmentation] = (Crop(), Scale())

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            min(self.steps, self.pairs, self.reach, self.temperature, self.learning_rate, *self.widths) > 0,
            "Contrastive needs steps, pairs, reach, temperature, learning_rate and widths above 0.",
        )

    def default_backbone(self) -> Call:
        return Call.of(partial(Encoder, widths=self.widths))

    def task(self, encoder: nn.Module, windows: Windows, inputs: Tensor) -> tuple[PairMatching, Callable[[], Tensor]]:
        segment, channels = torch.as_tensor(windows.segment, device=inputs.device), windows.channels
        reach = max(1, round(self.reach * windows.length / windows.hop))
        changes = [*self.augmentations, *([Rotate(self.rotation)] if triads(windows.channels) else [])]

        def pairs() -> Tensor:
            first = own_rows(torch.randint(len(inputs), (self.pairs,), device=inputs.device))
            second = (first + torch.randint_like(first, 1, reach + 1)).clamp(max=len(inputs) - 1)
            batch = inputs[torch.cat([first, second.where(segment[first] == segment[second], first)])]
            return augmented(batch, channels, changes)

        width = output_width(encoder, inputs, changes, windows.channels)
        return PairMatching(encoder, width, self.temperature, self.learning_rate), pairs


keep_old_names(__name__)
