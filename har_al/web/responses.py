"""Security headers, static files, and the status and text for an error."""

from pathlib import Path

from fastapi.exceptions import RequestValidationError
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from har_al.errors import InputError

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
    """The files of a page's folder, together with the styles, script and icon that all pages share."""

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
