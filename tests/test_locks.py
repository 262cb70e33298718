import errno
import fcntl
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from har_al.locks import connect, locked


def test_a_lock_keeps_out_a_second_holder_until_it_is_given_up(tmp_path):
    with locked(tmp_path / "lock", wait=False), pytest.raises(TimeoutError), locked(tmp_path / "lock", wait=False):
        pass
    with locked(tmp_path / "lock", wait=False) as is_locked:
        assert is_locked


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
@pytest.mark.usefixtures("no_report")
def test_without_flock_a_killed_jobs_marker_refuses_nobody(cli, tables, tmp_path, monkeypatch, code):
    def unsupported(*_):
        raise OSError(code, "No locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / ".lock").write_text("4242\nanother-node\n")
    ending = cli.succeeds("run --out out --representation Features --budget 5 --reference-limit 0 --data", tables)
    assert "has no locks" in ending.err


def test_without_locks_sqlite_still_keeps_writers_apart_and_outlives_a_killed_one(tmp_path, monkeypatch):
    monkeypatch.setattr(fcntl, "lockf", Mock(side_effect=OSError(errno.ENOSYS, "No locks here")))
    path = tmp_path / "a b?.sqlite"
    with closing(connect(path, timeout=0.01)) as first, closing(connect(path, timeout=0.01)) as second:
        first.executescript("CREATE TABLE kept (value); INSERT INTO kept VALUES (1); BEGIN IMMEDIATE")
        assert (tmp_path / "a b?.sqlite.lock").is_dir()
        with pytest.raises(sqlite3.OperationalError, match="locked"):
            second.execute("INSERT INTO kept VALUES (2)")
    (tmp_path / "a b?.sqlite.lock").mkdir()
    with closing(connect(path, timeout=0.01)) as later:
        assert later.execute("SELECT * FROM kept").fetchall() == [(1,)]
