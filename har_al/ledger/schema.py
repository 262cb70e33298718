"""The tables of a ledger, and the steps from each version to the next."""

import sqlite3

_NOW = "TEXT NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ'))"


def _append_only(table: str, on_update: str, on_delete: str) -> list[str]:
    return [
        f"CREATE TRIGGER IF NOT EXISTS {name} BEFORE {change} ON {table} "
        f"BEGIN SELECT RAISE(ABORT, '{table} are append-only'); END"
        for name, change in ((on_update, "UPDATE"), (on_delete, "DELETE"))
    ]


_STEPS = (
    (
        f"""CREATE TABLE answers (
            id INTEGER PRIMARY KEY,
            recording TEXT NOT NULL,
            start REAL NOT NULL,
            "end" REAL NOT NULL,
            label TEXT,
            confidence REAL NOT NULL,
            source TEXT NOT NULL,
            round INTEGER NOT NULL,
            written {_NOW}
        )""",
        *_append_only("answers", "never_changed", "never_deleted"),
        "CREATE TABLE pseudo_labels (id INTEGER PRIMARY KEY CHECK (id = 1), parquet BLOB NOT NULL)",
    ),
    (
        # In version 1, this table was made when the page was first used.
        f"""CREATE TABLE IF NOT EXISTS acts (
            id INTEGER PRIMARY KEY,
            key TEXT NOT NULL UNIQUE,
            who TEXT NOT NULL,
            detail TEXT NOT NULL,
            answer INTEGER UNIQUE REFERENCES answers (id),
            undoes TEXT UNIQUE REFERENCES acts (key),
            written {_NOW}
        )""",
        *_append_only("acts", "no_act_update", "no_act_delete"),
        # The id of the latest answer when the act was written, so that a rename holds only for the answers before it.
        "ALTER TABLE acts ADD COLUMN after_answer INTEGER NOT NULL DEFAULT 0",
    ),
    (),  # The same tables, with kinds of act that an earlier release would ignore, such as a file that replaces labels.
)
VERSION = len(_STEPS)


def version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def begin_upgraded(database: sqlite3.Connection) -> None:
    """Begin a write transaction and upgrade the tables within it, so that both happen or neither does."""
    database.execute("BEGIN IMMEDIATE")
    if (found := version(database)) < VERSION:
        for step in _STEPS[found:]:
            for statement in step:
                database.execute(statement)
        database.execute(f"PRAGMA user_version = {VERSION}")
