"""Refuse requests that come too often, are too large or arrive too slowly."""

import asyncio
import math
import time
from collections import defaultdict

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

BYTES_PER_REQUEST = 64 * 1024
"""Each time a body holds this many bytes, it counts as one more request against the rate limit."""

BURST = 2.0
"""The size of the largest burst of requests, in seconds at the allowed rate."""

UPLOAD_TIME = 60.0


class RateLimit:
    """A rate limiter with a token bucket for each key. Only the event loop uses it, so it needs no lock."""

    def __init__(self, per_second: float) -> None:
        self._rate, self._most = per_second, max(1.0, BURST * per_second)
        self._buckets: dict[str, tuple[float, float]] = defaultdict(lambda: (self._most, time.monotonic()))

    def admit(self, key: str, advice: str = "") -> None:
        """Count one request, or refuse it with a 429 that says when to try again."""
        left = self._left(key)
        if left < 1:
            message = f"Too many requests: the limit is {self._rate:g} a second. {advice}".strip()
            raise HTTPException(429, message, {"Retry-After": str(math.ceil((1 - left) / self._rate))})
        self.charge(key, 1)

    def charge(self, key: str, requests: float) -> None:
        self._buckets[key] = self._left(key) - requests, time.monotonic()

    def _left(self, key: str) -> float:
        left, then = self._buckets[key]
        return min(self._most, left + (time.monotonic() - then) * self._rate)


async def read_body(request: Request, most: int, advice: str = "") -> bytes:
    """Read a request's body. Refuse it if it takes too long, or once its stated or real length exceeds `most` bytes."""
    too_large = HTTPException(413, f"A request may hold {most // 1024} kB. {advice}".strip())
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(UPLOAD_TIME):
            async for part in request.stream():
                body += part
                if len(body) > most:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, f"The request did not arrive whole within {UPLOAD_TIME:g} s.") from None
    return bytes(body)
