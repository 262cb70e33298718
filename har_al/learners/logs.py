"""Log the losses of a run's many fits as one series."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities import rank_zero_only

from har_al.deferred_calls import Call

STEP = "train_step"
"""The key under which each logged row holds the count of optimiser steps over all fits."""

_current: ContextVar["FitLog | None"] = ContextVar("fit_log", default=None)


class FitLog(Logger):
    """A logger that forwards each fit's logs to `loggers`, which outlive the fit, and counts steps across fits.

    Attributes:
        folder: Where callbacks write by default, and where long fits keep their state for resuming.
    """

    def __init__(self, *loggers: Logger, folder: Path | None = None) -> None:
        super().__init__()
        self.loggers, self.folder, self.earlier_steps = list(loggers), folder, 0
        self._attached: list[Call | Logger] = []

    def attach(self, loggers: Sequence[Call | Logger]) -> None:
        """Add the user's loggers, except those that an earlier fit has added."""
        for one in loggers:
            if one not in self._attached:
                self._attached.append(one)
                self.loggers.append(one.build(save_dir=self.folder or ".") if isinstance(one, Call) else one)

    @property
    def name(self) -> str:
        return ""

    @property
    def version(self) -> str:
        return ""

    @property
    def save_dir(self) -> str | None:
        return None if self.folder is None else str(self.folder)

    @property
    def experiment(self) -> Any:
        """The last logger's `experiment`, for a callback that logs pictures or tables."""
        return getattr(self.loggers[-1], "experiment", None) if self.loggers else None

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        step = self.earlier_steps + (step or 0) + 1
        for logger in self.loggers:
            logger.log_metrics({**metrics, STEP: step}, step)

    def log_hyperparams(self, params: Any, *args: Any, **kwargs: Any) -> None:
        """Do nothing, since the run's config already records the hyperparameters."""

    def finalize(self, status: str) -> None:
        for logger in self.loggers:
            logger.save()


def current_log() -> FitLog | None:
    return _current.get()


@contextmanager
def logging_to(log: FitLog) -> Iterator[None]:
    """Send the logs of the fits within the block to `log`.

    Lightning disables the loggers of every task of a SLURM job but the first. They are enabled here, since a process
    that gets here is rank 0 of its own run.
    """
    state = vars(rank_zero_only)
    token, rank, state["rank"] = _current.set(log), state["rank"], 0
    try:
        yield
    finally:
        _current.reset(token)
        state["rank"] = rank


class LossMonitor(Callback):
    """Logs `lr`, and as `train_loss` the mean loss since the last row, unless the module logs that name itself."""

    def __init__(self) -> None:
        self._losses: list[torch.Tensor] = []
        self._rates: list[float] = []

    def on_train_batch_start(self, trainer: Trainer, pl_module: LightningModule, batch: Any, batch_idx: int) -> None:
        self._rates = [float(group["lr"]) for optimizer in trainer.optimizers for group in optimizer.param_groups]

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        if isinstance(outputs, Mapping) and "loss" in outputs:
            self._losses.append(outputs["loss"].detach())
        every = trainer.log_every_n_steps * trainer.accumulate_grad_batches  # type: ignore[attr-defined]
        if (batch_idx + 1) % every and not trainer.is_last_batch:
            return
        row = {"lr": max(self._rates, default=0.0)}
        if self._losses and "train_loss" not in trainer.logged_metrics:
            loss = torch.stack(self._losses).mean() * trainer.accumulate_grad_batches  # Lightning had divided it.
            loss = trainer.strategy.reduce(loss, reduce_op="mean")  # A scheduler must act alike on all ranks.
            trainer.callback_metrics["train_loss"], row["train_loss"] = loss, float(loss)
        self._losses.clear()
        for logger in trainer.loggers:
            logger.log_metrics(row, trainer.global_step - 1)
