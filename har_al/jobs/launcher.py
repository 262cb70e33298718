"""Start jobs and wait for them, on this machine or on SLURM."""

import os
import subprocess
import time
from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from har_al.errors import require
from har_al.jobs.job import VISIBLE_GPUS, Job
from har_al.jobs.settings import JobSettings
from har_al.jobs.slurm import Cluster
from har_al.progress import log

MOST_WORKERS = 4
"""The default limit on workers, unless there are more GPUs. Each holds the data and PyTorch in its own memory."""


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Launcher:
    """Runs jobs, `workers` at a time: on a `cluster` if it has one, and else on this machine and its `gpus`."""

    workers: int | None
    cluster: Cluster | None = None
    gpus: int = 0

    @classmethod
    def of(cls, settings: JobSettings, folder: Path, key: str, gpus: int = 0) -> "Launcher":
        """Make the launcher that the settings ask for. SLURM logs to `folder`, and names the jobs after `key`."""
        if settings.local:
            return cls(settings.workers or min(cores(), max(MOST_WORKERS, gpus)), gpus=gpus)
        return cls(settings.workers, Cluster(settings.slurm, folder, f"har-al-{key}", settings.workers))

    def check(self, jobs: Collection[Job]) -> None:
        """Raise an `InputError` if these jobs can't be run here."""
        if self.cluster:
            self.cluster.check(jobs)
        for job in jobs:
            require(self.cluster or job.nodes == 1, f"'{job.name}' asks for {job.nodes} nodes. That needs `slurm`.")

    def queued(self, jobs: Collection[Job]) -> Collection[Job]:
        return self.cluster.queued(jobs) if self.cluster else ()

    def unstarted(self, jobs: Collection[Job], is_done: Callable[[Job], object]) -> list[Job]:
        """The jobs that are neither in the queue nor done."""
        queued = self.queued(jobs)  # Asked first: a job that leaves the queue after this has stored its result.
        return [job for job in jobs if job not in queued and not is_done(job)]

    def submit(self, jobs: Sequence[Job], after: Collection[Job] = ()) -> None:
        """Queue the jobs to start once those of `after` have left the queue. On this machine, run them to their end."""
        if self.cluster:
            self.cluster.submit(jobs, after)
            if jobs:
                log.info("Submitted %d jobs. Their name in the queue: %s", len(jobs), self.cluster.name)
        else:
            _run_here(jobs, self.workers or 1, self.gpus)

    def wait(self, jobs: Collection[Job]) -> bool:
        """Wait until none of the jobs is in the queue, unless `slurm.wait` is false. Returns whether it waited."""
        if self.cluster and self.cluster.options.wait:
            self.cluster.wait(jobs)
        return not self.cluster or self.cluster.options.wait


def _gpu_names(count: int) -> list[str]:
    """The names by which another process finds the GPUs that this one sees. A scheduler may have given it only some."""
    given = os.environ.get(VISIBLE_GPUS)
    return [name.strip() for name in given.split(",")][:count] if given else [str(index) for index in range(count)]


def _run_here(jobs: Sequence[Job], workers: int, gpus: int) -> None:
    """Run each job to its end, on the GPUs with the fewest jobs.

    Each gets the same threads however few are left, so resumed work repeats exactly.
    """
    names, taken = _gpu_names(gpus), dict[Job, list[str]]()
    waiting, running = deque(jobs), dict[Job, subprocess.Popen[bytes]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.popleft()
                job.write_inputs()
                load = Counter(name for other in running for name in taken[other])
                taken[job] = sorted(names, key=load.__getitem__)[: job.devices] if job.takes_any_gpu else []
                running[job] = job.start(max(1, cores() // workers // (job.devices or 1)), taken[job])
            time.sleep(0.05)
            for job in [job for job, process in running.items() if process.poll() is not None]:
                job.end(status := running.pop(job).returncode)
                ended = len(jobs) - len(waiting) - len(running)
                log.info("[%d/%d] %s %s", ended, len(jobs), job.name, "FAILED" if status else "finished")
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()
