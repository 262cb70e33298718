"""Run an object in a worker process, so that its work can neither delay a request nor crash the server."""

import logging
import multiprocessing
import os
import pkgutil
import signal
import threading
import traceback
import warnings
from multiprocessing.connection import Connection
from typing import Any

from har_al.errors import InputError, InputWarning
from har_al.lazy_imports import fast_imports
from har_al.progress import log

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


class WorkerError(Exception):
    """A call to a worker failed for a reason other than bad input, or the worker's process has ended."""


class Worker:
    """A child process that runs an instance of the class at the import path `kind`. It ends when its parent does."""

    def __init__(self, kind: str) -> None:
        context = multiprocessing.get_context("spawn")  # Threads and CUDA don't survive a fork.
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(kind, far_end), name="har-al worker")
        self._process.start()
        far_end.close()
        self._in_use = threading.Lock()  # `end` may come from another thread, and must not close a pipe in use.

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the object and return its result. What the worker logs meanwhile is logged here."""
        try:
            with self._in_use:
                self._pipe.send((method, arguments))
                while (reply := self._pipe.recv())[0] == "log":
                    log.log(reply[1], "%s", reply[2])
        except (EOFError, OSError) as error:
            self.end()
            cause = f"The learning process ended with status {self._process.exitcode}, perhaps for lack of memory."
            raise WorkerError(cause) from error
        if reply[0] == "error":
            raise reply[1]
        return reply[1]

    def end(self) -> None:
        self._process.kill()
        with self._in_use:
            self._process.join()
            self._pipe.close()


class _Forwarding(logging.Handler):
    def __init__(self, pipe: Connection) -> None:
        super().__init__()
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send(("log", record.levelno, record.getMessage()))


def _serve(kind: str, pipe: Connection) -> None:
    for number in STOP_SIGNALS:  # Ctrl-C reaches the whole group, and the server still needs the model saved.
        signal.signal(number, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    log.addHandler(_Forwarding(pipe))
    log.setLevel(logging.INFO)
    show = warnings.showwarning
    warnings.showwarning = lambda message, kind, *place, **more: (
        log.warning("Warning: %s", message) if issubclass(kind, InputWarning) else show(message, kind, *place, **more)
    )
    with fast_imports():
        served = pkgutil.resolve_name(kind)()
    warnings.filterwarnings("ignore", "Shorter than one window|Answers about", InputWarning)  # The server said so.
    try:
        while True:
            pipe.send(_reply(served, *pipe.recv()))
    except (EOFError, OSError):
        return


def _reply(served: object, method: str, arguments: tuple[Any, ...]) -> tuple[str, Any]:
    try:
        return "result", getattr(served, method)(*arguments)
    except InputError as error:
        return "error", InputError(str(error))
    except OSError as error:
        return "error", WorkerError(str(error))
    except Exception as error:  # A part of the user's own may raise anything.
        log.error("%s", traceback.format_exc())
        return "error", WorkerError(f"{type(error).__name__}: {error}")


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
