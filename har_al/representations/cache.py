"""Trained weights kept on disk, so that runs on the same pool share one pretraining."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
import torch
from torch import nn

from har_al.files import cache_folder, replacing
from har_al.progress import log

_retraining = ContextVar("retraining", default=False)


@contextmanager
def retraining() -> Iterator[None]:
    """Within the block, weights are trained and stored even if the cache has them."""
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
