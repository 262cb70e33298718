"""`har-al annotate`, from the first line printed to the last file saved."""

import errno
import gc
import os
import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from har_al.annotate.api import Lobby, application
from har_al.annotate.folder import held
from har_al.annotate.retraining import LEARNING, Retraining
from har_al.annotate.settings import LOOPBACK, AnnotateSettings
from har_al.annotate.startup import Study
from har_al.errors import require
from har_al.progress import log
from har_al.web.server import listen, running, stop_requested
from har_al.web.worker import Worker, WorkerError

_STOPPING = "Saving and stopping. Ctrl-C again stops at once; the answers are safe either way."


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
            stop = stack.enter_context(stop_requested(_STOPPING))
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
    with _listening(host, port) as listener, running(application(lobby, token, host), listener):
        yield f"http://{host}:{listener.getsockname()[1]}/?token={token}"


def _listening(host: str, port: int) -> socket.socket:
    if host != LOOPBACK:
        log.warning("The connection is not encrypted, so others in this network could read the recordings.")
    try:
        return listen(host, port)
    except OSError as error:
        require(error.errno != errno.EADDRNOTAVAIL, f"--host {host} is not an address of this machine.")
        log.warning("Port %d can't be used (%s), so another is.", port, os.strerror(error.errno or 0))
        return listen(host, 0)
