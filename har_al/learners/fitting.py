"""Run each fit under a new Lightning Trainer. A used Trainer keeps its step count, and would train no further."""

import copy
import logging
import signal
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, ModelSummary, ProgressBar
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from har_al.deferred_calls import Call
from har_al.errors import InputError
from har_al.learners.logs import FitLog, LossMonitor, logging_to

VALIDATIONS = 20
LOG_EVERY = 20


@dataclass(frozen=True)
class FitTask:
    """The module and settings of one fit, as sent to each rank, without the batches. See `TrainerSettings.fit`."""

    module: LightningModule
    batches: int | None
    validation: Sequence[Any]
    epochs: int | None
    callbacks: Sequence[Callback | Call]
    compile: bool | str
    checkpoint: Path | None

    def run(self, data: Any, log: FitLog, given: dict[str, Any], **placement: Any) -> int:
        """Run the fit, and return the number of optimiser steps. The user's `given` arguments override the defaults."""
        callbacks = [one.build() if isinstance(one, Call) else one for one in self.callbacks]
        if not self.validation:  # Early rounds have no answer to spare.
            callbacks = [one for one in callbacks if not str(getattr(one, "monitor", "")).startswith("val")]
        arguments = self._defaults(callbacks, given) | given | placement
        with _quiet_lightning(arguments), logging_to(log), _restoring(callbacks), _compiled(self.module, self.compile):
            try:
                trainer = Trainer(**arguments, logger=log, callbacks=[LossMonitor(), *callbacks])
                with _interruptible(trainer):
                    validation = _Batches(self.validation) if self.validation else None
                    trainer.fit(self.module.train(), data, validation, ckpt_path=self.checkpoint)
            except (MisconfigurationException, ValueError) as error:
                if isinstance(error, ValueError) and not any(f"`{name}`" in str(error) for name in given):
                    raise
                raise InputError(f"Lightning refuses the settings: {str(error).strip()}") from error
            finally:
                self.module.trainer = None
        return trainer.global_step

    def _defaults(self, callbacks: list[Callback], given: dict[str, Any]) -> dict[str, Any]:
        def has(kind: type) -> bool:
            return any(isinstance(one, kind) for one in callbacks)

        steps = self.batches // given.get("accumulate_grad_batches", 1) if self.batches else LOG_EVERY
        return {
            "max_epochs": -1 if "max_steps" in given else self.epochs or 1,
            "log_every_n_steps": max(1, min(LOG_EVERY, steps, given.get("max_steps", LOG_EVERY))),
            "val_check_interval": 1 / VALIDATIONS if self.validation and not self.epochs else 1.0,
            "num_sanity_val_steps": 0,
            "enable_checkpointing": has(Checkpoint),
            "enable_progress_bar": has(ProgressBar),
            "enable_model_summary": has(ModelSummary),
        }


class _Batches:
    """Wraps a list of batches, which Lightning would otherwise take for a list of loaders."""

    def __init__(self, batches: Sequence[Any]) -> None:
        self.batches = batches

    def __len__(self) -> int:
        return len(self.batches)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.batches)


@contextmanager
def _restoring(callbacks: Sequence[Callback]) -> Iterator[None]:
    """Reset callbacks that monitor a score afterwards, or one fit's best score would stop the next fit early."""
    states = [(one, copy.deepcopy(one.state_dict())) for one in callbacks if hasattr(one, "monitor")]
    try:
        yield
    finally:
        for callback, state in states:
            callback.load_state_dict(state)


@contextmanager
def _compiled(module: LightningModule, backend: bool | str) -> Iterator[None]:
    if backend:
        chosen = "inductor" if backend is True else backend
        vars(module)["training_step"] = torch.compile(module.training_step, backend=chosen)
    try:
        yield
    finally:
        if backend:
            del vars(module)["training_step"]


@contextmanager
def _interruptible(trainer: Trainer) -> Iterator[None]:
    """Let a signal end a fit as it ends other work. Lightning would exit with 1 on Ctrl-C, and with 0 on SIGTERM."""
    try:
        yield
    except SystemExit as ending:
        if isinstance(ending.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        if not trainer.received_sigterm:
            raise
    if trainer.received_sigterm:
        raise SystemExit(128 + signal.SIGTERM)


@contextmanager
def _quiet_lightning(arguments: dict[str, Any]) -> Iterator[None]:
    """Hide the banner and tips that Lightning would repeat every round. Reports that the user asked for still show."""
    reports = "profiler" in arguments or arguments["enable_model_summary"]
    logger = logging.getLogger("lightning.pytorch.utilities.rank_zero" if reports else "lightning.pytorch")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        logger.setLevel(level)
