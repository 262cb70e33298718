"""Replace a set of files in a folder so that a reader finds all the old ones or all the new, even after a kill."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from har_al.files import naming_full_disk

_OLD, _NEW, _CURRENT, _SPARE = "old", "new", "current", "spare"


@contextmanager
def replacing_all(out: Path, names: Collection[str], work: Path) -> Iterator[Path]:
    """Yield a folder to write these files to. They replace those in `out` if the block succeeds.

    A file that is not written anew is removed.

    No system call renames several files. So for a moment each is a symbolic link through one link to a folder, and that
    link is switched from the old set to the new. `work` is a folder within `out` that holds both.
    """
    with naming_full_disk(out):
        _tidy(out, names, work)
        try:
            (work / _NEW).mkdir()
            yield work / _NEW
            (work / _OLD).mkdir()
            (_switch if _has_links(work) else _move)(out, names, work)
        finally:
            _tidy(out, names, work)


def _tidy(out: Path, names: Collection[str], work: Path) -> None:
    """Make plain files of any links that `replacing_all` left, and remove its folders."""
    for path in (out / name for name in names):
        if path.is_symlink() and path.readlink() == Path(work.name, _CURRENT, path.name):
            if path.exists():
                path.resolve().replace(path)
            else:
                path.unlink()
    for name in (_CURRENT, _SPARE):
        (work / name).unlink(missing_ok=True)
    for name in (_OLD, _NEW):
        shutil.rmtree(work / name, ignore_errors=True)


def _switch(out: Path, names: Collection[str], work: Path) -> None:
    def link(path: Path, target: Path) -> None:
        (work / _SPARE).symlink_to(target)
        (work / _SPARE).replace(path)

    for name in names:
        if (out / name).exists():
            os.link((out / name).resolve(), work / _OLD / name)
    link(work / _CURRENT, Path(_OLD))
    for name in names:
        link(out / name, Path(work.name, _CURRENT, name))
    link(work / _CURRENT, Path(_NEW))


def _move(out: Path, names: Collection[str], work: Path) -> None:
    """Without links, all old files go before any new one comes. A kill may leave a part of one set, but no mixture."""
    try:
        for name in names:
            if (out / name).exists():
                (out / name).replace(work / _OLD / name)
    except OSError:  # As on Windows, where a file that a spreadsheet has open can't be moved.
        for file in list((work / _OLD).iterdir()):
            file.replace(out / file.name)
        raise
    for file in list((work / _NEW).iterdir()):
        file.replace(out / file.name)


def _has_links(work: Path) -> bool:
    """Whether the file system has hard and symbolic links. On Windows, a link to a folder can't be replaced."""
    spare, old = work / _SPARE, work / _OLD
    try:
        spare.touch()
        os.link(spare, old / ".hard")
        (old / ".symbolic").symlink_to(".hard")
    except OSError:
        return False
    finally:
        for path in (spare, old / ".hard", old / ".symbolic"):
            path.unlink(missing_ok=True)
    return os.name == "posix"
