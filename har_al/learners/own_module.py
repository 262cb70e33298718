"""A user's LightningModule as a classifier."""

import copy
from typing import Any, Self

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn

from har_al.deferred_calls import construct
from har_al.learners.base import Classifier
from har_al.learners.batches import map_rows
from har_al.learners.weights import copy_matching
from har_al.parts import CALL


class ModuleClassifier(Classifier):
    """A module from raw windows to logits. Its head is taken to be its last linear layer with an output a class."""

    def __init__(self, module: nn.Module, n_classes: int) -> None:
        super().__init__()
        self.module, self.n_classes = module, n_classes

    def forward(self, inputs: Tensor) -> Tensor:
        return self.module(inputs).softmax(dim=-1)

    def embed(self, inputs: Tensor) -> Tensor:
        return map_rows(getattr(self.module, "embed", self._before_head), inputs)

    @torch.no_grad()
    def for_classes(self, origins: list[int | None]) -> Self | None:
        if origins == list(range(self.n_classes)):
            return copy.deepcopy(self)
        if (old := self._head()) is None or "n_classes" not in (arguments := vars(self.module)[CALL]):
            return None
        module = construct(type(self.module), arguments | {"n_classes": len(origins)})
        copy_matching(self.module.state_dict(), module)
        changed = type(self)(module, len(origins)).to(old.weight.device)
        for before, after in zip(old.parameters(), (changed._head() or old).parameters(), strict=True):
            after.copy_(torch.stack([before[0] * 0 if origin is None else before[origin] for origin in origins]))
        return changed.eval()

    def _head(self) -> nn.Linear | None:
        fitting = [one for one in self.module.modules() if isinstance(one, nn.Linear)]
        return next((one for one in reversed(fitting) if one.out_features == self.n_classes), None)

    def _before_head(self, inputs: Tensor) -> Tensor:
        """The input of the head; or the logits, if no head reads one row for each window."""
        if (head := self._head()) is None:
            return self.module(inputs)
        seen: list[Tensor] = []
        with head.register_forward_pre_hook(lambda _, arguments: seen.append(arguments[0])):
            logits = self.module(inputs)
        return seen[-1] if seen and seen[-1].shape[:-1] == logits.shape[:-1] else logits


class OwnShare(Callback):
    """On several devices, give each rank only its rows of a batch, as a distributed sampler would."""

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        if trainer.world_size > 1:
            rows = torch.arange(trainer.global_rank, max(len(batch[0]), 2 * trainer.world_size), trainer.world_size)
            batch[:] = [column[rows % len(column)] for column in batch]
