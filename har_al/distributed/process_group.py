"""The processes of one run.

Only rank 0 reads, decides and writes. The other ranks wait until it sends them a job, such as a fit or a pool to score.
Ranks therefore can't disagree, and collectives occur only within jobs.
"""

import itertools
import os
import sys
import tempfile
import threading
import time
import traceback
import zlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from datetime import timedelta
from functools import cache
from typing import Any, NamedTuple, NoReturn, TypeVar
from urllib.parse import urlsplit

import torch
from lightning.fabric.plugins.environments import ClusterEnvironment
from torch import distributed

from har_al.distributed.heartbeat import Heartbeat
from har_al.distributed.interfaces import MEND, check_interfaces
from har_al.distributed.launch import Place, follower, launcher
from har_al.distributed.pickling import dumps, loads
from har_al.distributed.replicas import Replicas
from har_al.errors import InputError, require

Result = TypeVar("Result")

MEETING = timedelta(minutes=10)
WAITING = timedelta(days=365)
"""The timeout between jobs. Rank 0 may work alone for long; if it is lost, the others' heartbeat notices."""
GRACE = 3.0
"""Seconds that rank 0 gets to print the error, since a launcher may kill all tasks when the first one fails."""
PATIENCE = 20.0
"""Seconds that a rank gets to notice a lost process by itself, before it is ended."""

_FAILURE = "failure"
_current: ContextVar["ProcessGroup | None"] = ContextVar("process_group", default=None)
_meetings = itertools.count()


class _Ending(NamedTuple):
    status: int
    result: Any = None


class ProcessGroup:
    """One process's connection to the other processes of the run. The constructor waits until all have joined.

    Args:
        url: The `torch.distributed` rendezvous URL. A suffix after `#` tells this group from others at that URL.
        threads: The number of threads that this process uses during a job; 0 keeps the current number.
    """

    def __init__(self, environment: ClusterEnvironment, url: str, backend: str, threads: int = 0) -> None:
        self.environment, self.backend, self._threads = environment, backend, threads
        self.rank, self.size = environment.global_rank(), environment.world_size()
        self.busy = self._broken = False
        self.replicas, self._has_left = Replicas(self._broadcast_tensor), threading.Event()
        self._is_free = threading.Event()  # Set while this process doesn't wait for another.
        if not self.rank:
            self._is_free.set()
        hook, (url, _, meeting) = sys.excepthook, url.partition("#")
        try:
            connect = _kept_store if meeting else _store
            self._store = distributed.PrefixStore(f"har-al{meeting}", connect(url, self.rank, self.size))
            if host := urlsplit(url).hostname:
                check_interfaces(self._store, self.rank, self.size, host)
            distributed.init_process_group(backend, store=self._store, rank=self.rank, world_size=self.size)
            self._orders = distributed.new_group(backend="gloo", timeout=WAITING)
            self._heartbeat = Heartbeat(self._end_unless_freed)
        except RuntimeError as error:
            raise ConnectionError(
                f"The run's {self.size} processes could not meet at {url}: {str(error).splitlines()[0]} Give all "
                f"the same settings. MASTER_ADDR and MASTER_PORT choose another place. If that one is right, {MEND}."
            ) from error
        finally:
            sys.excepthook = hook  # PyTorch would mark every later traceback with the rank.

    def everywhere(
        self, theirs: Callable[["ProcessGroup"], object], mine: Callable[["ProcessGroup"], Result]
    ) -> Result:
        """Have the other ranks call `theirs` while rank 0 calls `mine`. An error on any rank is raised here.

        Each other rank gets its own seed, derived from rank 0's random state without advancing it.
        """
        if self._broken:
            raise ConnectionError("The run's other processes ended after an earlier error.")
        order = dumps((theirs, zlib.crc32(torch.get_rng_state().numpy().tobytes())))
        self._broken = True
        self._is_free.clear()
        try:
            self.broadcast(order)
            result = self._take_part(mine)
        except RuntimeError as error:
            if failure := self._failure():
                raise failure from None
            if _is_loss(error):
                raise self._loss() from error
            raise
        finally:
            self._is_free.set()
        self._broken = False
        return result

    def broadcast(self, message: bytes | None = None) -> bytes:
        """Send rank 0's message to every rank, and return it."""
        box: list[Any] = [message]
        distributed.broadcast_object_list(box, src=0, group=self._orders)
        return box[0]

    def agrees(self, value: object) -> bool:
        """Whether every rank passed an equal value."""
        distributed.all_gather_object(values := [None] * self.size, value, group=self._orders)
        return all(one == value for one in values)

    def follow(self) -> Any:
        """Take part in rank 0's jobs, and return its result. An error ends this process, and reaches rank 0."""
        _current.set(self)
        try:
            while not isinstance(order := loads(self.broadcast()), _Ending):
                job, seed = order
                torch.manual_seed(seed + self.rank)
                self._take_part(job)
        except Exception as error:
            if _is_loss(error):
                self._end(self._failure() or self._loss())
            if not isinstance(error, InputError):  # Rank 0 reports those.
                print(f"Rank {self.rank} failed:\n{traceback.format_exc()}", file=sys.stderr, flush=True)
            error.add_note(f"This happened on rank {self.rank}.")
            with suppress(Exception):  # The store may have gone with rank 0.
                self._store.compare_set(_FAILURE, "", dumps(error))  # type: ignore[arg-type]
            os._exit(_status(error))  # Closed connections free the others from a collective of gloo's.
        self.leave()
        if order.status:
            time.sleep(GRACE)
            raise SystemExit(order.status)
        return order.result

    def dismiss(self, ending: _Ending) -> None:
        if not self._broken:
            message = dumps(ending)
            with suppress(RuntimeError):  # A process that is lost by now takes nothing from the work.
                self.broadcast(message)

    def leave(self) -> None:
        """Stop watching the other processes, once this one has done its part."""
        self._is_free.set()
        self._has_left.set()
        self._heartbeat.stop()

    def _take_part(self, job: Callable[["ProcessGroup"], Result]) -> Result:
        threads, self.busy = torch.get_num_threads(), True
        try:
            torch.set_num_threads(self._threads or threads)
            result = job(self)
            distributed.barrier(self._orders)  # A failure anywhere shows within the job that it belongs to.
            return result
        finally:
            self.busy = False
            torch.set_num_threads(threads)

    def _broadcast_tensor(self, tensor: torch.Tensor) -> None:
        distributed.broadcast(tensor, src=0, group=None if tensor.is_cuda else self._orders)

    def _failure(self) -> Exception | None:
        """The error that another rank has reported, if any."""
        with suppress(RuntimeError):  # The store may have gone with rank 0's node.
            return loads(self._store.get(_FAILURE)) if self._store.check([_FAILURE]) else None
        return None

    def _loss(self) -> ConnectionError:
        return ConnectionError(
            f"Rank {self.rank} lost another of the run's {self.size} processes, which has ended or can't be reached. "
            "The same command carries on from the last checkpoint."
        )

    def _end_unless_freed(self) -> None:
        """End this process if it goes on waiting for a lost one. Rank 0 may finish what it is doing alone."""
        while self._is_free.wait(PATIENCE):
            if self._has_left.wait(GRACE):
                return
        asking = ThreadPoolExecutor(1).submit(self._failure)  # A silent node's store would never answer.
        self._end((wait([asking], GRACE).done and asking.result()) or self._loss())

    def _end(self, error: Exception) -> NoReturn:
        print(f"har-al: error: {error if _status(error) == 2 else repr(error)}", file=sys.stderr, flush=True)
        os._exit(_status(error))


def current() -> ProcessGroup | None:
    """Return this process's group, if any. While the group is `busy`, all ranks are within one job."""
    return _current.get()


def lead(work: Callable[[], Result], devices: int, nodes: int, backend: str) -> Result:
    """Call `work` on rank 0 of `devices` times `nodes` processes. Every process that called this returns its result."""
    require(
        not distributed.is_initialized(),
        "Several devices need a process group of har-al's own. Call torch.distributed.destroy_process_group() first.",
    )
    launched = launcher(nodes)
    with _joined(launched, devices, nodes, backend) as group:
        if group.rank:
            return group.follow()
        try:
            require(
                group.size == devices * nodes,
                f"{group.size} tasks were started, but trainer.devices is {devices} and trainer.num_nodes is {nodes}. "
                "Start one task for each device, or one for each node.",
            )
            result = work()
            group.dismiss(_Ending(0, result if launched else None))
        except BaseException as error:
            group.dismiss(_Ending(_status(error)))
            raise
        return result


@contextmanager
def _joined(launched: ClusterEnvironment | None, devices: int, nodes: int, backend: str) -> Iterator[ProcessGroup]:
    """Join the process group. A process that is alone on its node starts one for each further device, and ends them."""
    with ExitStack() as stack:
        stack.callback(_current.reset, _current.set(None))
        stack.callback(lambda: distributed.is_initialized() and distributed.destroy_process_group())
        if launched:
            meeting = f"{os.environ.get('TORCHELASTIC_RESTART_COUNT', 0)}-{next(_meetings)}"
            url = f"tcp://{launched.main_address}:{launched.main_port}#{meeting}"
            require(launched.global_rank() < launched.world_size(), f"NODE_RANK must be below num_nodes, {nodes}.")
        else:
            require(nodes == 1, f"trainer.num_nodes is {nodes}, but har-al was started on one. Use srun or torchrun.")
            url = f"file://{stack.enter_context(tempfile.TemporaryDirectory(prefix='har-al-'))}/meeting"
        if not launched or launched.main_address == "127.0.0.1":
            os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
        place, threads = launched or Place(0, 1, 1), 0
        if place.world_size() == nodes:
            first, size = place.global_rank() * devices, nodes * devices
            place = Place(first, size, devices)
            threads = 0 if "OMP_NUM_THREADS" in os.environ else max(1, torch.get_num_threads() // devices)
            others = [
                follower(url, backend, rank, size, devices, threads) for rank in range(first + 1, first + devices)
            ]
            for process in [stack.enter_context(other) for other in others]:
                if not (process.stdout and process.stdout.readline()):
                    raise ChildProcessError(f"A process for another device ended as it started ({process.wait()}).")
        _current.set(group := ProcessGroup(place, url, backend, threads))
        stack.callback(group.leave)
        yield group


def _store(url: str, rank: int, size: int) -> distributed.Store:
    return next(distributed.rendezvous(url, rank, size, timeout=MEETING))[0]


_kept_store = cache(_store)
"""A cached `_store`, kept open between the runs of one script, or a rank that reconnects early would be lost."""


def _is_loss(error: Exception) -> bool:
    return isinstance(error, distributed.DistError) or (isinstance(error, RuntimeError) and "gloo" in str(error))


def _status(error: BaseException) -> int:
    return 2 if isinstance(error, InputError | OSError) else 1
