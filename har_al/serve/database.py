"""One person's SQLite file. Only the server's process writes to it; the worker processes read it."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from har_al.errors import InputError
from har_al.files import check_version

FILE = "phone.sqlite"

# Times are seconds since 1970, except inside `samples` and in `annotations`, which keep the app's nanoseconds.
_FIRST = """
CREATE TABLE person (
    token TEXT,                                 -- NULL once it is withdrawn
    signs TEXT NOT NULL DEFAULT 'auto',         -- auto, android or ios
    speeds_only INTEGER NOT NULL DEFAULT 0,
    contact REAL,                               -- when the last message came
    seconds REAL NOT NULL DEFAULT 0,            -- the sum of moments.seconds, with overlaps counted once
    classified_chunk INTEGER NOT NULL DEFAULT 0,
    trained_chunk INTEGER NOT NULL DEFAULT 0,   -- the last training saw this chunk,
    trained_seconds REAL NOT NULL DEFAULT 0,    -- this much recording,
    trained_answers INTEGER NOT NULL DEFAULT 0, -- and this many answers
    corrections INTEGER NOT NULL DEFAULT 0,     -- corrections of answers or signs since then
    updates_taken INTEGER NOT NULL DEFAULT 0,
    updates_declined INTEGER NOT NULL DEFAULT 0,
    updated REAL
);
INSERT INTO person DEFAULT VALUES;
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY, device TEXT NOT NULL, name TEXT NOT NULL, first REAL, last REAL,
    android INTEGER NOT NULL DEFAULT 0,
    facing REAL,                                -- at its start, from 1 for a screen that faces up to -1
    UNIQUE (device, name)
);
CREATE TABLE chunks (                           -- one sensor's readings in one message
    id INTEGER PRIMARY KEY, session INTEGER NOT NULL, sensor TEXT NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
    checksum INTEGER NOT NULL,                  -- negative for locations whose positions are erased
    samples BLOB NOT NULL,
    UNIQUE (session, sensor, last, first, checksum)
);
CREATE TABLE annotations (
    session INTEGER NOT NULL, time INTEGER NOT NULL, text TEXT NOT NULL, PRIMARY KEY (session, time, text)
);
CREATE TABLE questions (
    id INTEGER PRIMARY KEY, session INTEGER NOT NULL, start REAL NOT NULL, end REAL NOT NULL, asked REAL NOT NULL,
    shown INTEGER NOT NULL DEFAULT 0, answered REAL,
    label TEXT                                  -- NULL beside `answered` means "can't tell"
);
CREATE TABLE moments (                          -- ten seconds each, as the model of that time classified them
    start REAL NOT NULL, session INTEGER NOT NULL, seconds REAL NOT NULL, label TEXT, score REAL NOT NULL,
    PRIMARY KEY (start, session)
) WITHOUT ROWID;
CREATE TABLE weak_labels (
    session INTEGER NOT NULL, start REAL NOT NULL, end REAL NOT NULL, label TEXT NOT NULL, confidence REAL NOT NULL,
    PRIMARY KEY (session, start)
) WITHOUT ROWID;
"""
_ORIENTATIONS = """
CREATE TABLE orientations (                     -- a still epoch's mean in g, signed as its phone's first session
    device TEXT NOT NULL, cell TEXT NOT NULL, x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL,
    PRIMARY KEY (device, cell)
) WITHOUT ROWID;
"""
_STATUS = """
ALTER TABLE person ADD issued REAL NOT NULL DEFAULT 0;         -- when the token was made
ALTER TABLE person ADD motion REAL;                            -- when the last message with acceleration came
ALTER TABLE person ADD time_zone TEXT;
ALTER TABLE sessions ADD signs TEXT NOT NULL DEFAULT 'auto';   -- the organiser's choice, over person.signs
ALTER TABLE sessions ADD notice TEXT;                          -- why its last samples could not be classified
CREATE TABLE failures (                         -- the latest of each kind of work, and how many came in a row
    work TEXT PRIMARY KEY, cause TEXT NOT NULL, time REAL NOT NULL, count INTEGER NOT NULL
);
UPDATE person SET motion = (SELECT contact FROM sessions WHERE first IS NOT NULL);
UPDATE person SET seconds = (SELECT total(own) FROM (SELECT min(10, total(seconds)) own FROM moments GROUP BY start));
UPDATE person SET trained_seconds = min(trained_seconds, seconds);
CREATE TEMP TABLE turned AS                     -- devices with a session that their mean judged otherwise
    SELECT device FROM sessions GROUP BY device
    HAVING NOT max(android) AND min(facing) < -0.5 AND (max(facing) > 0.5 OR avg(facing) >= -0.5);
DELETE FROM orientations WHERE device IN turned;
UPDATE person SET classified_chunk = 0, corrections = corrections + 1 WHERE EXISTS (SELECT 1 FROM turned);
DROP TABLE turned;
"""
_STEPS = (_FIRST, _ORIENTATIONS, _STATUS)
VERSION = len(_STEPS)


class DeletedError(Exception):
    """The person was deleted while something was being done for them."""


class Database:
    """A thread-safe connection to one person's SQLite file.

    It uses a write-ahead log, so that a worker's long read never delays a phone. That needs a local disk.
    """

    def __init__(self, folder: Path, writable: bool = False) -> None:
        self.folder, self._lock, self._closed = folder, threading.RLock(), False
        path = (folder / FILE).absolute()
        try:
            address = f"{path.as_uri()}?mode={'rwc' if writable else 'ro'}"
            self._connection = sqlite3.connect(address, uri=True, isolation_level=None, check_same_thread=False)
            self._connection.row_factory = sqlite3.Row
            if version := self.value("PRAGMA user_version"):
                check_version(path, version, VERSION)
            if writable:
                self.rows("PRAGMA journal_mode = WAL")
                self.rows("PRAGMA secure_delete = ON")
                self.rows("PRAGMA cache_size = -64")  # In kB. A server holds hundreds of these open.
                if steps := "".join(_STEPS[version:]):
                    self._connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT;")
        except sqlite3.Error as error:
            raise InputError(f"Can't open {path}: {error}. Restore it, or move its folder away.") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._connection.close()

    def rows(self, statement: str, *values: Any) -> list[sqlite3.Row]:
        with self._lock:
            if self._closed:
                raise DeletedError
            return self._connection.execute(statement, values).fetchall()

    def value(self, statement: str, *values: Any) -> Any:
        """Run a query, and return the first column of its first row, or None if there is no row."""
        rows = self.rows(statement, *values)
        return rows[0][0] if rows else None

    @property
    def person(self) -> sqlite3.Row:
        return self.rows("SELECT * FROM person")[0]

    def update(self, **columns: Any) -> None:
        """Set columns of `person`. Call it inside a transaction."""
        self.rows(f"UPDATE person SET {', '.join(f'{name} = ?' for name in columns)}", *columns.values())

    @contextmanager
    def transaction(self, durable: bool = True) -> Iterator[None]:
        """Run the block as one transaction. A `durable` one is synced to disk; others suit data that can be recomputed.

        Raises:
            OSError: If the disk is full or fails.
        """
        with self._lock:
            try:
                self.rows(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                self.rows("BEGIN IMMEDIATE")
                yield
                self.rows("COMMIT")
            except sqlite3.DatabaseError as error:
                raise OSError(f"The server could not store this: {error}.") from error
            finally:
                if not self._closed:
                    self._connection.rollback()
