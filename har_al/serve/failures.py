"""What has gone wrong for one person, kept for both pages across restarts."""

import math
import time
from contextlib import suppress
from typing import NamedTuple

from har_al.progress import log
from har_al.serve.database import Database, DeletedError

RECEIVING = "Receiving"

LOST_FOR = 86_400.0
"""Seconds for which refused messages are shown, even if later ones are stored: their samples stay lost."""

_SAVE_EVERY = 5.0  # Seconds, so that a flood of refused messages is no flood of writes.


class Failure(NamedTuple):
    """The latest failure of one kind of work, and how many `times` it has failed."""

    cause: str
    time: float
    times: int


class Failures:
    """The latest failure of each kind of work. They are held in memory too, since a full disk is one of them."""

    def __init__(self, db: Database) -> None:
        self._db, self._saved = db, -math.inf
        self._latest = {work: Failure(*rest) for work, *rest in db.rows("SELECT * FROM failures")}

    def current(self) -> dict[str, Failure]:
        since = time.time() - LOST_FOR
        return {work: one for work, one in self._latest.copy().items() if work != RECEIVING or one.time > since}

    def report(self, work: str, cause: str) -> None:
        """Record a failure, and log the first of a series."""
        if (earlier := self.current().get(work)) is None:
            log.error("%s for %s failed: %s", work, self._db.folder.name, cause)
        self._latest[work] = Failure(cause, time.time(), earlier.times + 1 if earlier else 1)
        if earlier is None or time.monotonic() > self._saved + _SAVE_EVERY:
            self.save()

    def clear(self, work: str) -> None:
        if self._latest.pop(work, None):
            self.save()

    def save(self) -> None:
        self._saved = time.monotonic()
        with suppress(OSError, DeletedError), self._db.transaction(durable=False):
            self._db.rows("DELETE FROM failures")
            for work, failure in self.current().items():
                self._db.rows("INSERT INTO failures VALUES (?, ?, ?, ?)", work, *failure)
