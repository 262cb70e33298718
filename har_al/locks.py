"""Lock a file against other processes, where the file system can."""

import errno
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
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
    if not _has_locks(path.parent):
        yield False
        return
    with filelock.FileLock(path, timeout=-1 if wait else 0):
        yield True


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _UNSUPPORTED
    return True
