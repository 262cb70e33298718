"""Run `pretrain` and the preset `deep` on two simulated nodes through torchrun, lose a rank, and resume.

python -m benchmarks.two_nodes --data DATA

Each node is a network namespace of this machine, with a working folder and a cache that the other can't see. The ranks
are CPU processes. This needs Linux, root and iproute2.

Once a checkpoint is stored, one rank is killed. The table gives the time until the other has ended, and whether the
same command then ends with the weights of an unbroken run. `--silent` takes the link down instead, which takes five
minutes to notice.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import psutil
import torch

from benchmarks.pages import markdown
from har_al import Model

ADDRESSES, INTERFACE = ("10.77.0.1", "10.77.0.2"), "link0"
LIMIT = 900
"""Seconds that any one step may take."""

COMMANDS = {
    "`pretrain`": "pretrain --representation Contrastive --representation.steps 200 --representation.pairs 32",
    "`run --preset deep`": "run --preset deep --learner.steps 60 --budget 20 --reference-limit 0",
}


class Ending(NamedTuple):
    status: int
    log: str


@dataclass(frozen=True)
class Nodes:
    """Two network namespaces on one link, each with a folder under `root`."""

    names: Sequence[str]
    root: Path

    def folder(self, rank: int) -> Path:
        return self.root / f"node{rank}"

    @contextmanager
    def started(self, words: Sequence[object], interface: bool = True) -> Iterator[list[psutil.Popen]]:
        """Start `har-al` with these words under torchrun on both nodes. Whatever is left is ended afterwards."""
        with ExitStack() as stack:
            agents = [self._start(rank, words, interface) for rank in range(2)]
            for agent in agents:
                stack.callback(_end, agent)
            yield agents

    def ending(self, rank: int, agent: psutil.Popen) -> Ending:
        return Ending(agent.wait(LIMIT), (self.folder(rank) / "log").read_text(encoding="utf-8"))

    def run(self, words: Sequence[object], interface: bool = True) -> list[Ending]:
        with self.started(words, interface) as agents:
            return [self.ending(rank, agent) for rank, agent in enumerate(agents)]

    def interrupt(self, words: Sequence[object], out: str, lost: int, silent: bool = False) -> tuple[Ending, float]:
        """Lose one rank after the first checkpoint. Return the other's ending, and the seconds until it came."""
        with self.started(words) as agents:
            deadline = time.monotonic() + LIMIT
            while not any((self.folder(0) / out).rglob("fits/*.ckpt")):
                if agents[0].poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"No checkpoint was stored:\n{(self.folder(0) / 'log').read_text()}")
                time.sleep(0.02)
            if silent:
                _ip("-n", self.names[lost], "link", "set", INTERFACE, "down")
            else:
                (worker,) = agents[lost].children()
                worker.kill()
            began = time.monotonic()
            ending = self.ending(1 - lost, agents[1 - lost])
            _ip("-n", self.names[lost], "link", "set", INTERFACE, "up")
            return ending, time.monotonic() - began

    def _start(self, rank: int, words: Sequence[object], interface: bool) -> psutil.Popen:
        folder, inside = self.folder(rank), ["ip", "netns", "exec", self.names[rank]]
        hiding = ["sh", "-c", 'mount -t tmpfs hidden "$0" && exec "$@"', self.folder(1 - rank)]
        place = f"--nnodes 2 --node-rank {rank} --master-addr {ADDRESSES[0]} --master-port 29500".split()
        torchrun = [sys.executable, "-m", "torch.distributed.run", *place, "-m", "har_al"]
        command = [*inside, *hiding, *torchrun, *words, "--trainer.accelerator", "cpu", "--trainer.num_nodes", 2]
        environment = {name: value for name, value in os.environ.items() if name != "GLOO_SOCKET_IFNAME"}
        environment |= {"HAR_AL_CACHE": tempfile.mkdtemp(dir=folder), "OMP_NUM_THREADS": "1"}
        environment |= {"GLOO_SOCKET_IFNAME": INTERFACE} if interface else {}
        with (folder / "log").open("wb") as log:
            return psutil.Popen([*map(str, command)], cwd=folder, env=environment, stdout=log, stderr=log)


@contextmanager
def two_nodes(root: Path) -> Iterator[Nodes]:
    nodes = Nodes([f"har-al-{os.getpid()}-{rank}" for rank in range(2)], root)
    with ExitStack() as stack:
        for rank, name in enumerate(nodes.names):
            nodes.folder(rank).mkdir()
            _ip("netns", "add", name)
            stack.callback(_ip, "netns", "delete", name)
        first, second = nodes.names
        _ip("-n", first, "link", "add", INTERFACE, "type", "veth", "peer", "name", INTERFACE, "netns", second)
        for name, address in zip(nodes.names, ADDRESSES, strict=True):
            _ip("-n", name, "address", "add", f"{address}/24", "dev", INTERFACE)
            for link in ("lo", INTERFACE):
                _ip("-n", name, "link", "set", link, "up")
        yield nodes


def weights(folder: Path) -> torch.Tensor:
    model = Model.load(folder)
    parts = [part for part in (model.embedder, model.classifier) if part is not None]
    return torch.cat([weight.detach().flatten() for part in parts for weight in part.parameters()])


def _ip(*words: str) -> None:
    subprocess.run(["ip", *words], check=True)


def _end(agent: psutil.Popen) -> None:
    with suppress(psutil.NoSuchProcess):
        for process in [*agent.children(recursive=True), agent] if agent.poll() is None else ():
            process.kill()
    agent.wait()


def table(data: str, silent: bool) -> str:
    rows = []
    cases = [(name, strategy) for name in COMMANDS for strategy in ("ddp", "ddp_local")]
    for (name, strategy), lost in zip(cases[: 1 if silent else None], (1, 0, 0, 1), strict=False):
        words = [*COMMANDS[name].split(), "--data", data, "--trainer.strategy", strategy]
        words += ["--trainer.checkpoint_every", "20", "--out"]
        with tempfile.TemporaryDirectory() as root, two_nodes(Path(root)) as nodes:
            ending, seconds = nodes.interrupt([*words, "broken"], "broken", lost, silent)
            print(*(line for line in ending.log.splitlines() if "har-al: error" in line), file=sys.stderr)
            for out in ("broken", "unbroken"):
                if failed := [one.log for one in nodes.run([*words, out]) if one.status]:
                    raise RuntimeError(failed[0])
            is_same = weights(nodes.folder(0) / "broken").equal(weights(nodes.folder(0) / "unbroken"))
        rows.append([name, f"`{strategy}`", str(lost), f"{seconds:.1f}", "yes" if is_same else "no"])
    return markdown(["Command", "Strategy", "Lost rank", "The other ends after, s", "Same weights"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", default="watch", help="A data set's name, or the absolute path of labelled data.")
    parser.add_argument("--silent", action="store_true", help="Take the link down, in the first case alone.")
    print(table(**vars(parser.parse_args())))
