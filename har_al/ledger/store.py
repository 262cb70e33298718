"""The ledger: the SQLite file that stores answers, imported labels and pseudo-labels."""

import io
import json
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path

import polars as pl

from har_al.errors import InputError, require
from har_al.files import check_version
from har_al.ledger.actions import IMPORTED, PERSON, Act, Entry
from har_al.ledger.agreement import AnnotatorAgreement
from har_al.ledger.annotations import Annotations
from har_al.ledger.classes import ClassHistory
from har_al.ledger.contents import COLUMNS, replay, table
from har_al.ledger.schema import VERSION, begin_upgraded, version
from har_al.locks import connect

LEDGER = "ledger.sqlite"
"""The name of the ledger in an output folder."""
ANSWERS = "answers.csv"
"""The name of the copy of its answers that `annotate` writes."""
GIVEN = "given_labels.csv"
"""The name of the label file that `annotate` writes: people's labels after every correction."""

_FIELDS = 'recording, start, "end", label, confidence, source, round'
_INSERT = f"INSERT INTO answers ({_FIELDS}) VALUES (?, ?, ?, ?, ?, ?, ?)"
_INSERT_ACT = """
INSERT INTO acts (key, who, detail, answer, undoes, after_answer)
VALUES (?, ?, ?, ?, ?, (SELECT coalesce(max(id), 0) FROM answers))
"""


def check_not_lost(path: Path) -> None:
    """Refuse a ledger that is missing or empty although its folder shows that it had answers."""
    if path.exists() and path.stat().st_size:
        return
    copy = path.with_name(ANSWERS)
    has_copy = copy.is_file() and b"who,written" in (text := copy.read_bytes())[:99] and b"\n" in text.strip()
    was_used = path.exists() and any(path.with_name(name).exists() for name in ("config.yaml", "model.ckpt"))
    mend = "delete it"
    if has_copy:
        given = path.with_name(GIVEN)
        file = f"{given}, as last saved" if given.exists() else f"{copy}, without the rows that later ones corrected"
        mend = f"begin another --out with --labels {file}"
    require(
        path.name != LEDGER or not (has_copy or was_used),
        f"The ledger {path}, which held this folder's answers, is {'empty' if path.exists() else 'missing'}. Nothing "
        f"was changed. Restore it from a backup, or else {mend}.",
    )


class Ledger:
    """Stores labels in one SQLite file, as rows of `COLUMNS`. A missing label means "can't tell".

    Answers are appended for good, and a correction, an undo or a change of a class is one more row. Pseudo-labels are
    a snapshot of the latest saved round, held as one Parquet value because a large pool has a million of them. The file
    uses a rollback journal, since WAL needs shared memory that cluster file systems lack. A file of an older version is
    read as it is, and upgraded with the first act that is recorded in it. Without a path, the ledger is in memory.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._unwritten: Callable[[], pl.DataFrame] | None = None
        self._memory = None if path else sqlite3.connect(":memory:", check_same_thread=False)
        if path:
            check_not_lost(path)
            path.parent.mkdir(parents=True, exist_ok=True)
        with self._transaction() as database:
            if found := version(database):
                check_version(path or Path(), found, VERSION)
            else:
                (tables,) = database.execute("SELECT count(*) FROM sqlite_master").fetchone()
                require(not tables, f"{path} is a database, but not a har-al ledger. Choose another folder.")
                begin_upgraded(database)

    def append(self, answers: pl.DataFrame, then: Act | None = None) -> None:
        """Store all of these rows, and `then` an act about them, or nothing. They are on disk when this returns."""
        with self._transaction() as database:
            if then:
                begin_upgraded(database)
            database.executemany(_INSERT, answers.select(COLUMNS.names()).iter_rows())
            if then:
                database.execute(_INSERT_ACT, (then.key, then.who, json.dumps(then.detail), None, None))

    def record(self, act: Act) -> bool:
        """Store an act, with its answer as a new round, unless its key is known. Returns whether it was new."""
        return bool(self.record_round([act]))

    def record_round(self, acts: Sequence[Act], source: str = PERSON) -> int:
        """Store those acts whose keys are new, all or none, with their answers as one round. Returns how many."""
        with self._transaction() as database:
            begin_upgraded(database)
            (last,) = database.execute("SELECT round FROM answers ORDER BY id DESC LIMIT 1").fetchone() or (0,)
            new = [act for act in acts if not database.execute("SELECT 1 FROM acts WHERE key = ?", act[:1]).fetchone()]
            for key, who, detail, answer, undoes in new:
                row = answer and database.execute(_INSERT, (*answer, 1.0, source, last + 1)).lastrowid
                database.execute(_INSERT_ACT, (key, who, json.dumps(detail), row, undoes))
        return len(new)

    def contents(self) -> Annotations:
        """A consistent snapshot of the ledger, without its pseudo-labels."""
        with self._transaction() as database:
            database.execute("BEGIN")
            rows = database.execute(f"SELECT id, written, {_FIELDS} FROM answers ORDER BY id").fetchall()
            has_acts = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'acts'").fetchone()
            place = "after_answer" if version(database) > 1 else "0"
            query = f"SELECT key, who, detail, answer, undoes, {place} FROM acts ORDER BY id"
            stored = database.execute(query).fetchall() if has_acts else []
        entries = {row: Entry._make([*fields, None, written, f"#{row}", {}]) for row, written, *fields in rows}
        acts: list[tuple[float, Entry | Act]] = []
        for key, who, text, row, undoes, after in stored:
            detail = json.loads(text)
            if row:
                entries[row] = entries[row]._replace(who=who, key=key, detail=detail)
            acts.append((after + 0.5, Act(key, who, detail, row and entries[row].answer, undoes)))
        events = sorted([*entries.items(), *acts], key=lambda placed: placed[0])
        return Annotations(*replay([event for _, event in events]))

    def entries(self) -> list[Entry]:
        """Every current answer and imported label, oldest first, under its class's present name."""
        return self.contents().entries

    def answers(self) -> pl.DataFrame:
        """The current answers and imported labels, as rows of `COLUMNS`."""
        return self.signed().select(COLUMNS.names())

    def signed(self) -> pl.DataFrame:
        """The current answers and imported labels, with the annotator (`who`) if known and the UTC time (`written`)."""
        return table(self.entries())

    def imported(self) -> pl.DataFrame:
        """Every label that was ever imported, without later changes."""
        with self._transaction() as database:
            rows = database.execute(f"SELECT {_FIELDS} FROM answers WHERE source = ?", (IMPORTED,)).fetchall()
        return pl.DataFrame(rows, schema=COLUMNS, orient="row")

    def timeline(self) -> pl.DataFrame:
        """The time that people and files have labelled, as rows of `recording`, `start`, `end`, `label` and `source`.

        No rows overlap. Time whose answer is "can't tell", or that is in an unsettled conflict, is left out.
        """
        return self.contents().timeline().drop_nulls("label")

    def agreement(self) -> AnnotatorAgreement:
        return self.contents().agreement

    def class_history(self) -> ClassHistory:
        return self.contents().classes

    def acts(self) -> list[Act]:
        """Every act, undone or not, oldest first."""
        return self.contents().acts

    def replace_pseudo_labels(self, labels: pl.DataFrame) -> None:
        parquet = io.BytesIO()
        labels.select(COLUMNS.names()).cast(COLUMNS).write_parquet(parquet, compression="lz4", statistics=False)
        with self._transaction() as database:
            database.execute("INSERT OR REPLACE INTO pseudo_labels VALUES (1, ?)", (parquet.getvalue(),))
        self._unwritten = None

    def defer_pseudo_labels(self, labels: Callable[[], pl.DataFrame]) -> None:
        """Replace the pseudo-labels when they are next read, copied or flushed. Most rounds' never are."""
        self._unwritten = labels

    def flush(self) -> None:
        """Write any deferred pseudo-labels."""
        if self._unwritten:
            self.replace_pseudo_labels(self._unwritten())

    def pseudo_labels(self) -> pl.DataFrame:
        """The pseudo-labels of the latest round that was fitted, or of the last `save` if another loop fitted it."""
        self.flush()
        with self._transaction() as database:
            row = database.execute("SELECT parquet FROM pseudo_labels").fetchone()
        return pl.read_parquet(io.BytesIO(row[0])) if row else pl.DataFrame(schema=COLUMNS)

    def copy_to(self, path: Path) -> None:
        """Write a copy of the ledger. A ledger that is there already is replaced only if it is an earlier copy."""
        self.flush()
        with self._transaction() as ours, Ledger(path)._transaction() as theirs:
            for (name,) in theirs.execute(
                "SELECT name FROM sqlite_master WHERE name IN ('answers', 'acts')"
            ).fetchall():
                then, now = (set(one.execute(f"SELECT * FROM {name}")) for one in (theirs, ours))
                require(then <= now, f"{path} holds other answers, which would be lost. Choose another folder.")
            ours.backup(theirs)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            opened = closing(connect(self.path, timeout=30)) if self.path else nullcontext(self._memory)
            with opened as database:
                assert database
                with database:
                    database.execute("PRAGMA synchronous = EXTRA")
                    yield database
        except sqlite3.OperationalError as error:
            raise OSError(f"Can't use {self.path}: {error}. Earlier answers are untouched.") from error
        except sqlite3.DatabaseError as error:
            raise InputError(f"The ledger {self.path} is damaged ({error}). Restore it from a copy.") from error
