"""Run a web application with uvicorn in a thread, until a signal asks the program to stop."""

import logging
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from har_al.progress import log
from har_al.web.worker import STOP_SIGNALS


def listen(host: str, port: int) -> socket.socket:
    listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Or each reply waits 40 ms for an ACK.
    return listener


@contextmanager
def running(app: ASGIApp, listener: socket.socket, cert: str | None = None, key: str | None = None) -> Iterator[None]:
    """Serve `app` during the block, over TLS if there is a `cert`. Requests are not logged: their URLs hold tokens."""
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        proxy_headers=False,
        log_config=None,
        access_log=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=1,
        ssl_certfile=cert,
        ssl_keyfile=key,
    )
    config.load()
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        errors = logging.getLogger("uvicorn.error")
        errors.disabled = True  # A reply that is cut off, such as a paused video, would log a traceback.
        server.should_exit = True
        thread.join()
        errors.disabled = False


@contextmanager
def stop_requested(message: str) -> Iterator[threading.Event]:
    """Yield an event that a stop signal sets, logging `message`. A second Ctrl-C interrupts as usual."""
    requested = threading.Event()

    def handle(number: int, _: object) -> None:
        if requested.is_set() and number == signal.SIGINT:
            raise KeyboardInterrupt
        requested.set()
        log.info("%s", message)

    handled = [
        number for number in STOP_SIGNALS if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, handle) for number in handled}  # Under `nohup`, a hang-up stays ignored.
    try:
        yield requested
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
