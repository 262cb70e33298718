"""`har-al serve`: open the folder, serve until a stop signal comes, and then write the data folder."""

import errno
import gc
import socket
import ssl
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from ipaddress import ip_address
from typing import Any, NamedTuple

from har_al.errors import InputError
from har_al.progress import log
from har_al.serve.api import application
from har_al.serve.data_folder import write_data_folder
from har_al.serve.service import Service
from har_al.serve.settings import ServeSettings, open_folder
from har_al.serve.views import push_address
from har_al.study.served import SERVING
from har_al.web.server import listen, running, stop_requested
from har_al.web.worker import Worker, WorkerError

_STOPPING = "Writing the recordings and stopping. Ctrl-C again stops at once; what was received is safe either way."


class Addresses(NamedTuple):
    """The URL of the organiser's page, and each person's push URL, which is None if it was withdrawn."""

    organiser: str
    people: dict[str, str | None]


def serve(settings: ServeSettings, announce: Callable[[Addresses], None]) -> int:
    """Serve until Ctrl-C. Returns the number of recordings in the data folder."""
    resolved = settings.resolved()
    _check_certificate(settings)
    _allow_many_open_files()
    with _listen(settings) as listener, open_folder(settings) as organiser_token:
        with ExitStack() as stack:
            stop = stack.enter_context(stop_requested(_STOPPING))
            classification = stack.enter_context(closing(_RestartingWorker("classification:LiveClassifier")))
            training = stack.enter_context(closing(_RestartingWorker("training:BackgroundTraining")))
            service = stack.enter_context(closing(Service(resolved, classification, training)))
            stack.enter_context(service.running())
            stack.callback(classification.close)  # These come first at the end, to cut work under way short.
            stack.callback(training.close)
            stack.callback(service.stopping.set)
            gc.freeze()  # A full collection would walk all of PyTorch's objects in the middle of a request.
            stack.callback(gc.unfreeze)
            announce(stack.enter_context(serving(service, listener, organiser_token)))
            log.info("Ready. Ctrl-C writes the recordings and stops.")
            while not stop.wait(0.5):
                pass
        count = write_data_folder(resolved.out, resolved.channels, resolved.classes)
        (resolved.out / SERVING).unlink(missing_ok=True)
        return count


@contextmanager
def serving(service: Service, listener: socket.socket, organiser_token: str) -> Iterator[Addresses]:
    """Run the phone server in a thread, and yield its addresses."""
    settings = service.settings
    origin = _origin(settings, listener.getsockname()[1])
    with running(application(service, origin, organiser_token), listener, settings.tls_cert, settings.tls_key):
        tokens = {person.name: person.db.person["token"] for person in service.people}
        people = {name: token and push_address(origin, token) for name, token in tokens.items()}
        yield Addresses(f"{origin}/organiser/{organiser_token}", people)


def _origin(settings: ServeSettings, port: int) -> str:
    if settings.proxy:
        return settings.proxy.rstrip("/")
    host = settings.host
    with suppress(ValueError):
        host = socket.getfqdn() if ip_address(host).is_unspecified else f"[{host}]" if ":" in host else host
    return f"{'https' if settings.tls_cert else 'http'}://{host}:{port}"


def _listen(settings: ServeSettings) -> socket.socket:
    """Open the listening socket. A taken port is an error, since the phones are set up to use that port."""
    try:
        return listen(settings.host, settings.port)
    except OSError as error:
        if error.errno in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(
                f"Port {settings.port} is taken or not allowed. Free it, or choose another --port."
            ) from None
        raise InputError(f"--host {settings.host} is not a name or an address of this machine.") from error


def _check_certificate(settings: ServeSettings) -> None:
    if settings.tls_cert:
        try:
            ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        except OSError as error:
            raise InputError(
                f"--tls-cert and --tls-key must be PEM files of a certificate and its key, without a password: {error}"
            ) from error


def _allow_many_open_files() -> None:
    """Raise the limit on open files, usually 1,024, since each person needs three files and two connections."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65_536)), hard))


class _RestartingWorker:
    """A worker process for a class of this package. If it dies, the next call restarts it, until `close`."""

    def __init__(self, kind: str) -> None:
        self._kind = f"{__package__}.{kind}"
        self._worker, self._closed, self._lock = Worker(self._kind), False, threading.Lock()

    def call(self, method: str, *arguments: Any) -> Any:
        with self._lock:
            if self._closed:
                raise WorkerError("The server is stopping.")
            if not self._worker.alive:
                self._worker = Worker(self._kind)
        return self._worker.call(method, *arguments)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._worker.end()
