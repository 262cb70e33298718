"""The settings of commands that run jobs: how many at once, and with which SLURM resources."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from har_al.errors import require

LEAST_MINUTES = 3
"""The shortest time limit. A job is warned 90 seconds before its limit, and SLURM may do that a minute early."""

_OURS = {
    "nodes": "trainer.num_nodes",
    "ntasks": "trainer.devices",
    "ntasks_per_node": "trainer.devices",
    "array": "workers",
    "time": "slurm.time",
    "cpus_per_task": "slurm.cpus_per_task",
} | dict.fromkeys(("job_name", "output", "error", "signal", "dependency", "chdir"), "")


@dataclass(frozen=True, kw_only=True)
class Slurm:
    """The resources that each job asks of SLURM.

    A job gets a task for each of `trainer.devices` on each of `trainer.num_nodes`.

    Args:
        partition: The partition to submit to. By default, the cluster's own.
        account: The account to charge.
        qos: The quality of service, as in sbatch.
        constraint: The features that a node must have, as in sbatch.
        gres: Generic resources, such as gpu:a100:1.
        gpus_per_node: The GPUs for each node.
        cpus_per_task: Cores, and threads, for each task.
        mem: The memory for each node, such as 16G.
        time: The time limit, in minutes or as in sbatch, and at least 3 minutes. A job that reaches it is requeued and
            carries on. Where pre-emption cancels jobs instead, the same command resumes them.
        timeouts: How many times a job may reach the limit and be requeued.
        setup: Shell commands to run first on the node, such as `module load cuda`.
        options: Other options of sbatch, such as {mail-type: FAIL, exclusive: true}. SBATCH_ variables are not read.
        wait: Wait until every job has ended. With false, run the same command again later for the results.
    """

    partition: str | None = None
    account: str | int | None = None
    qos: str | None = None
    constraint: str | None = None
    gres: str | None = None
    gpus_per_node: int | str | None = None
    cpus_per_task: int = 1
    mem: int | str | None = None
    time: str | int = 60
    timeouts: int = 10
    setup: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    wait: bool = True

    def __post_init__(self) -> None:
        require(self.minutes >= LEAST_MINUTES, f"slurm.time must be {LEAST_MINUTES} minutes or more, not {self.time}.")
        require(self.cpus_per_task > 0, f"slurm.cpus_per_task must be above 0, not {self.cpus_per_task}.")
        require(self.timeouts >= 0, f"slurm.timeouts is a count, not {self.timeouts}.")
        for name, value in self.sbatch_options.items():
            mend = f"Set {_OURS[name]} instead." if _OURS.get(name) else "Leave it out."
            require(name not in _OURS, f"har-al sets sbatch's {name} itself. {mend}")
            require(
                re.fullmatch(r"[a-z][a-z_]*", name) and isinstance(value, str | int) and str(value).isprintable(),
                f"An option of sbatch has a plain name and one line of text, unlike {name!r}: {value!r}.",
            )

    @property
    def minutes(self) -> int:
        """The time limit in minutes, parsed from any of sbatch's formats.

        >>> [Slurm(time=time).minutes for time in (90, "30:00", "2:00:30", "1-12", "1-00:30")]
        [90, 30, 121, 2160, 1470]
        """
        found = re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(self.time))
        require(found, f"slurm.time is minutes, or as in 2:00:00 or 1-12:00:00, not {self.time}.")
        days, _, clock = str(self.time).rpartition("-")
        units = (3600, 60, 1) if days or clock.count(":") == 2 else (60, 1)
        seconds = sum(int(part) * unit for part, unit in zip(clock.split(":"), units, strict=False))
        return int(days or 0) * 1440 + math.ceil(seconds / 60)

    @property
    def sbatch_options(self) -> dict[str, Any]:
        """The options that are passed to sbatch unchanged."""
        names = ("partition", "account", "qos", "constraint", "gres", "gpus_per_node", "mem")
        options = {name: getattr(self, name) for name in names}
        options |= {str(name).lstrip("-").replace("-", "_"): value for name, value in self.options.items()}
        return {name: value for name, value in options.items() if value is not None and value is not False}


@dataclass(frozen=True, kw_only=True)
class JobSettings:
    """The settings for where a command's jobs run, and how many at once.

    Args:
        workers: How many jobs to run at once. By default one for each core, up to 4 or the number of GPUs. Each job
            gets the GPU with the fewest others. Under SLURM it limits each array of up to 1,000 jobs, and by default
            there is no limit.
        local: Run on this machine and not on SLURM. By default true, unless any `slurm` setting is given.
        slurm: The resources that each job asks of SLURM.
    """

    workers: int | None = None
    local: bool = True
    slurm: Slurm = Slurm()

    def __post_init__(self) -> None:
        require(self.workers is None or self.workers > 0, f"--workers must be above 0, not {self.workers}.")
