"""Find this process's rank through Lightning's cluster environments, and start processes where no launcher has."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lightning.fabric.plugins import environments
from lightning.fabric.plugins.environments import ClusterEnvironment, LightningEnvironment


class SlurmStep(environments.SLURMEnvironment):
    """The cluster environment of one `srun`. Lightning's own class describes the whole job, and refuses `--ntasks`."""

    def __init__(self) -> None:
        self.auto_requeue, self.requeue_signal = False, signal.SIGUSR1

    @staticmethod
    def detect() -> bool:
        return "SLURM_STEP_NUM_TASKS" in os.environ and "SLURM_PTY_PORT" not in os.environ

    @property
    def main_address(self) -> str:
        alone = os.environ["SLURM_STEP_NUM_NODES"] == "1"
        first = "127.0.0.1" if alone else self.resolve_root_node_address(os.environ["SLURM_STEP_NODELIST"])
        return os.environ.get("MASTER_ADDR", first)

    @property
    def main_port(self) -> int:
        own = 15000 + (int(os.environ["SLURM_JOB_ID"]) + 101 * int(os.environ["SLURM_STEP_ID"])) % 10000
        return int(os.environ.get("MASTER_PORT", own))


class Place(LightningEnvironment):
    """The cluster environment of one of `size` processes, with `devices` of them on each node."""

    def __init__(self, rank: int, size: int, devices: int) -> None:
        super().__init__()
        self._global_rank, self._world_size, self.devices = rank, size, devices

    def local_rank(self) -> int:
        return self._global_rank % self.devices

    def node_rank(self) -> int:
        return self._global_rank // self.devices


def launcher(nodes: int) -> ClusterEnvironment | None:
    """Detect the environment of torchrun, srun or Lightning's `NODE_RANK`; None unless there are several processes."""
    found: ClusterEnvironment | None = None
    if kinds := [kind for kind in (environments.TorchElasticEnvironment, SlurmStep) if kind.detect()]:
        found = kinds[0]()
    elif os.environ.keys() >= {"NODE_RANK", "MASTER_ADDR", "MASTER_PORT"}:
        found = Place(LightningEnvironment().node_rank(), nodes, devices=1)
    return found if found and found.world_size() > 1 else None


@contextmanager
def follower(*arguments: object) -> Iterator[subprocess.Popen[bytes]]:
    """Start a process for a further device. It prints a line when it is ready, and ends when its input is closed.

    Lightning's launchers are not used, because they run the user's whole script again. That fails in a notebook, or in
    a script without a `__main__` guard.
    """
    command = [sys.executable, "-P", "-m", __package__, *map(str, arguments)]
    environ = os.environ | {"PYTHONPATH": os.pathsep.join(str(Path(place).absolute()) for place in sys.path)}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environ, start_new_session=True) as process:
        try:
            yield process
            with suppress(subprocess.TimeoutExpired):  # It may still be passing the last message on.
                process.wait(timeout=30)
        finally:
            process.kill()
