"""Label a summary's files in parallel, on this machine or as SLURM arrays."""

import hashlib
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from har_al.files import DiskFullError
from har_al.jobs.job import Job
from har_al.jobs.launcher import Launcher
from har_al.measures import Sleep
from har_al.models import Model
from har_al.progress import log
from har_al.study.file_results import FileTask, Result
from har_al.study.settings import SummarySettings

JOBS, TASKS = "jobs", "tasks.pickle"

BATCH = 200_000_000
"""Bytes of files for one process, enough to make its start-up time small. A larger file gets its own process."""
WORTH_SHARING = 50_000_000
"""Bytes. Less data than this is labelled in this process, which is quicker than starting others."""


@dataclass(frozen=True)
class Workers:
    """Runs file tasks in parallel. `checkpoint` is a copy of the model, which doesn't change while they run."""

    model: Model
    checkpoint: Path
    settings: SummarySettings

    def complete(self, tasks: Sequence[FileTask]) -> list[tuple[FileTask, Result]] | None:
        """Run the unfinished tasks, and return every task with its result; None if some are left in SLURM's queue."""
        waiting = _undone(tasks)
        log.info("%d of %d files are new, changed or unfinished.", len(waiting), len(tasks))
        folder = self.checkpoint.parent.resolve()
        key = hashlib.sha256(bytes(folder)).hexdigest()[:8]
        launcher = Launcher.of(self.settings, folder / JOBS, key, torch.cuda.device_count())
        if self.settings.local:
            self._here(launcher, tasks, waiting)
        elif waiting:
            self._one_job_each(launcher, waiting)
        done = [(task, result) for task in tasks if (result := task.result())]
        return done if len(done) == len(tasks) else None

    def _here(self, launcher: Launcher, tasks: Sequence[FileTask], waiting: Sequence[FileTask]) -> None:
        # Settled by all the tasks, so that a resumed summary has as many threads, and rounds as it would have.
        size = sum(task.source.size for task in tasks)
        workers = min(launcher.workers or 1, len(tasks)) if self.settings.workers or size > WORTH_SHARING else 1
        if workers <= 1:
            for done, task in enumerate(waiting, start=1):
                attempt(task, self.model, self.settings)
                log.info("[%d/%d] %s", done, len(waiting), task.source.name)
            return
        launcher = replace(launcher, workers=workers)
        launcher.submit([*self._jobs(waiting, min(BATCH, size // workers))])
        self._one_job_each(launcher, _undone(waiting))  # A file that crashed its process must not take others with it.

    def _one_job_each(self, launcher: Launcher, tasks: Sequence[FileTask]) -> None:
        """Run each task as a job of its own, unless it is queued already. A crash becomes that file's problem."""
        jobs = self._jobs(tasks, 0)
        launcher.check(jobs)
        launcher.submit(launcher.unstarted(jobs, lambda job: not _undone(jobs[job])))
        for job in jobs if launcher.wait(jobs) else ():
            for task in _undone(jobs[job]):
                task.store(Result(problems={task.source.name: f"Its process ended early. {job.last_log_line()}"}))

    def _jobs(self, tasks: Sequence[FileTask], size: int) -> dict[Job, list[FileTask]]:
        """Group consecutive tasks into jobs of `size` bytes or just over."""
        groups: list[list[FileTask]] = []
        filled = size
        for task in tasks:
            if filled >= size:
                groups.append([])
                filled = 0
            groups[-1].append(task)
            filled += task.source.size
        return {self._job(group): group for group in groups}

    def _job(self, tasks: Sequence[FileTask]) -> Job:
        name = tasks[0].source.name + (f" and {len(tasks) - 1} more" if tasks[1:] else "")
        folder = (self.checkpoint.parent / JOBS / tasks[0].key).resolve()
        work = pickle.dumps((tasks, self.checkpoint.resolve(), _for_workers(self.settings)))
        arguments = f"{__package__}.worker", str(folder / TASKS)
        return Job(name, folder, arguments, {TASKS: work}, takes_any_gpu=self.settings.trainer.takes_any_gpu)


def _for_workers(settings: SummarySettings) -> SummarySettings:
    """Leave out the measures, which a worker doesn't need and may not be able to import."""
    return replace(settings, measures=(), sleep=Sleep(), intensity=None, steps=None)


def attempt(task: FileTask, model: Model, settings: SummarySettings) -> None:
    """Run a file's task. Any error except a full disk is stored as that file's problem, so that the others go on."""
    try:
        task.run(model, settings.trainer)
    except DiskFullError:
        raise
    except Exception as error:
        log.debug("%s failed.", task.source.name, exc_info=True)
        task.store(Result(problems={task.source.name: f"It could not be labelled ({type(error).__name__}: {error})."}))


def _undone(tasks: Sequence[FileTask]) -> list[FileTask]:
    return [task for task in tasks if task.result() is None]
