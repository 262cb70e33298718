"""Resume a fit that was interrupted."""

import hashlib
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.apply_func import apply_to_collection
from torch import Tensor

from har_al.files import replacing
from har_al.progress import log

FITS = "fits"
"""The folder, within a trial's, for the state of its long fits. It is deleted when the trial ends."""


class Resumption(Callback):
    """Saves Lightning's checkpoint, with the state of torch's generators, once `every` steps have passed.

    A fit of several epochs waits for the epoch's end, since a shuffled pass can't be resumed halfway.

    A fit's files are named by a hash of its first weights, random state and batch. Every fit of a run is seeded, so the
    same command finds them again. A long fit also saves its result, or a run with several long fits might never finish
    within a time limit.
    """

    def __init__(self, folder: Path, module: LightningModule, batches: Any, every: int) -> None:
        name = folder / FITS / first_batch_digest(batches, random_state(), module.state_dict())[:16]
        self.unfinished, self.finished = name.with_suffix(".ckpt"), name.with_suffix(".pt")
        self.every, self._saved_at = every, 0
        self._resumed: list[Tensor] = []

    def restore_result(self, module: LightningModule) -> int:
        """If this fit has finished before, load its weights into `module` and return its number of steps; else 0."""
        if not (stored := _read(self.finished)):
            return 0
        module.load_state_dict(stored["weights"])
        set_random_state(stored["random"])
        return stored["steps"]

    def keep_result(self, module: LightningModule, steps: int) -> None:
        if steps >= self.every:
            with replacing(self.finished) as scratch:
                torch.save({"weights": module.state_dict(), "random": random_state(), "steps": steps}, scratch)
            self.unfinished.unlink(missing_ok=True)

    def checkpoint(self) -> Path | None:
        """Return the checkpoint of the unfinished fit to resume from, if there is a readable one."""
        if not (stored := _read(self.unfinished)):
            return None
        log.info("Resuming the fit at step %d.", stored["global_step"])
        return self.unfinished

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        done = batch_idx + 1
        # Lightning would lose half-accumulated gradients, and a validation that is due now.
        at_rest = done % trainer.accumulate_grad_batches == 0 and done % trainer.val_check_batch  # type: ignore[operator]
        if trainer.max_epochs == 1 and at_rest and not trainer.is_last_batch:
            self._save(trainer)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if trainer.max_epochs != 1 and not trainer.should_stop:
            self._save(trainer)

    def on_save_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        checkpoint["random_state"] = random_state()

    def on_load_checkpoint(self, trainer: Trainer, pl_module: LightningModule, checkpoint: dict[str, Any]) -> None:
        self._saved_at = checkpoint["global_step"]
        set_random_state(checkpoint["random_state"])
        self._resumed = checkpoint["random_state"]

    def on_train_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Restore the random state. Opening a loader draws a number, which an unbroken fit does only between epochs."""
        if self._resumed and trainer.max_epochs == 1:
            set_random_state(self._resumed)

    def _save(self, trainer: Trainer) -> None:
        if trainer.global_step - self._saved_at >= self.every:
            self._saved_at = trainer.global_step
            trainer.save_checkpoint(scratch := self.unfinished.with_suffix(".partial"), weights_only=False)
            if trainer.is_global_zero:
                scratch.replace(self.unfinished)


def first_batch_digest(batches: Any, *more: Any) -> str:
    """A hash of a loader's length, of `more` tensors, and of the first batch. The random state is left as it was."""
    tensors: list[Tensor] = []
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())):
        apply_to_collection([*more, next(iter(batches))], Tensor, tensors.append)
    digest = hashlib.sha256(str(len(batches)).encode())
    for tensor in tensors:
        digest.update(tensor.detach().cpu().double().numpy().tobytes())
    return digest.hexdigest()


def _read(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        return torch.load(path, map_location="cpu", weights_only=True)
    except Exception:  # Damage shows as any of many errors, and so do objects that loading would have to run code for.
        log.warning("Warning: %s can't be read as plain tensors, so this fit starts over.", path)
        return None


def random_state() -> list[Tensor]:
    """The states of torch's generators: the CPU's, and the present GPU's if one is in use."""
    return [torch.get_rng_state(), *([torch.cuda.get_rng_state()] if torch.cuda.is_initialized() else [])]


def set_random_state(states: list[Tensor]) -> None:
    torch.set_rng_state(states[0].cpu())
    if states[1:] and torch.cuda.is_available():
        torch.cuda.set_rng_state(states[1].cpu())
