"""Use a user's own LightningModule as a classifier."""

import copy
from typing import Any, Self

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn

from har_al.deferred_calls import construct
from har_al.distributed.batches import share_of, trains_locally
from har_al.learners.base import Classifier
from har_al.learners.batches import map_rows
from har_al.learners.weights import copy_matching
from har_al.parts import CALL, Part


class ModuleClassifier(Classifier):
    """A classifier that wraps a module from raw windows to logits.

    The module's head is taken to be its last linear layer with one output for each class.
    """

    def __init__(self, module: nn.Module, n_classes: int) -> None:
        super().__init__()
        self.module, self.n_classes = module, n_classes

    def forward(self, inputs: Tensor) -> Tensor:
        return self.module(inputs).softmax(dim=-1)

    def embed(self, inputs: Tensor) -> Tensor:
        return map_rows(Headless(self.module, self.n_classes), inputs)

    @torch.no_grad()
    def for_classes(self, origins: list[int | None]) -> Self | None:
        if origins == list(range(self.n_classes)):
            return copy.deepcopy(self)
        if (old := _head(self.module, self.n_classes)) is None or "n_classes" not in (
            arguments := vars(self.module)[CALL]
        ):
            return None
        module = construct(type(self.module), arguments | {"n_classes": len(origins)})
        copy_matching(self.module.state_dict(), module)
        changed = type(self)(module, len(origins)).to(old.weight.device)
        for before, after in zip(old.parameters(), (_head(module, len(origins)) or old).parameters(), strict=True):
            after.copy_(torch.stack([before[0] * 0 if origin is None else before[origin] for origin in origins]))
        return changed.eval()


class Headless(Part, nn.Module):
    """A user's module without its head. It gives the module's `embed`, or else the input of its last linear layer."""

    def __init__(self, module: nn.Module, n_classes: int) -> None:
        super().__init__()
        self.module, self.n_classes = module, n_classes

    def forward(self, inputs: Tensor) -> Tensor:
        if embed := getattr(self.module, "embed", None):
            return embed(inputs)
        if (head := _head(self.module, self.n_classes)) is None:
            return self.module(inputs)
        seen: list[Tensor] = []
        with head.register_forward_pre_hook(lambda _, arguments: seen.append(arguments[0])):
            logits = self.module(inputs)
        return seen[-1] if seen and seen[-1].shape[:-1] == logits.shape[:-1] else logits


def _head(module: nn.Module, n_classes: int) -> nn.Linear | None:
    layers = [one for one in module.modules() if isinstance(one, nn.Linear)]
    return next((one for one in reversed(layers) if one.out_features == n_classes), None)


class OwnShare(Callback):
    """On several devices, give each rank only its rows of a batch, as a distributed sampler would."""

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        if trainer.world_size > 1 and not trains_locally():  # Then the rank has drawn no others.
            batch[:] = [share_of(column, trainer.global_rank, trainer.world_size) for column in batch]
