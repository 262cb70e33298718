"""`har-al annotate`: start the server and the worker, and save the results on stopping."""

import errno
import gc
import os
import secrets
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING

from har_al.annotate.api import ServerState, application
from har_al.annotate.keeper import Keeper
from har_al.annotate.reopening import Reopened, reopened
from har_al.annotate.retraining import LEARNING, Retraining
from har_al.errors import require
from har_al.lazy_imports import fast_imports
from har_al.progress import log
from har_al.web import LOOPBACK
from har_al.web.server import listen, running, stop_requested
from har_al.web.worker import Worker, WorkerError

if TYPE_CHECKING:
    from har_al.annotate.settings import AnnotateSettings

_STOPPING = "Saving and stopping. Ctrl-C again stops at once; the answers are safe either way."

Announce = Callable[[str], None]


def annotate(settings: "AnnotateSettings", announce: Announce) -> bool:
    """Serve the page until Ctrl-C, and then save. Returns whether there was anything to save."""
    return _annotate(lambda: settings, announce)


def annotate_by_flags(flags: Sequence[str], parse: Callable[[], "AnnotateSettings"], announce: Announce) -> bool:
    """Like `annotate`. A study that these flags opened before is served even before the slow `parse` is called."""
    with reopened(flags) as early:
        return _annotate(parse, announce, flags, early)


def _annotate(
    parse: Callable[[], "AnnotateSettings"],
    announce: Announce,
    flags: Sequence[str] | None = None,
    early: Reopened | None = None,
) -> bool:
    with ExitStack() as stack:
        server_state = ServerState()
        log.addHandler(server_state)
        stack.callback(log.removeHandler, server_state)
        with ExitStack() as server:
            if early:
                server_state.study = early.study
                announce(server.enter_context(serving(server_state, early.port, early.host)))
                server.callback(early.study.session.close)
                server.callback(server_state.has_loaded.set)
            with fast_imports():
                from har_al.annotate.settings import locked_folder, previous_settings
                from har_al.annotate.startup import Study
                from har_al.models.training_record import unlearned_message
            settings = parse()
            last = previous_settings(settings.out) if early else stack.enter_context(locked_folder(settings.out))
            keeper = Keeper(settings, flags)
            if not early:
                keeper.forget()
                announce(server.enter_context(serving(server_state, settings.port, settings.host)))
            worker = Worker(LEARNING)  # Its libraries load while the recordings do.
            stack.callback(worker.end)
            log.info("Reading the recordings.")
            study = Study(settings, last, early)
            gc.freeze()  # A full collection would walk all of PyTorch's objects in the middle of a request.
            stack.callback(gc.unfreeze)
            server_state.show(study)
            session = study.session
            stack.callback(study.summary_job.end)
            retraining = Retraining(session, settings, worker, keeper.keep_fit)
            stack.callback(lambda: retraining.worker.end())
            stack.callback(session.close)
            if early and early.study.session is not session:
                keeper.forget()
            keeper.keep_samples(study)
            with suppress(WorkerError):  # The first refit tries again, and tells the page.
                retraining.prepare()
            retraining.do("refit")
            stop = stack.enter_context(stop_requested(_STOPPING))
            log.info("Ready. Ctrl-C saves and stops.")
            retraining.run(stop.is_set)
            session.close()
            study.summary_job.end()
        keeper.flush()
        if not (session.store.answers or session.store.notes or (session.fit and session.fit.informed)):
            return False
        study.write_answers()
        retraining.do("save")
        if failure := session.failures.get("save"):
            raise OSError(failure)
        if session.store.revision and study.summary_job.is_older(session.store.revision):
            log.warning("Warning: %s", study.outdated_summary)
        unlearned = session.state()["unlearned"]
        if unlearned and session.is_current("refit"):
            log.warning("Warning: %s", unlearned_message(unlearned))
        return True


@contextmanager
def serving(server_state: ServerState, port: int, host: str = LOOPBACK) -> Iterator[str]:
    """Run the annotation server in a thread, and yield its address, which includes a new access token."""
    token = secrets.token_hex(24)
    with _listening(host, port) as listener, running(application(server_state, token, host), listener):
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
