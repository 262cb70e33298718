"""One run of a sweep, as a process of its own. A SLURM task loads only this module, so it doesn't import PyTorch."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from har_al.files import write_text
from har_al.results.sweep import FINISHED, is_finished

SETTINGS, LOG = "job.yaml", "job.log"

_THREADS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS")
_TAIL = 4096


@dataclass(frozen=True, eq=False)
class Job:
    """`har-al run` on a folder.

    Attributes:
        settings: The text of its config file.
        devices: How many processes it has on each node. None for as many as the node has GPUs.
        environment: Variables for it, where the user has not set them.
    """

    name: str
    folder: Path
    settings: str
    budget: int
    devices: int | None = 1
    nodes: int = 1
    environment: dict[str, str] = field(default_factory=dict)

    @property
    def finished(self) -> bool:
        return is_finished(self.folder, self.budget)

    def lay_out(self) -> None:
        (self.folder / FINISHED).unlink(missing_ok=True)
        write_text(self.folder / SETTINGS, self.settings)

    @property
    def command(self) -> list[str]:
        """The job's command line. Python's -P stops a user's `random.py` from hiding the standard library's."""
        flags = ["--config", str(self.folder / SETTINGS), "--out", str(self.folder)]
        return [sys.executable, "-P", "-u", "-m", "har_al", "run", *flags]

    def start(self, threads: int) -> subprocess.Popen[bytes]:
        count = os.environ.get(_THREADS[0], str(threads))
        environment = dict.fromkeys(_THREADS, count) | self.environment | dict(os.environ)
        with (self.folder / LOG).open("ab") as log:
            return subprocess.Popen(self.command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    def end(self, status: int) -> None:
        if status == 0:
            write_text(self.folder / FINISHED, f"{self.budget}\n")
        elif status < 0:
            self.note(f"Ended by signal {-status} ({signal.strsignal(-status)}).")

    def note(self, line: str) -> None:
        with (self.folder / LOG).open("a", encoding="utf-8") as log:
            print(line, file=log)

    def last_words(self) -> str:
        with suppress(OSError, IndexError), (self.folder / LOG).open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL))
            return log.read().decode(errors="replace").strip().splitlines()[-1]
        return "It left no log."


class SlurmTask:
    """What submitit calls in each task of a job."""

    def __call__(self, job: Job, threads: int) -> None:
        status = job.start(threads).wait()
        if os.environ["SLURM_PROCID"] == "0":
            job.end(status)
        if status:
            raise SystemExit(f"The run failed: see {job.folder / LOG}.")

    def checkpoint(self, job: Job, threads: int) -> object:
        """Have submitit requeue a job that runs out of time. The run resumes from its folder."""
        from submitit.helpers import DelayedSubmission

        job.note("Out of time, or pre-empted.")
        return DelayedSubmission(self, job, threads)
