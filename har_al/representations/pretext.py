"""`PretextTask`, the base class of a pretraining objective that needs only a loss."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor, nn

from har_al.deferred_calls import Named
from har_al.distributed.batches import own_rows
from har_al.errors import require
from har_al.learners.backbones.building import output_width
from har_al.learners.trainer import one_cycle
from har_al.representations.pretraining import Pretraining
from har_al.signals import Windows


@dataclass(frozen=True)
class PretextTask(Pretraining):
    """A pretraining objective on random batches of raw windows. Subclass it, and write `head` and `loss`.

    Args:
        backbone: The network, named as for `Neural`. By default a 1D-CNN, or under `pretraining` the learner's.
        steps: Batches to train on, whatever the pool's size.
        batch_size: Windows in a batch.
        learning_rate: The peak of a one-cycle schedule.
        seed: The seed of the pretraining. All of a run's trials share one pretraining.
    """

    backbone: Named | None = None
    steps: int = 800
    batch_size: int = 128
    learning_rate: float = 5e-3
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            min(self.steps, self.learning_rate) > 0 and self.batch_size > 1,
            f"{type(self).__name__} needs steps and learning_rate above 0, and batch_size above 1.",
        )

    @abstractmethod
    def head(self, width: int) -> nn.Module:
        """Make the layers that read embeddings of this width. They are dropped after the pretraining."""

    @abstractmethod
    def loss(self, network: nn.Module, windows: Tensor) -> Tensor:
        """The loss for windows shaped (window, channel, time). `network` is the backbone followed by the head."""

    def task(
        self, encoder: nn.Module, windows: Windows, inputs: Tensor
    ) -> tuple[LightningModule, Callable[[], Tensor]]:
        def draw() -> Tensor:
            return inputs[own_rows(torch.randint(len(inputs), (self.batch_size,), device=inputs.device))]

        return _PretextModule(nn.Sequential(encoder, self.head(output_width(encoder, inputs))).train(), self), draw


class _PretextModule(LightningModule):
    def __init__(self, network: nn.Module, objective: PretextTask) -> None:
        super().__init__()
        self.network, self.objective = network, objective

    def training_step(self, windows: Tensor) -> Tensor:
        return self.objective.loss(self.network, windows)

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return one_cycle(self, self.objective.learning_rate, weight_decay=0.01)
