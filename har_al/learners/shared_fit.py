"""Run one fit on all the ranks of a process group."""

import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer

from har_al.distributed.batches import training_locally
from har_al.distributed.ddp import Relay
from har_al.distributed.pickling import dumps, loads
from har_al.distributed.process_group import ProcessGroup
from har_al.learners.data import RepeatableLoader
from har_al.learners.fitting import FitTask
from har_al.learners.logs import FitLog
from har_al.learners.resuming import first_batch_digest, random_state, set_random_state
from har_al.progress import log as progress


def fit_on_all_ranks(
    group: ProcessGroup,
    run: Callable[[FitTask, Any, FitLog], int],
    fit: FitTask,
    batches: Any,
    log: FitLog,
    local: bool,
) -> int:
    """Have every rank call `run`, and return rank 0's number of steps.

    Each rank gets a copy of the loader and of rank 0's random state, and so draws the batches by itself. If the loader
    can't be copied, or its copies draw different first batches, rank 0 sends each batch instead.

    Args:
        local: Each rank is to draw only its own rows, and to train on those alone.
    """
    packed = group.replicas.pack(batches) if isinstance(batches, RepeatableLoader) else None
    state, length, folder, is_copied = random_state(), len(batches), log.folder, packed is not None
    checkpoint = fit.checkpoint.read_bytes() if fit.checkpoint else None  # Nodes may have no folder in common.
    fit = replace(fit, callbacks=[_OwnRandomNumbers(), *fit.callbacks])

    def take_part(group: ProcessGroup, fit: FitTask, batches: Any, log: FitLog) -> int:
        set_random_state(state)
        draws = is_copied and group.agrees(first_batch_digest(batches))
        if local and not (draws or group.rank):
            _warn_of_relay()
        with training_locally(draws and local):
            data = _CommonDraws(group, batches) if draws else Relay(group, length, () if group.rank else batches)
            return run(fit, data, log)

    def follow(group: ProcessGroup) -> int:
        with _as_file(checkpoint) as path:
            copy = packed and group.replicas.receive(packed)
            return take_part(group, replace(fit, checkpoint=path), copy, FitLog(folder=folder))

    def lead(group: ProcessGroup) -> int:
        if packed:
            group.replicas.send(packed)
        return take_part(group, fit, batches, log)

    return group.everywhere(follow, lead)


@cache
def _warn_of_relay() -> None:
    progress.warning("Warning: the other devices can't draw from a loader, so its fits use ddp and not ddp_local.")


@contextmanager
def _as_file(content: bytes | None) -> Iterator[Path | None]:
    if content is None:
        yield None
        return
    with tempfile.TemporaryDirectory(prefix="har-al-") as folder:
        (path := Path(folder) / "resumed.ckpt").write_bytes(content)
        yield path


class _CommonDraws:
    """A loader that every rank draws from with rank 0's random numbers, whatever a callback draws in between."""

    def __init__(self, group: ProcessGroup, loader: RepeatableLoader) -> None:
        self.group, self.loader = group, loader
        self._opened: Iterator[Any] | None = None

    def __len__(self) -> int:
        return len(self.loader)

    def __iter__(self) -> Iterator[Any]:
        """Open the loader now and only once an epoch, as on one device, since opening it draws a number."""
        if self._opened is None:
            self._opened = iter(self.loader)
        return self._drawn(self._opened)

    def _drawn(self, batches: Iterator[Any]) -> Iterator[Any]:
        self._opened = None
        set_random_state(loads(self.group.broadcast(dumps(random_state()))))
        for batch in batches:
            common = random_state()
            yield batch
            set_random_state(common)


class _OwnRandomNumbers(Callback):
    """Gives each rank random numbers of its own within a step, as for dropout, and the common ones between steps.

    The common state is therefore all that a checkpoint needs to hold.
    """

    def __init__(self) -> None:
        self._common: list[torch.Tensor] = []

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        self._common = random_state()
        place = repr((trainer.current_epoch, batch_idx, trainer.global_rank)).encode()
        seed = zlib.crc32(torch.cat(self._common).numpy().tobytes() + place)
        torch.default_generator.manual_seed(seed)
        if self._common[1:]:
            torch.cuda.manual_seed(seed)

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        set_random_state(self._common)
