"""Decide which of a person's sessions have the signs of iOS, which are the opposite of Android's.

Messages don't name their platform, and an iPhone's wearer can switch it to Android's signs between sessions. But
whoever starts a recording looks at the screen, which then faces up or toward them. A session whose gravity says
otherwise, from a device that never sent what only Android sends, has the signs of iOS. One whose start shows neither
follows the device's session before it, or else the one after. The organiser can overrule these guesses.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, NamedTuple

from har_al.errors import require
from har_al.serve.database import Database

Choice = Literal["auto", "android", "ios"]

_CLEARLY = 0.5  # How far a session's `facing` must be from 0 to show its signs.


class SessionSigns(NamedTuple):
    """Whether a session is `flipped`, the organiser's `choice` for it, and any reason for the organiser to check it."""

    flipped: bool
    choice: Choice
    doubt: str | None


def judged(db: Database) -> dict[int, SessionSigns]:
    """The signs of each session by its id, in order of time within each device."""
    usual, devices = db.person["signs"], defaultdict(list)
    for row in db.rows("SELECT * FROM sessions ORDER BY first IS NULL, first, id"):
        devices[row["device"]].append(row)
    return {session: signs for rows in devices.values() for session, signs in _of_device(rows, usual)}


def _of_device(rows: Sequence[sqlite3.Row], usual: Choice) -> Iterator[tuple[int, SessionSigns]]:
    android = any(row["android"] for row in rows)
    shown = [False if android else row["facing"] < 0 if abs(row["facing"] or 0) > _CLEARLY else None for row in rows]
    known = [seen if row["signs"] == "auto" else row["signs"] == "ios" for row, seen in zip(rows, shown, strict=True)]
    before = None
    for at, row in enumerate(rows):
        after = next((known[later] for later in range(at, len(rows)) if known[later] is not None), None)
        doubt = None
        if row["signs"] != "auto":
            flipped = bool(known[at])
        elif usual != "auto":
            flipped = usual == "ios"
            doubt = "seem unlike those chosen for the phone" if shown[at] not in (None, flipped) else None
        else:
            flipped = bool(after if shown[at] is not None or before is None else before)
            if before is None and after is None:
                doubt = "could not be told"
            elif None not in (before, after) and before != after:
                doubt = "could not be told" if shown[at] is None else "seem to have changed"
        before = before if known[at] is None else known[at]
        yield row["id"], SessionSigns(flipped, row["signs"], doubt if row["first"] else None)


def choose(db: Database, choice: Choice, session: int | None) -> None:
    """Store the organiser's choice for one session, or with None, for all that have none of their own."""
    with db.transaction(), reclassifying(db):
        if session is None:
            db.update(signs=choice)
        else:
            require(session in judged(db), f"There is no session {session}.")
            db.rows("UPDATE sessions SET signs = ? WHERE id = ?", choice, session)


@contextmanager
def reclassifying(db: Database) -> Iterator[None]:
    """If the block turns over a session that was classified, have everything classified and trained anew."""
    before = judged(db)
    yield
    turned = [session for session, now in judged(db).items() if before[session].flipped != now.flipped]
    done = db.person["classified_chunk"]
    if any(db.value("SELECT 1 FROM chunks WHERE session = ? AND id <= ? LIMIT 1", one, done) for one in turned):
        db.rows("DELETE FROM orientations")
        db.update(classified_chunk=0, corrections=db.person["corrections"] + 1)


def caution(db: Database) -> str | None:
    """A sentence about the sessions whose signs the organiser should check, if there are any."""
    doubts = [signs.doubt for signs in judged(db).values() if signs.doubt]
    if not doubts:
        return None
    sessions = f"{len(doubts)} session{'s' * (len(doubts) > 1)}"
    return f"The signs of acceleration {' or '.join(dict.fromkeys(doubts))} in {sessions}."
