"""Log the progress of long work on stderr."""

import logging
import time
from collections.abc import Collection, Iterator
from typing import TypeVar

Item = TypeVar("Item")

log = logging.getLogger("har_al")


class Throttled:
    """Logs a line at most once in `every` seconds, and none before then.

    Plain lines read as well in a cluster job's log as in a terminal, and quick work stays silent.
    """

    def __init__(self, every: float = 5.0) -> None:
        self._every, self._last = every, time.monotonic()

    def __call__(self, message: str, *values: object) -> None:
        if time.monotonic() - self._last >= self._every:
            log.info(message, *values)
            self._last = time.monotonic()


def track(items: Collection[Item], doing: str) -> Iterator[Item]:
    """Yield `items`, now and then logging how far along they are."""
    say = Throttled()
    for done, item in enumerate(items):
        say("%s: %d of %d", doing, done, len(items))
        yield item
