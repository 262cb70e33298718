"""Notice that another process of the run has ended, or that its node no longer answers."""

import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta

import torch
from torch import distributed

INTERVAL = 1.0
"""Seconds between beats."""
SILENCE = timedelta(minutes=5)
"""A process that misses its beats for this long counts as lost. One that ends is noticed at once."""


class Heartbeat:
    """A thread in each process that meets the others every second, over connections of its own.

    Without it, a rank would wait for a lost one until NCCL's timeout, and for a silent node for good.

    Args:
        on_end: Called in that thread once a process is lost, or has called `stop`.
    """

    def __init__(self, on_end: Callable[[], None]) -> None:
        self._group, self._on_end = distributed.new_group(backend="gloo", timeout=SILENCE), on_end
        self._is_leader, self._stopping = distributed.get_rank() == 0, threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """End the beats of all processes."""
        self._stopping.set()
        self._thread.join(timeout=10 * INTERVAL)

    def _beat(self) -> None:
        stops = torch.zeros(1, device="cpu")
        with suppress(RuntimeError):
            while not stops.item():
                stops.fill_(self._stopping.wait(INTERVAL if self._is_leader else 0))
                distributed.all_reduce(stops, group=self._group)
        self._on_end()
