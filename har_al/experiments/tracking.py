"""Log a trial's learning curve and training losses through Lightning's loggers."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from lightning.pytorch.loggers import CSVLogger, WandbLogger

from har_al.active import ActiveLoop
from har_al.errors import InputError
from har_al.files import write_text
from har_al.learners.logs import STEP, FitLog, logging_to
from har_al.learners.resuming import FITS
from har_al.progress import log as progress
from har_al.results import CurvePoint, Trial
from har_al.results.files import MODEL
from har_al.settings.config_file import PROVENANCE

PROJECT = "har-al"
RUN_ID = "wandb-id.txt"
"""The file, in a trial's folder, with the id of the W&B run that took the place of a deleted one."""


class _Wandb(WandbLogger):
    """A W&B logger that plots the learning curve against answers, and a fit's metrics against its steps."""

    def __init__(self, run: Any) -> None:
        super().__init__(experiment=run)
        self._by_step = {STEP}
        run.define_metric("*", step_metric="answers")
        run.define_metric(STEP)

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        """Log the metrics without `step`: W&B drops any with a lower step than it has seen, as after a resume."""
        for name in metrics.keys() - self._by_step if STEP in metrics else ():
            self._by_step.add(name)
            self.experiment.define_metric(name, step_metric=STEP)
        self.experiment.log(dict(metrics))


class Tracker:
    """Logs to a CSV file in the trial's folder, and to a Weights & Biases run if there is one."""

    def __init__(self, log: FitLog, run: Any, log_model: bool, log_memory: bool = False) -> None:
        self._log, self.run, self._log_model, self._log_memory = log, run, log_model, log_memory

    def log(self, point: CurvePoint) -> None:
        measures = {name: value for name, value in point._asdict().items() if value is not None}
        for logger in self._log.loggers:
            logger.log_metrics({name: value for name, value in measures.items() if name not in ("fold", "seed")})
            logger.save()

    def log_end(self, trial: Trial, loop: ActiveLoop) -> None:
        """Log a trial's confusion matrix, its stopping point and its model to W&B, if there is a W&B run."""
        if self.run is None:
            return
        import wandb

        self.run.summary.update({"stopped_at": trial.stopped_at, "cant_tell": trial.cant_tell})
        if trial.confusion:
            cells = [
                (true, guess)
                for true, row in enumerate(trial.confusion)
                for guess, n in enumerate(row)
                for _ in range(n)
            ]
            truth, guesses = zip(*cells, strict=True)
            chart = wandb.plot.confusion_matrix(y_true=truth, preds=guesses, class_names=loop.classes)
            self.run.log({"confusion": chart, "answers": trial.answers})
        if self._log_model:
            assert loop.out
            (loop.model if self._log_memory else replace(loop.model, memory=None)).save(loop.out / MODEL)
            self.log_checkpoint(loop.out / MODEL)

    def log_checkpoint(self, path: Path) -> None:
        if self.run is not None and self._log_model:
            self.run.log_artifact(path, name=f"model-{self.run.id}", type="model")


@contextmanager
def recording_fits(folder: Path) -> Iterator[FitLog]:
    """Within the block, fits log to a CSV file in `folder`, and keep their resumable state there until it ends."""
    with logging_to(log := FitLog(folder=folder)):
        log.loggers.append(CSVLogger(folder, name="logs"))
        yield log
    shutil.rmtree(folder / FITS, ignore_errors=True)


@contextmanager
def tracking(out: Path, folder: Path, config: dict[str, Any], **trial: int) -> Iterator[Tracker]:
    """Yield a tracker for `folder`. In W&B the trials of `out` form a group, and a resumed trial continues its run.

    W&B's own variables for the project, group, job type and name hold where they are set. A run that the user or a
    sweep's agent has begun is left alone.
    """
    with recording_fits(folder) as log, ExitStack() as stack:
        run = None
        if config["logger"] == "wandb":
            run = stack.enter_context(_own_run(out, folder, config))
            run.config.update(config | trial, allow_val_change=True)
            log.loggers.append(_Wandb(run))
        yield Tracker(log, run, config["log_model"], config["log_memory"])


def report_to_sweep(out: Path, config: dict[str, Any], points: Sequence[CurvePoint]) -> None:
    """Under the agent of a W&B sweep, give the agent's run the mean of the trials' last scores, for it to optimise."""
    if config["logger"] != "wandb" or not os.environ.get("WANDB_SWEEP_ID"):
        return
    import wandb

    last = {(point.fold, point.seed): point._asdict() for point in points}.values()
    scores = {name: [row[name] for row in last] for name in CurvePoint._fields if name not in ("fold", "seed")}
    with ExitStack() as stack:
        run = wandb.run or stack.enter_context(wandb.init(dir=out))
        run.log({name: fmean(values) for name, values in scores.items() if values and None not in values})


@contextmanager
def _own_run(out: Path, folder: Path, config: dict[str, Any]) -> Iterator[Any]:
    import wandb

    title, key, name = out.resolve().name, config[PROVENANCE]["id"], folder.name
    shared = wandb.setup().settings
    sweep, shared.sweep_id = shared.sweep_id, None  # Within a sweep, W&B gives every run the agent's id.
    start = partial(
        wandb.init,
        name=os.environ.get("WANDB_NAME") or f"{title}/{name}",
        dir=out,
        project=config["project"] or os.environ.get("WANDB_PROJECT") or PROJECT,
        group=os.environ.get("WANDB_RUN_GROUP") or f"{title}-{key}",
        job_type=os.environ.get("WANDB_JOB_TYPE"),
        resume="allow",
        reinit="create_new",
    )
    try:
        run = _continued(start, f"{key}-{name}", folder / RUN_ID)
    except wandb.Error as error:
        raise InputError(f"Weights & Biases: {error} To log without a connection, set WANDB_MODE=offline.") from error
    finally:
        shared.sweep_id = sweep
    failed = True
    try:
        yield run
        failed = False
    finally:
        run.finish(exit_code=int(failed))


def _continued(start: Callable[..., Any], first_id: str, stored: Path) -> Any:
    """Start or continue a trial's W&B run. If the server won't take its id, go on in a new run, and store that id.

    W&B never again takes the id of a deleted run. Some of its versions say so, and others only time out.
    """
    import wandb

    run_id = stored.read_text(encoding="utf-8").strip() if stored.exists() else first_id
    try:
        return start(id=run_id)
    except wandb.errors.AuthenticationError:
        raise
    except wandb.errors.CommError:
        run = start(id=f"{first_id}-{uuid.uuid4().hex[:4]}")
    write_text(stored, f"{run.id}\n")
    progress.warning("Warning: W&B won't continue the run %s. Was it deleted? The rest goes to %s.", run_id, run.id)
    return run
