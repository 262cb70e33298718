"""Run a web server with uvicorn, and serve its static files, headers and errors."""

import logging
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from fastapi.exceptions import RequestValidationError
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, HTMLResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from har_al.errors import InputError
from har_al.progress import log
from har_al.web.worker import STOP_SIGNALS

_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "media-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

EXPECTED_ERRORS = (HTTPException, RequestValidationError, InputError, OSError)

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
"""The content security policy of a report's page, which holds its own styles and pictures and runs no script."""


def report_page(html: str, status: int = 200) -> HTMLResponse:
    return HTMLResponse(html, status, {"Content-Security-Policy": POLICY})


class SecurityHeaders:
    """Middleware that adds headers against cross-site use and caching, except those that a response sets itself."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._app(scope, receive, with_headers)


class StaticFiles:
    """Serves the files of a page's folder, and the styles, script and icon that all pages share."""

    def __init__(self, folder: Path) -> None:
        files = (*(Path(__file__).parent / "static").iterdir(), *folder.iterdir())
        self._files = {file.name: file for file in files if file.suffix in _MEDIA_TYPES}

    def response(self, name: str) -> FileResponse:
        if (file := self._files.get(name)) is None:
            raise HTTPException(404, "Not Found")
        return FileResponse(file, media_type=_MEDIA_TYPES[file.suffix])


def explanation(error: Exception) -> tuple[int, str]:
    """Return the HTTP status and the message for an error."""
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status, message = 400, " ".join(f"{one['loc'][-1]}: {one['msg']}." for one in error.errors())
    else:
        status, message = 400 if isinstance(error, InputError) else 500, str(error)
    return status, message.encode(errors="replace").decode()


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
