"""Where and how networks are trained: the settings of Lightning's Trainer."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, Literal

import torch
from lightning import Callback, LightningDataModule, LightningModule
from lightning.fabric.utilities.data import sized_len
from lightning.pytorch.loggers import Logger
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig

from har_al.deferred_calls import Call, Named
from har_al.distributed.batches import trains_locally
from har_al.distributed.ddp import GroupStrategy, LocalStrategy
from har_al.distributed.process_group import ProcessGroup, Result, current, lead
from har_al.errors import require
from har_al.learners.data import TrainingData
from har_al.learners.determinism import algorithms
from har_al.learners.fitting import FitTask
from har_al.learners.gpu_support import check_gpu_support
from har_al.learners.logs import FitLog, current_log
from har_al.learners.resuming import Resumption
from har_al.learners.shared_fit import fit_on_all_ranks

_NOT_PASSED_ON = (
    *("accelerator", "devices", "strategy", "callbacks", "logger"),
    *("compile", "checkpoint_every", "deterministic", "benchmark"),
)
"""The names of the settings that are not passed to Lightning's Trainer unchanged."""


@dataclass(frozen=True)
class TrainerSettings:
    """Settings for Lightning's Trainer. Each fit gets a new Trainer, and null leaves a setting at its usual value.

    They apply to every network and to pretraining. Several devices share the training and the predictions of networks:
    each batch is divided among them. A LightningModule of your own sees only its device's rows. Features, propagation
    and all other work run on the first device.

    Args:
        accelerator: `auto` takes a CUDA GPU where there is one.
        devices: The number of devices on each node, or a list of GPU indices. `auto` and -1 take every GPU, or one CPU
            process.
        precision: The precision that neural networks train in. On a CPU without bf16, `bf16-mixed` is much slower.
        num_nodes: How many nodes the run was started on, by srun or torchrun.
        strategy: How several devices share a step. With `auto` or `ddp`, the loss and BatchNorm see the whole batch,
            and results equal one device's except for rounding and dropout. With `ddp_local`, they see only a device's
            own rows, and the devices exchange one tensor a step.
        callbacks: Lightning callbacks. Each fit gets new ones, or from Python the given objects in their first state.
        logger: Lightning loggers for the losses, beside the run's own.
        compile: Run the training step through `torch.compile`: true, or the name of a backend.
        checkpoint_every: A fit saves its state after this many steps, or at the next epoch's end, so that the same
            command can resume it.
        max_epochs: Passes over the examples in a fit, in place of the learner's steps or epochs.
        max_steps: Optimiser steps in a fit, in place of the learner's steps or epochs.
        min_epochs: The fewest epochs before early stopping may end a fit.
        min_steps: The fewest steps before early stopping may end a fit.
        max_time: A time limit for each fit, as DD:HH:MM:SS.
        gradient_clip_val: The limit to clip gradients to.
        gradient_clip_algorithm: Whether to clip gradients by their norm or by value.
        accumulate_grad_batches: The number of batches whose gradients are summed for one optimiser step.
        limit_train_batches: The number or share of the training batches to use.
        limit_val_batches: The number or share of the validation batches to use.
        val_check_interval: The number of batches, or the share of an epoch, between validations.
        check_val_every_n_epoch: The number of epochs between validations.
        num_sanity_val_steps: The number of validation batches to try before training.
        log_every_n_steps: The number of steps between rows of the log.
        enable_progress_bar: Show Lightning's progress bar.
        enable_model_summary: Print Lightning's summary of the network.
        enable_checkpointing: Let Lightning save checkpoints of its own.
        default_root_dir: The folder that Lightning's callbacks write to.
        fast_dev_run: Run only this many batches, to find bugs.
        deterministic: Repeatable or fast, on a GPU. The default, `warn`, takes repeatable algorithms, and warns of an
            operation that has none. With true, that is an error. With false, a run takes the fastest algorithms, and
            may end differently each time.
        benchmark: Let cuDNN search for its fastest algorithms in a fit, which isn't repeatable. By default it does when
            `deterministic` is false, and it never does when that is true or `warn`.
        detect_anomaly: Turn on autograd's detection of anomalies such as NaN.
        sync_batchnorm: Use Lightning's synchronised BatchNorm.
        profiler: One of Lightning's profilers.
    """

    accelerator: Literal["auto", "cpu", "gpu", "cuda"] = "auto"
    devices: int | list[int] | Literal["auto"] = 1
    precision: Literal["32-true", "bf16-mixed", "16-mixed"] = "32-true"
    num_nodes: int = 1
    strategy: Literal["auto", "ddp", "ddp_local"] = "auto"
    callbacks: Sequence[Named] = ()
    logger: Sequence[Named] = ()
    compile: bool | str = False
    checkpoint_every: int = 500
    max_epochs: int | None = None
    max_steps: int | None = None
    min_epochs: int | None = None
    min_steps: int | None = None
    max_time: str | None = None
    gradient_clip_val: float | None = None
    gradient_clip_algorithm: Literal["norm", "value"] | None = None
    accumulate_grad_batches: int | None = None
    limit_train_batches: int | float | None = None
    limit_val_batches: int | float | None = None
    val_check_interval: int | float | None = None
    check_val_every_n_epoch: int | None = None
    num_sanity_val_steps: int | None = None
    log_every_n_steps: int | None = None
    enable_progress_bar: bool | None = None
    enable_model_summary: bool | None = None
    enable_checkpointing: bool | None = None
    default_root_dir: str | None = None
    fast_dev_run: bool | int | None = None
    deterministic: bool | Literal["warn"] | None = None
    benchmark: bool | None = None
    detect_anomaly: bool | None = None
    sync_batchnorm: bool | None = None
    profiler: Literal["simple", "advanced", "pytorch"] | None = None

    def __post_init__(self) -> None:
        if isinstance(devices := self.devices, list):
            valid = 0 < len(devices) == len(set(devices)) and min(devices) >= 0
        else:
            valid = devices in ("auto", -1) or (isinstance(devices, int) and devices > 0)
        require(valid, f"trainer.devices is a count above 0, a list of different indices, or auto, not {devices}.")
        counts = "num_nodes", "checkpoint_every", "max_epochs", "max_steps", "accumulate_grad_batches"
        for name in (*counts, "log_every_n_steps", "limit_train_batches"):
            value = getattr(self, name)
            require(value is None or value > 0, f"trainer.{name} must be above 0, not {value}.")
        if isinstance(self.compile, str):
            known = torch.compiler.list_backends(exclude_tags=())
            require(self.compile in known, f"trainer.compile is true, false or one of {', '.join(known)}.")
        for name, base, home in (("callbacks", Callback, "callbacks"), ("logger", Logger, "loggers")):
            given = getattr(self, name)
            checked = [
                one
                if isinstance(one, base)
                else Call.checked(one, f"trainer.{name}", base, f"lightning.pytorch.{home}")
                for one in (given if isinstance(given, list | tuple) else [given])
            ]
            object.__setattr__(self, name, tuple(checked))

    @property
    def processes(self) -> int:
        """The number of processes: one for each device of each node."""
        return len(self._indices) * self.num_nodes

    @property
    def device(self) -> torch.device:
        """This process's device. It is looked up on use, since settings may be made on a node without a GPU."""
        require(
            self.accelerator in ("auto", "cpu") or self._on_gpu,
            f"trainer.accelerator is '{self.accelerator}', but PyTorch finds no CUDA GPU here. Use 'auto' or 'cpu'.",
        )
        indices, group = self._indices, self._group()
        place = group.environment.local_rank() if group else 0
        require(place < len(indices), f"A node has more tasks than its {len(indices)} devices. Use --ntasks-per-node.")
        if not self._on_gpu:
            return torch.device("cpu")
        require(
            max(indices) < (found := torch.cuda.device_count()),
            f"trainer.devices is {self.devices}, but PyTorch finds {found} GPU(s) here. Each task must see them all.",
        )
        check_gpu_support(indices[place])
        return torch.device("cuda", indices[place])

    @property
    def takes_any_gpu(self) -> bool:
        """Whether the settings allow GPUs, and give only their number."""
        return self.accelerator != "cpu" and isinstance(self.devices, int) and self.devices > 0

    @property
    def hardware(self) -> str:
        """A description of the hardware that the work runs on."""
        name = f"{self.device} ({torch.cuda.get_device_name(self.device)})" if self._on_gpu else "cpu"
        fell_back = " (PyTorch finds no CUDA GPU)" if self.accelerator == "auto" and not self._on_gpu else ""
        return name + fell_back + (f", {self.processes} processes" if self.processes > 1 else "")

    def lead(self, work: Callable[[], Result]) -> Result:
        """Call `work` once, with all the devices sharing its fits and predictions.

        Under srun or torchrun every process must call this. Only rank 0 calls `work`, and all return its result. Start
        one task for each device, or one for each node, which then starts the rest. `MASTER_ADDR` and `MASTER_PORT`
        choose where they meet. A rank that fails passes its error to rank 0, which ends the run. torchrun turns exit
        status 2 into 1.
        """

        def on_devices() -> Result:
            self._take_device()
            if group := self._group():
                group.everywhere(lambda _: self._take_device(), lambda _: None)
            with algorithms(self._deterministic):
                return work()

        if self.processes == 1 or current():
            return on_devices()
        return lead(on_devices, len(self._indices), self.num_nodes, "nccl" if self._on_gpu else "gloo")

    def fit(
        self,
        module: LightningModule,
        data: Any,
        *,
        validation: Sequence[Any] = (),
        epochs: int | None = None,
        callbacks: Sequence[Callback] = (),
    ) -> None:
        """Train `module` on `epochs` passes over `data`, by default one, and leave it on `device`, ready to predict.

        On several devices, every rank gets a copy of the module and each whole batch, which its training step splits.
        With `ddp_local`, the loaders of har-al give it only its own rows.

        Args:
            data: A datamodule, or a loader. Resuming and several devices need it to have a length.
            validation: Batches to validate on: after each epoch, or twenty times in a fit without `epochs`.
            callbacks: The learner's own, beside those of the settings.
        """
        log, group = current_log() or FitLog(), self._group()
        log.attach(self.logger)
        # Someone else's datamodule may need the Trainer to set it up, and is then left to it.
        opened = isinstance(data, TrainingData) or (group and isinstance(data, LightningDataModule))
        batches = data.train_dataloader() if opened else data
        count, folder = sized_len(batches), log.folder
        resumption = Resumption(folder, module, batches, self.checkpoint_every) if folder and count else None
        if not (steps := resumption.restore_result(module) if resumption else 0):
            checkpoint = resumption.checkpoint() if resumption else None
            every = [*self.callbacks, *callbacks, *filter(None, [resumption])]
            fit = FitTask(module, count, validation, epochs, every, self.compile, checkpoint)
            if group:
                steps = fit_on_all_ranks(group, self._run, fit, batches, log, self.strategy == "ddp_local")
            else:
                steps = self._run(fit, data, log)
            if resumption:
                resumption.keep_result(module, steps)
        log.earlier_steps += steps
        module.to(self.device).eval()

    def _run(self, fit: FitTask, data: LightningDataModule | Iterable[Any], log: FitLog) -> int:
        given = {field.name: getattr(self, field.name) for field in fields(self) if field.name not in _NOT_PASSED_ON}
        group = self._group()
        if self._deterministic is not None:
            given["benchmark"] = not self._deterministic and self.benchmark is not False
        with algorithms(self._deterministic):
            return fit.run(
                data,
                log,
                {name: value for name, value in given.items() if value is not None},
                accelerator=self.device.type,
                devices=self._indices if self._on_gpu else len(self._indices),
                strategy=(LocalStrategy if trains_locally() else GroupStrategy)(group) if group else "auto",
                plugins=None if group else LightningEnvironment(),  # Runs that share a SLURM job are independent.
            )

    @property
    def _deterministic(self) -> bool | Literal["warn"] | None:
        return False if self.deterministic is None and self.benchmark else self.deterministic

    @property
    def _on_gpu(self) -> bool:
        return self.accelerator != "cpu" and torch.cuda.is_available()

    @property
    def _indices(self) -> list[int]:
        if isinstance(self.devices, list):
            return self.devices
        every = torch.cuda.device_count() if self._on_gpu else 1
        return list(range(self.devices if isinstance(self.devices, int) and self.devices > 0 else every))

    def _group(self) -> ProcessGroup | None:
        if self.processes == 1:
            return None
        require(
            (group := current()) and group.size == self.processes,
            f"The trainer asks for {self.processes} devices, which only `run`, `train` and `pretrain` start by "
            "themselves. Give one device, or in Python put the work in a function and call trainer.lead(function).",
        )
        return group

    def _take_device(self) -> None:
        if (device := self.device).type == "cuda":
            torch.cuda.set_device(device)


def one_cycle(module: LightningModule, learning_rate: float, weight_decay: float) -> OptimizerLRSchedulerConfig:
    """Configure AdamW for the unfrozen weights, with a one-cycle learning rate schedule over the Trainer's steps."""
    weights = [weight for weight in module.parameters() if weight.requires_grad]
    optimizer = torch.optim.AdamW(weights, weight_decay=weight_decay)
    steps = int(module.trainer.estimated_stepping_batches)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, learning_rate, total_steps=steps + 1)
    return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch within the block, and restore the caller's random state and settings afterwards."""
    with torch.random.fork_rng(devices=range(torch.cuda.device_count())), algorithms(None):
        # Seeding accelerators takes a millisecond even where there are none.
        (torch if torch.accelerator.is_available() else torch.default_generator).manual_seed(seed)
        yield
