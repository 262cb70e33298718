"""Submit jobs as SLURM arrays with submitit, and follow them in the queue."""

import io
import os
import re
import shutil
import subprocess
import time
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import redirect_stderr, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from har_al.errors import InputError, require
from har_al.files import write_text
from har_al.jobs.job import Job, SlurmTask
from har_al.jobs.settings import Slurm
from har_al.progress import log

FOLDER, JOB_ID = "slurm", "job.id"

LARGEST_ARRAY = 1000
"""The most jobs in one array, which is SLURM's limit unless its MaxArraySize was changed."""

_WHEREABOUTS = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_CLUSTERS")
_LONGEST_PAUSE = 60.0
_PATIENCE = 10


@dataclass(frozen=True)
class Cluster:
    """Submits and tracks one folder's SLURM jobs. All are called `name`, so a reused job id is never taken for ours.

    States come from squeue. submitit would ask sacct, which fails on a cluster without accounting.
    """

    options: Slurm
    out: Path
    name: str
    workers: int | None

    def check(self, jobs: Collection[Job]) -> None:
        require(find_spec("submitit"), "SLURM needs har-al's `slurm` extra: pip install 'har-al[slurm]'.")
        require(
            all(map(shutil.which, ("sbatch", "squeue", "srun"))),
            "There is no SLURM here: sbatch, squeue and srun are not all found. To run here, add --local true.",
        )
        require(
            str(self.out).isprintable() and not re.search(r"""[%\\'"]""", str(self.out)),
            f"SLURM can't write logs to a path with quotes, % or \\ in it, such as {self.out}. Choose another --out.",
        )
        for job in jobs:
            require(job.devices, f"'{job.name}' gets a task for each device, so give trainer.devices as a number.")

    def wait(self, jobs: Collection[Job]) -> None:
        """Wait until none of the jobs is in the queue. A busy or restarting controller gets some minutes to answer."""
        began, failures, before = time.monotonic(), 0, None
        while True:
            try:
                left, failures = len(self.queued(jobs)), 0
            except InputError:
                if (failures := failures + 1) > _PATIENCE:
                    raise
                time.sleep(_LONGEST_PAUSE)
                continue
            if not left:
                return
            if left != before:
                log.info("%d of %d jobs are in the queue. Ctrl-C leaves them there.", left, len(jobs))
            before = left
            time.sleep(min(_LONGEST_PAUSE, 1 + (time.monotonic() - began) / 30))

    def queued(self, jobs: Collection[Job]) -> dict[Job, str]:
        """SLURM's id for each of these jobs that is waiting, running or being requeued."""
        command = ["squeue", "--all", "--array", "--noheader", "--format=%i", f"--name={self.name}"]
        answer = subprocess.run(command, capture_output=True, text=True, errors="replace")
        require(answer.returncode == 0, f"squeue failed: {' '.join(answer.stderr.split())}. Try again later.")
        listed, ids = set(answer.stdout.split()), {}
        for job in jobs:
            with suppress(FileNotFoundError):
                ids[job] = (job.folder / JOB_ID).read_text(encoding="utf-8").strip()
        return {job: one for job, one in ids.items() if one in listed}

    def submit(self, jobs: Sequence[Job], after: Collection[Job]) -> None:
        """Submit one array for each count of nodes and tasks, since an array's jobs all get the same resources."""
        shapes, arrays = defaultdict(list), {one.partition("_")[0] for one in self.queued(after).values()}
        for job in jobs:
            shapes[job.nodes, job.devices].append(job)
        for alike in shapes.values():
            for at in range(0, len(alike), LARGEST_ARRAY):
                self._array(alike[at : at + LARGEST_ARRAY], sorted(arrays))

    def _array(self, jobs: Sequence[Job], after: Sequence[str]) -> None:
        import submitit

        options, cpus = self.options, self.options.cpus_per_task
        executor = submitit.SlurmExecutor(self.out / FOLDER, max_num_timeout=options.timeouts)
        executor.update_parameters(
            job_name=self.name,
            time=options.minutes,
            nodes=jobs[0].nodes,
            ntasks_per_node=jobs[0].devices,
            cpus_per_task=cpus,
            srun_args=[f"--cpus-per-task={cpus}"],  # Some releases of srun don't take it over from sbatch.
            array_parallelism=self.workers or len(jobs),
            dependency=":".join(["afterany", *after]) if after else None,
            setup=options.setup,
            stderr_to_stdout=True,
            wckey=None,
            additional_parameters={"requeue": True} | options.sbatch_options,
        )
        for job in jobs:
            job.write_inputs()
        whereabouts = {name: os.environ[name] for name in _WHEREABOUTS if name in os.environ}
        try:
            with submitit.helpers.clean_env(), redirect_stderr(io.StringIO()):  # Of a job that we may be in ourselves.
                os.environ.update(whereabouts)
                submitted = executor.map_array(SlurmTask(), jobs, [cpus] * len(jobs))
        except submitit.core.utils.FailedJobError as error:
            raise InputError(f"SLURM refused the jobs: {' '.join(str(error).split())}. Mend `slurm`.") from error
        for job, one in zip(jobs, submitted, strict=True):
            write_text(job.folder / JOB_ID, f"{one.job_id}\n")
            job.note(f"Submitted as job {one.job_id}. What SLURM says of it is in {self.out / FOLDER}.")
