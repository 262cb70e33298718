"""Lock a file against other processes, where the file system can."""

import errno
import sqlite3
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import filelock

FOLDER_LOCK = ".lock"
"""The file in an output folder that a command locks."""

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)


@contextmanager
def locked(path: Path, wait: bool) -> Iterator[bool]:
    """Hold the lock within the block, and yield whether there is one: some clusters' file systems have no locks.

    There filelock would use a marker file. That outlives a killed job, and would refuse its next start for good.

    Raises:
        TimeoutError: If another process holds the lock, unless `wait` is true.
    """
    if not _has_locks(path.parent, "flock"):
        yield False
        return
    with filelock.FileLock(path, timeout=-1 if wait else 0):
        yield True


def connect(path: Path, timeout: float) -> sqlite3.Connection:
    """Open a SQLite file. Where the file system has no locks, SQLite marks each transaction with a folder instead.

    A mark that stays for `timeout` seconds was left by a killed process, and is removed.
    """
    if _has_sqlite_locks(path.absolute().parent):
        return sqlite3.connect(path, timeout=timeout)
    mark, deadline = Path(f"{path}.lock"), time.monotonic() + timeout
    with suppress(FileNotFoundError):
        made = mark.stat().st_mtime_ns
        while mark.stat().st_mtime_ns == made:
            if time.monotonic() > deadline:
                mark.rmdir()
            time.sleep(0.01)
    return sqlite3.connect(f"{path.absolute().as_uri()}?vfs=unix-dotfile", timeout=timeout, uri=True)


@cache
def _has_sqlite_locks(folder: Path) -> bool:
    try:
        return _has_locks(folder, "lockf")
    except OSError:  # The folder may be read-only.
        return True


def _has_locks(folder: Path, kind: str) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            getattr(fcntl, kind)(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True
