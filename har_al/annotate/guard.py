"""Access control: a request needs the token of the printed address, and must not come from another site's page."""

import re
import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from har_al.annotate.error_pages import error_response

MAX_BODY = 16_384


class Guard:
    """Middleware that refuses requests that lack the token, come from another site, or are too large.

    The token comes as `?token=`, as `Authorization: Bearer`, or in the cookie that opening the address sets.
    """

    def __init__(self, app: ASGIApp, token: str, host: str) -> None:
        self._app, self._token = app, token
        names = "|".join(map(re.escape, (host, "127.0.0.1", "localhost", "[::1]")))
        self._hosts = re.compile(rf"({names})(:(\d+))?")  # Any port, since SSH may forward from another.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = Request(scope)
        host = self._hosts.fullmatch(request.headers.get("host", ""))
        cookie = f"har-al-{host and host[3]}"  # Browsers share cookies between ports.
        refusal = self._refusal(request, cookie) if host else (403, "Use the address that har-al printed.")

        async def with_cookie(message: Message) -> None:
            if message["type"] == "http.response.start" and not refusal and scope["path"] == "/":
                MutableHeaders(scope=message)["Set-Cookie"] = (
                    f"{cookie}={self._token}; HttpOnly; SameSite=Strict; Path=/"
                )
            await send(message)

        app = error_response(request, *refusal) if refusal else self._app
        await app(scope, receive, with_cookie)

    def _refusal(self, request: Request, cookie: str) -> tuple[int, str] | None:
        headers, own = request.headers, f"http://{request.headers['host']}"
        if headers.get("origin", own) != own:
            return 403, "Requests from other pages are refused."
        tokens = [request.query_params.get("token", ""), headers.get("authorization", "").partition(" ")[2]]
        if headers.get("sec-fetch-site", "none") in ("none", "same-origin"):
            tokens.append(request.cookies.get(cookie, ""))
        if not any(secrets.compare_digest(token.encode(errors="replace"), self._token.encode()) for token in tokens):
            return 403, "Open the whole address that har-al printed. Its token is new each time it starts."
        if "transfer-encoding" in headers:
            return 411, "A request must state its length."
        if int(headers.get("content-length", 0)) > MAX_BODY:
            return 413, f"A request may hold {MAX_BODY} bytes."
        return None
