"""Upgrading a person's file from version 2, which guessed the signs once for a phone, from its mean `facing`."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from har_al.serve import signs
from har_al.serve.database import FILE, Database

STORED = Path(__file__).parents[1] / "stored" / "served" / "version-2" / "people" / "ann"


@pytest.mark.parametrize(
    ("facings", "android", "flipped", "is_redone"),
    [
        ((-0.9, 0.0), False, True, True),  # Their mean was too near 0 to show the signs of iOS.
        ((-0.9,), False, True, False),
        ((-0.9, -0.3), False, True, False),
        ((0.0,), False, False, False),
        ((-0.9, 0.0), True, False, False),
    ],
)
def test_a_phone_is_classified_and_trained_anew_only_if_its_signs_turn(tmp_path, facings, android, flipped, is_redone):
    folder = shutil.copytree(STORED, tmp_path / "ann")
    with closing(sqlite3.connect(folder / FILE)) as old, old:
        old.execute("DELETE FROM sessions")
        old.executemany(
            "INSERT INTO sessions VALUES (NULL, 'phone', ?, ?, ?, ?, ?)",
            [(str(at), at + 1, at + 2, android, facing) for at, facing in enumerate(facings)],
        )
        old.execute("UPDATE orientations SET device = 'phone'")
        old.execute("UPDATE person SET signs = 'auto', classified_chunk = 7, corrections = 0")
    with Database(folder, writable=True) as db:
        assert {one.flipped for one in signs.judged(db).values()} == {flipped}
        state = db.person["classified_chunk"], db.person["corrections"], bool(db.rows("SELECT * FROM orientations"))
    assert state == ((0, 1, False) if is_redone else (7, 0, True))
