"""Jobs as processes on this machine."""

import os
import subprocess
import time
from collections import deque
from collections.abc import Sequence

from har_al.errors import require
from har_al.progress import log
from har_al.sweeps.jobs import Job
from har_al.sweeps.plan import Plan

MOST_WORKERS = 4
"""The default limit on workers, since each holds the data and PyTorch in its own memory."""


def check_local(plan: Plan) -> None:
    for job in plan.jobs:
        require(job.nodes == 1, f"'{job.name}' asks for {job.nodes} nodes. That needs `slurm` in the sweep's file.")


def run_here(plan: Plan, workers: int | None) -> None:
    """Run the jobs on this machine. Each gets the same threads however few are left, so resumed runs repeat exactly."""
    workers = workers or usual_workers()
    jobs = [job for job in plan.jobs if not job.finished]
    for stage in (plan.preparations(jobs) if workers > 1 else [], jobs):
        run_all(stage, workers, cores() // workers)


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def usual_workers() -> int:
    return min(cores(), MOST_WORKERS)


def run_all(jobs: Sequence[Job], workers: int, cores_each: int) -> None:
    """Run each job to its end, so many at a time."""
    waiting, running = deque(jobs), dict[Job, subprocess.Popen[bytes]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                job = waiting.popleft()
                job.lay_out()
                running[job] = job.start(threads=max(1, cores_each // (job.devices or 1)))
            time.sleep(0.05)
            for job in [job for job, process in running.items() if process.poll() is not None]:
                job.end(running.pop(job).returncode)
                ended, ending = len(jobs) - len(waiting) - len(running), "finished" if job.finished else "FAILED"
                log.info("[%d/%d] %s %s", ended, len(jobs), job.name, ending)
    finally:
        for process in running.values():
            process.terminate()
        for process in running.values():
            process.wait()
