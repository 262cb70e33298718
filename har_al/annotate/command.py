"""`har-al annotate`, from the first line printed to the last file saved."""

import errno
import gc
import logging
import os
import secrets
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import uvicorn

from har_al.annotate.api import Lobby, application
from har_al.annotate.folder import held
from har_al.annotate.retraining import LEARNING, Retraining
from har_al.annotate.settings import LOOPBACK, AnnotateSettings
from har_al.annotate.startup import Study
from har_al.annotate.worker import STOP_SIGNALS, Worker, WorkerError
from har_al.errors import require
from har_al.progress import log


def annotate(settings: AnnotateSettings, announce: Callable[[str], None]) -> bool:
    """Serve the page until Ctrl-C, and then save. Returns whether there was anything to save."""
    with ExitStack() as stack:
        last, lobby = stack.enter_context(held(settings.out)), Lobby()
        log.addHandler(lobby)
        stack.callback(log.removeHandler, lobby)
        with serving(lobby, settings.port, settings.host) as address:
            announce(address)
            worker = Worker(LEARNING)  # Its libraries load while the recordings do.
            stack.callback(worker.end)
            log.info("Reading the recordings.")
            study = Study(settings, last)
            gc.freeze()  # A full collection would walk all of PyTorch's objects in the middle of a request.
            stack.callback(gc.unfreeze)
            lobby.study, session = study, study.session
            stack.callback(study.summarising.end)
            tending = Retraining(session, settings, worker)
            stack.callback(lambda: tending.worker.end())
            stack.callback(session.close)
            with suppress(WorkerError):  # The first refit tries again, and tells the page.
                tending.prepare()
            tending.do("refit")
            stop = stack.enter_context(_asked_to_stop())
            log.info("Ready. Ctrl-C saves and stops.")
            tending.tend(stop.is_set)
            session.close()
            study.summarising.end()
        if not (session.book.answers or session.book.notes or (session.fit and session.fit.informed)):
            return False
        study.write_answers()
        tending.do("save")
        if failure := session.failures.get("save"):
            raise OSError(failure)
        return True


@contextmanager
def serving(lobby: Lobby, port: int, host: str = LOOPBACK) -> Iterator[str]:
    """Answer requests in a thread, and yield the address."""
    token = secrets.token_hex(24)
    config = uvicorn.Config(
        application(lobby, token, host),
        lifespan="off",
        ws="none",
        proxy_headers=False,
        log_config=None,
        access_log=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=1,
    )
    server = uvicorn.Server(config)
    with _listening(host, port) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        address = f"http://{host}:{listener.getsockname()[1]}/?token={token}"
        thread.start()
        try:
            yield address
        finally:
            complaints = logging.getLogger("uvicorn.error")
            complaints.disabled = True  # A video that the browser has stopped reading is cut off, with a traceback.
            server.should_exit = True
            thread.join()
            complaints.disabled = False


def _listening(host: str, port: int) -> socket.socket:
    if host != LOOPBACK:
        log.warning("The connection is not encrypted, so others in this network could read the recordings.")
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        require(error.errno != errno.EADDRNOTAVAIL, f"--host {host} is not an address of this machine.")
        log.warning("Port %d can't be used (%s), so another is.", port, os.strerror(error.errno or 0))
        listener = socket.create_server((host, 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Or each reply waits 40 ms for an ACK.
    return listener


@contextmanager
def _asked_to_stop() -> Iterator[threading.Event]:
    """The first signal to stop only sets the event. A second interrupts."""
    asked = threading.Event()

    def note(number: int, _: object) -> None:
        if asked.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        asked.set()
        log.info("Saving and stopping. Ctrl-C again stops at once; the answers are safe either way.")

    heeded = [
        number for number in STOP_SIGNALS if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, note) for number in heeded}  # Under `nohup`, a hang-up stays ignored.
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
