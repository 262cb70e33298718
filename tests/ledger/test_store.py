import sqlite3
from contextlib import closing

import polars as pl
import pytest

from har_al.errors import InputError
from har_al.ledger import Ledger
from har_al.ledger.actions import Act, Answer
from har_al.ledger.store import COLUMNS

SIT = ("día 1", 0.0, 2.56, "sit", 1.0, "person", 1)
CANT_TELL = ("día 1", 1.28, 3.84, None, 1.0, "person", 2)


def table(*rows):
    return pl.DataFrame(rows, schema=COLUMNS, orient="row")


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


@pytest.fixture
def ledger(tmp_path):
    ledger = Ledger(tmp_path / "study" / "ledger.sqlite")
    ledger.append(table(SIT))
    return ledger


def test_answers_are_in_the_one_file_when_append_returns(ledger):
    ledger.append(table(CANT_TELL))
    assert [path.name for path in ledger.path.parent.iterdir()] == ["ledger.sqlite"]
    assert execute(ledger.path, "PRAGMA journal_mode") == [("delete",)]
    assert Ledger(ledger.path).answers().rows() == [SIT, CANT_TELL]


@pytest.mark.parametrize("statement", ["UPDATE answers SET label = 'run'", "DELETE FROM answers"])
def test_answers_are_append_only(ledger, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        execute(ledger.path, statement)


def test_a_batch_is_stored_whole_or_not_at_all(ledger):
    with pytest.raises(InputError):
        ledger.append(table(CANT_TELL, (None, *SIT[1:])))
    assert ledger.answers().rows() == [SIT]


def test_pseudo_labels_are_replaced_and_leave_answers_alone(ledger):
    assert ledger.pseudo_labels().is_empty()
    first, second = (*SIT[:3], "walk", 0.9, "SelfTraining", 1), (*CANT_TELL[:3], "run", 0.8, "SelfTraining", 2)
    ledger.replace_pseudo_labels(table(first))
    ledger.replace_pseudo_labels(table(second))
    assert (ledger.pseudo_labels().rows(), ledger.answers().rows()) == ([second], [SIT])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 99"), "has format version 99"),
        (lambda path: execute(path, "PRAGMA user_version = 0"), "not a har-al ledger"),
        (lambda path: path.write_bytes(b"recording,start,end\n" * 50), "is damaged"),
    ],
)
def test_a_file_that_cant_be_used_is_refused_untouched(ledger, spoil, message):
    spoil(ledger.path)
    before = ledger.path.read_bytes()
    with pytest.raises(InputError, match=message):
        Ledger(ledger.path)
    assert ledger.path.read_bytes() == before


def test_an_act_is_stored_once_and_an_undo_is_one_more_row(ledger):
    assert ledger.acts() == []
    given, undo = Act("1", "Ana", {"tab": "a"}, Answer(*CANT_TELL[:4])), Act("2", "Bo", {}, undoes="1")
    assert [ledger.record(given), ledger.record(given)] == [True, False]
    assert ledger.signed().drop("written").rows() == [(*SIT, None), (*CANT_TELL, "Ana")]
    ledger.record(undo)
    assert (ledger.answers().rows(), ledger.acts()) == ([SIT], [given, undo])
    assert execute(ledger.path, "SELECT count(*) FROM answers") == [(2,)]
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        execute(ledger.path, "DELETE FROM acts")
