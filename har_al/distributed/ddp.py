"""Lightning's DDP strategy, in an existing process group."""

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import Any

from lightning.pytorch.strategies import DDPStrategy

from har_al.distributed.pickling import dumps, loads
from har_al.distributed.process_group import ProcessGroup


class GroupStrategy(DDPStrategy):
    """DDP that leaves the existing process group as it is, and allows weights that a training step doesn't use."""

    def __init__(self, group: ProcessGroup) -> None:
        super().__init__(cluster_environment=group.environment, find_unused_parameters=True)
        self._on_sigterm = signal.getsignal(signal.SIGTERM)

    def _configure_launcher(self) -> None:
        """Use no launcher: the processes exist already, and Lightning refuses to have one in a notebook."""

    def setup_distributed(self) -> None:
        """Only set the ranks. Lightning would also give every rank the same seed, after `seed_everything`."""
        self.set_world_ranks()

    def on_train_start(self) -> None:
        """Restore the SIGTERM handler. Lightning's starts a collective that other ranks may not be ready for."""
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._on_sigterm)


class Relay:
    """Broadcasts the `steps` batches that rank 0 draws, so that the other ranks need no copy of the pool."""

    def __init__(self, group: ProcessGroup, steps: int, batches: Iterable[Any] = ()) -> None:
        self.group, self.steps, self.batches = group, steps, batches

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Any]:
        for batch in self.batches:
            self.group.broadcast(dumps(batch))
            yield batch
        for _ in range(self.steps if self.group.rank else 0):
            yield loads(self.group.broadcast())
