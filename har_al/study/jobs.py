"""Process files in parallel, on this machine or as SLURM arrays, with the job runners of `sweeps`."""

import hashlib
import pickle
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from har_al.files import replacing
from har_al.models import Model
from har_al.progress import log
from har_al.study.file_results import FileTask, Result
from har_al.study.settings import SummarySettings
from har_al.sweeps.jobs import Job
from har_al.sweeps.local import cores, run_all, usual_workers
from har_al.sweeps.slurm import Cluster

JOBS, TASKS = "jobs", "tasks.pickle"

BATCH = 200_000_000
"""Bytes of files for one process, enough to make its start-up time small. A larger file gets its own process."""
WORTH_SHARING = 50_000_000
"""Bytes. Less data than this is labelled in this process, which is quicker than starting others."""


@dataclass(frozen=True, eq=False)
class Batch(Job):
    """The tasks for one process."""

    work: tuple[Sequence[FileTask], Path, SummarySettings] | None = None

    @property
    def command(self) -> list[str]:
        return [sys.executable, "-P", "-u", "-m", f"{__package__}.worker", str(self.folder / TASKS)]

    def lay_out(self) -> None:
        with replacing(self.folder / TASKS) as scratch:
            scratch.write_bytes(pickle.dumps(self.work))


@dataclass(frozen=True)
class Workers:
    """Runs tasks in parallel. `checkpoint` is a copy of the model, which doesn't change while they run."""

    model: Model
    checkpoint: Path
    settings: SummarySettings

    def complete(self, tasks: Sequence[FileTask]) -> list[tuple[FileTask, Result]] | None:
        """Do those tasks that are not done, and return each with its result; None if some are left in SLURM's queue."""
        waiting = _undone(tasks)
        log.info("%d of %d files are new, changed or unfinished.", len(waiting), len(tasks))
        if self.settings.local:
            self._here(tasks, waiting)
        elif waiting:
            self._on_slurm(waiting)
        done = [(task, result) for task in tasks if (result := task.result())]
        return done if len(done) == len(tasks) else None

    def _here(self, tasks: Sequence[FileTask], waiting: Sequence[FileTask]) -> None:
        # Settled by all the tasks, so that a resumed summary has as many threads, and rounds as it would have.
        size = sum(task.source.size for task in tasks)
        workers = min(self.settings.workers or (usual_workers() if size > WORTH_SHARING else 1), len(tasks))
        if workers <= 1:
            for done, task in enumerate(waiting, start=1):
                attempt(task, self.model, self.settings)
                log.info("[%d/%d] %s", done, len(waiting), task.source.name)
            return
        run_all(self._batches(waiting, min(BATCH, size // workers)), workers, cores() // workers)
        alone = self._batches(_undone(waiting), 0)  # A file that crashed its process must not take others with it.
        run_all(alone, workers, cores() // workers)
        _note_crashes(alone)

    def _on_slurm(self, tasks: Sequence[FileTask]) -> None:
        """Each file is a job of its own. Those that an earlier call queued are not submitted again."""
        folder, options = self.checkpoint.parent.resolve(), self.settings.slurm
        name = f"har-al-{hashlib.sha256(str(folder).encode(errors='replace')).hexdigest()[:8]}"
        cluster = Cluster(options, folder / JOBS, name, self.settings.workers)
        cluster.check_available()
        batches = self._batches(tasks, 0)
        queued = cluster.queued(batches)  # Asked first: a job that leaves the queue after this has stored its result.
        new = [one for one, task in zip(batches, tasks, strict=True) if one not in queued and not task.result()]
        cluster.submit_arrays(new, after=[])
        log.info("Submitted %d files; %d were in the queue already. Their name there: %s", len(new), len(queued), name)
        if options.wait:
            cluster.wait(batches)
            _note_crashes(batches)

    def _batches(self, tasks: Sequence[FileTask], size: int) -> list[Batch]:
        """Consecutive tasks, with `size` bytes or just over in each batch."""
        groups: list[list[FileTask]] = []
        filled = size
        for task in tasks:
            if filled >= size:
                groups.append([])
                filled = 0
            groups[-1].append(task)
            filled += task.source.size
        return [
            Batch(
                name=group[0].source.name + (f" and {len(group) - 1} more" if group[1:] else ""),
                folder=(self.checkpoint.parent / JOBS / group[0].key).resolve(),
                settings="",
                budget=0,
                work=(group, self.checkpoint.resolve(), self.settings),
            )
            for group in groups
        ]


def attempt(task: FileTask, model: Model, settings: SummarySettings) -> None:
    """Run the task. Whatever goes wrong with one file is reported as its problem, and the others go on."""
    try:
        task.run(model, settings.trainer)
    except Exception as error:
        log.debug("%s failed.", task.source.name, exc_info=True)
        task.store(Result(problems={task.source.name: f"It could not be labelled ({type(error).__name__}: {error})."}))


def _undone(tasks: Sequence[FileTask]) -> list[FileTask]:
    return [task for task in tasks if task.result() is None]


def _note_crashes(batches: Sequence[Batch]) -> None:
    for batch in batches:
        for task in _undone(batch.work[0] if batch.work else ()):
            task.store(Result(problems={task.source.name: f"Its process ended early. {batch.last_words()}"}))
