"""A job: one Python process, with a folder for its input and its log."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from har_al.files import replacing, write_text

FINISHED, LOG = "finished", "job.log"
VISIBLE_GPUS = "CUDA_VISIBLE_DEVICES"

_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS")
_TAIL = 4096


@dataclass(frozen=True, eq=False)
class Job:
    """A Python module to run in a process of its own.

    Attributes:
        arguments: The module's name and its arguments.
        inputs: The files to write into `folder` first, by name.
        mark: The text to write to the file `FINISHED` when the process succeeds.
        devices: The number of processes on each node. None for as many as the node has GPUs.
        environment: Environment variables for the process. Those that the user has set take precedence.
        takes_any_gpu: Whether a launcher may choose its GPUs, since its settings give only their number.
    """

    name: str
    folder: Path
    arguments: Sequence[str]
    inputs: Mapping[str, bytes]
    mark: str = ""
    devices: int | None = 1
    nodes: int = 1
    environment: dict[str, str] = field(default_factory=dict)
    takes_any_gpu: bool = False

    def write_inputs(self) -> None:
        (self.folder / FINISHED).unlink(missing_ok=True)
        for name, content in self.inputs.items():
            with replacing(self.folder / name) as scratch:
                scratch.write_bytes(content)

    def start(self, threads: int, gpus: Sequence[str] = ()) -> subprocess.Popen[bytes]:
        """Start the process. If `gpus` names any, it sees only those."""
        count = os.environ.get(_THREADS[0], str(threads))
        environment = dict.fromkeys(_THREADS, count) | self.environment | dict(os.environ)
        environment |= {VISIBLE_GPUS: ",".join(gpus)} if gpus else {}
        command = [sys.executable, "-P", "-u", "-m", *self.arguments]  # -P: a user's random.py must not hide Python's.
        with (self.folder / LOG).open("ab") as log:
            return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def end(self, status: int) -> None:
        if status == 0:
            write_text(self.folder / FINISHED, f"{self.mark}\n")
        elif status < 0:
            self.note(f"Ended by signal {-status} ({signal.strsignal(-status)}).")

    def note(self, line: str) -> None:
        with (self.folder / LOG).open("a", encoding="utf-8") as log:
            print(line, file=log)

    def last_log_line(self) -> str:
        with suppress(OSError, IndexError), (self.folder / LOG).open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL))
            return log.read().decode(errors="replace").strip().splitlines()[-1]
        return "It left no log."


class SlurmTask:
    """The callable that submitit runs in each task of a job. It starts the process and waits for it."""

    def __call__(self, job: Job, threads: int) -> None:
        status = job.start(threads).wait()
        if os.environ["SLURM_PROCID"] == "0":
            job.end(status)
        if status:
            raise SystemExit(f"The job failed: see {job.folder / LOG}.")

    def checkpoint(self, job: Job, threads: int) -> object:
        """Have submitit requeue a job that runs out of time. The job resumes from its folder."""
        from submitit.helpers import DelayedSubmission

        job.note("Out of time, or pre-empted.")
        return DelayedSubmission(self, job, threads)
