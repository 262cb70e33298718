"""The base class of methods that pretrain a backbone without labels, and the cache of their weights."""

import copy
import hashlib
import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch
from lightning import LightningModule
from torch import Tensor, nn

from har_al.aliases import keep_old_names
from har_al.deferred_calls import Call, NamesClasses
from har_al.files import cache_folder, replacing
from har_al.learners import Crop, TrainerSettings
from har_al.learners.backbones.base import Backbone
from har_al.learners.backbones.building import built_for, named_backbone, output_width
from har_al.learners.data import random_batches
from har_al.learners.trainer import seeded
from har_al.parts import describe
from har_al.progress import log
from har_al.representations.base import Representation
from har_al.representations.encoder import WindowEncoder
from har_al.representations.plain import Raw, Signals
from har_al.signals import Windows

_retraining = ContextVar("retraining", default=False)


@contextmanager
def retraining() -> Iterator[None]:
    """Within the block, pretraining runs and stores its weights even if the cache already has them."""
    token = _retraining.set(True)
    try:
        yield
    finally:
        _retraining.reset(token)


def train_once(module: nn.Module, train: Callable[[], None], key: object | None) -> None:
    """Give `module` the weights stored under `key`, or else `train` it and store them. Without a key, only train."""
    if key is None:
        train()
        return
    path = cache_folder() / "weights" / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.npz"
    # The archive's checksum finds damage, which surfaces as any of many errors. All have the same cure.
    if not _retraining.get():
        with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
            module.load_state_dict({name: torch.from_numpy(value) for name, value in stored.items()})
            log.info("The pretrained weights come from the cache.")
            return
    train()
    with suppress(OSError), replacing(path) as scratch, scratch.open("wb") as written:
        weights: dict[str, Any] = {name: value.cpu().numpy() for name, value in module.state_dict().items()}
        np.savez(written, **weights)


class Pretraining(Representation, NamesClasses):
    """The base class of representations that embed windows with a backbone trained without labels.

    A subclass is a frozen dataclass with the fields `backbone`, `steps` and `seed`, and writes `task`.
    """

    backbone: Any
    steps: int
    seed: int

    def __post_init__(self) -> None:
        if self.backbone is not None:
            object.__setattr__(self, "backbone", named_backbone(self.backbone, f"{type(self).__name__}.backbone"))

    @abstractmethod
    def task(self, encoder: nn.Module, windows: Windows, inputs: Tensor) -> tuple[LightningModule, Callable[[], Any]]:
        """The module that trains `encoder`, and a function that draws a batch for it."""

    def default_backbone(self) -> Call:
        return named_backbone("Encoder", "backbone")

    def fit(self, windows: Windows, trainer: TrainerSettings) -> WindowEncoder:
        signals, call = Raw().fit(windows, trainer), self.backbone or self.default_backbone()
        sample = torch.from_numpy(windows.signals(slice(2)))
        with seeded(self.seed):
            output_width(encoder := built_for(call, sample), sample)
            train_once(
                encoder, partial(self._train, encoder, signals, windows, trainer), self._key(call, windows, trainer)
            )
        return WindowEncoder.on(windows, signals, encoder, trainer.device)

    def fit_from(self, start: WindowEncoder, windows: Windows, trainer: TrainerSettings) -> WindowEncoder:
        """Train a copy of `start` further, in place of a new backbone."""
        with seeded(self.seed):
            self._train(encoder := copy.deepcopy(start.encoder), start.signals, windows, trainer)
        return WindowEncoder.on(windows, start.signals, encoder, trainer.device)

    def _train(self, encoder: nn.Module, signals: Signals, windows: Windows, trainer: TrainerSettings) -> None:
        module, draw = self.task(encoder, windows, signals(windows, trainer.device))
        log.info("Pretraining the encoder on %s windows.", f"{len(windows):,}")
        trainer.fit(module, random_batches(draw, self.steps))

    def _key(self, call: Call, windows: Windows, trainer: TrainerSettings) -> object | None:
        """The cache key of the weights; None with callbacks, or with code that has no file to hash."""
        try:
            kinds = type(self), Pretraining, call.kind, Backbone, Crop
            code = [inspect.getsource(inspect.getmodule(kind) or kind) for kind in kinds]
        except (OSError, TypeError):
            return None
        training = describe(replace(trainer, accelerator="auto", devices=1, num_nodes=1, logger=()))
        key = describe(self), windows.fingerprint, trainer.device.type, trainer.processes, training, code
        return None if trainer.callbacks else key


keep_old_names(__name__)
