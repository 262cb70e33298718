"""Store and read a wearer's answers: replies to the questions on their page, and annotations made in the app."""

import sqlite3
import time
from collections.abc import Sequence
from typing import NamedTuple

from har_al.errors import require
from har_al.serve.database import Database

OPEN_FOR = 600.0
"""Seconds after which a question is dropped, since the wearer may no longer remember."""

ANNOTATED = 5.0, 25.0
"""The stretch that an annotation labels, in seconds after it is made. Before that, the phone is still in the hand."""


class WearerAnswer(NamedTuple):
    """A label for a stretch of a session, in seconds since 1970."""

    session: int
    start: float
    end: float
    label: str


def answers(db: Database, classes: Sequence[str]) -> list[WearerAnswer]:
    """List a wearer's answers that name one of `classes`, in order of time. Annotations match in any letter case."""
    rows = db.rows("SELECT session, start, end, label FROM questions WHERE label IS NOT NULL")
    found = [WearerAnswer(*row) for row in rows if row["label"] in classes]
    by_text = {name.casefold(): name for name in classes} | {name: name for name in classes}
    query = "SELECT session, time, text, lead(time) OVER (PARTITION BY session ORDER BY time) FROM annotations"
    for session, tapped, text, following in db.rows(query):
        start, end = (tapped / 1e9 + offset for offset in ANNOTATED)
        end = min(end, following / 1e9) if following else end
        if start < end and (label := by_text.get(text.strip()) or by_text.get(text.strip().casefold())):
            found.append(WearerAnswer(session, start, end, label))
    return sorted(found, key=lambda answer: answer.start)


def open_question(db: Database) -> sqlite3.Row | None:
    rows = db.rows("SELECT * FROM questions ORDER BY id DESC LIMIT 1")
    return next((row for row in rows if not row["answered"] and row["asked"] > time.time() - OPEN_FOR), None)


def show_question(db: Database) -> sqlite3.Row | None:
    """Return the open question, if any, and mark it as shown so that it counts against the day's budget."""
    question = open_question(db)
    if question and not question["shown"]:
        with db.transaction(durable=False):
            db.rows("UPDATE questions SET shown = 1 WHERE id = ?", question["id"])
    return question


def record(db: Database, question: int, label: str | None, classes: Sequence[str]) -> None:
    """Store an answer, None for "can't tell". Answering a question again corrects it."""
    require(label is None or label in classes, f"The answer must be one of {', '.join(classes)}.")
    with db.transaction():
        rows = db.rows("SELECT answered, label FROM questions WHERE id = ? AND shown", question)
        require(rows, f"There is no question {question}.")
        db.rows("UPDATE questions SET answered = ?, label = ? WHERE id = ?", time.time(), label, question)
        if rows[0]["answered"] and rows[0]["label"] != label:
            db.update(corrections=db.person["corrections"] + 1)
