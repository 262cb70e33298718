"""Store a phone's messages, and read its samples back in order, without repeats and with Android's axis signs."""

import time
import zlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from har_al.errors import require
from har_al.serve import signs
from har_al.serve.database import Database
from har_al.serve.protocol import ACCELERATION, MOTION, Message, Samples, sample_type
from har_al.signals.resample import MAX_GAP

SIGNED = (*ACCELERATION, "gravity")
"""The sensors whose signs differ between iOS and Android."""

Span = tuple[float, float]
"""A start and an exclusive end, in seconds since 1970."""


class PhoneSession(NamedTuple):
    """One recording made by the app.

    Attributes:
        first, last: The times of its first and last motion samples, if any.
        flipped, device_flipped: Whether it has the signs of iOS, and whether its device's first session has.
    """

    id: int
    first: float | None
    last: float | None
    flipped: bool
    device: str
    device_flipped: bool


def store(db: Database, message: Message) -> None:
    """Store a message in the database. A repeated message adds nothing."""
    with db.transaction():
        db.update(contact=time.time())
        if not (message.samples or message.annotations):
            return
        session = _session_of(db, message)
        if message.samples.keys() & ACCELERATION:
            db.update(motion=time.time())
        for sensor, samples in message.samples.items():
            erased = sensor == "location" and db.person["speeds_only"]
            samples = _without_positions(samples) if erased else samples
            first, last, content = samples["time"].min() / 1e9, samples["time"].max() / 1e9, samples.tobytes()
            row = session, sensor, first, last, ~zlib.crc32(content) if erased else zlib.crc32(content), content
            db.rows("INSERT OR IGNORE INTO chunks VALUES (NULL, ?, ?, ?, ?, ?, ?)", *row)
        for annotation in message.annotations:
            db.rows("INSERT OR IGNORE INTO annotations VALUES (?, ?, ?)", session, *annotation)


def _session_of(db: Database, message: Message) -> int:
    """Create or update the row of the message's session, and return its id."""
    key = message.device, message.session
    db.rows("INSERT OR IGNORE INTO sessions (device, name) VALUES (?, ?)", *key)
    row = db.rows("SELECT * FROM sessions WHERE device = ? AND name = ?", *key)[0]
    moving = [samples["time"] for sensor, samples in message.samples.items() if sensor in MOTION]
    times = [edge / 1e9 for column in moving for edge in (column.min(), column.max())]
    if not times:
        return row["id"]
    first, last = min(*times, row["first"] or np.inf), max(*times, row["last"] or 0)
    require(last - first < MAX_GAP, "The phone's clock has jumped by a year or more. Set it, and start recording anew.")
    facing = row["facing"]
    if message.number <= 1 and "gravity" in message.samples and first == min(times):
        gravity = message.samples["gravity"]["values"][0].astype(np.float64)
        facing = float((gravity[1] + gravity[2]) / np.sqrt(2) / max(np.linalg.norm(gravity), 1e-6))
    changes = first, row["android"] or message.from_android, facing
    if changes != (row["first"], row["android"], row["facing"]):
        with signs.reclassifying(db):
            db.rows("UPDATE sessions SET first = ?, android = ?, facing = ? WHERE id = ?", *changes, row["id"])
    db.rows("UPDATE sessions SET last = ? WHERE id = ?", last, row["id"])
    return row["id"]


def sessions(db: Database) -> dict[int, PhoneSession]:
    rows, found, firsts = db.rows("SELECT id, first, last, device FROM sessions ORDER BY id"), {}, dict[str, bool]()
    judged = signs.judged(db)  # After the rows, so that it has any session that begins meanwhile.
    for number, first, last, device in rows:
        flipped = judged[number].flipped
        found[number] = PhoneSession(number, first, last, flipped, device, firsts.setdefault(device, flipped))
    return found


def sensors_of(db: Database, session: int, among: Iterable[str]) -> list[str]:
    query = "SELECT 1 FROM chunks WHERE session = ? AND sensor = ? LIMIT 1"
    return [sensor for sensor in among if db.value(query, session, sensor)]


def samples(db: Database, session: PhoneSession, sensor: str, spans: Sequence[Span]) -> Samples:
    """Read a sensor's samples within `spans`, sorted by time. Of two with the same time, the first received is kept."""
    query = "SELECT id, samples FROM chunks WHERE session = ? AND sensor = ? AND last >= ? AND first < ?"
    parts = [np.empty(0, sample_type(sensor))]
    for start, end in spans:
        chunks = sorted(map(tuple, db.rows(query, session.id, sensor, start, end)))
        part = np.frombuffer(b"".join(content for _, content in chunks), sample_type(sensor))
        seconds = part["time"] / 1e9
        parts.append(part[(start <= seconds) & (seconds < end)])
    found = np.concatenate(parts)
    found = found[np.unique(found["time"], return_index=True)[1]]
    if session.flipped and sensor in SIGNED:
        found["values"] *= -1
    return found


def last_chunk(db: Database) -> int:
    """The id of the chunk that arrived last. Ids only grow, so they serve as progress markers."""
    return db.value("SELECT max(id) FROM chunks") or 0


def newest_session(db: Database) -> int | None:
    """The session of the chunk that arrived last."""
    return db.value("SELECT session FROM chunks ORDER BY id DESC LIMIT 1")


def changed_spans(db: Database, after: int, until: int, step: float) -> dict[int, list[Span]]:
    """Find each session's spans that the chunks between two ids touch, widened to whole multiples of `step`."""
    query = """
        SELECT DISTINCT session,
            CAST(max(chunks.first, sessions.first) / ?1 AS INTEGER) AS start,
            CAST(min(chunks.last, sessions.last) / ?1 AS INTEGER) + 1 AS stop
        FROM chunks CROSS JOIN sessions ON sessions.id = session
        WHERE chunks.id > ?2 AND chunks.id <= ?3 AND start < stop
    """  # A GPS fix may be years out, so only the time of the session's motion counts.
    spans: dict[int, list[Span]] = {}
    for session, start, end in db.rows(query, step, after, until):
        spans.setdefault(session, []).append((start * step, end * step))
    return {session: merged(own) for session, own in spans.items()}


def merged(spans: Iterable[Span]) -> list[Span]:
    """Sort spans, and join those that touch or overlap.

    >>> merged([(20, 30), (0, 10), (5, 20), (40, 50)])
    [(0, 30), (40, 50)]
    """
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result


def pieces(spans: Iterable[Span], step: float) -> list[Span]:
    """Cut spans whose edges are multiples of `step` into pieces of that length."""
    return [(at, at + step) for start, end in spans for at in np.arange(start, end, step).tolist()]


def erase_positions(db: Database) -> None:
    """Erase a person's stored GPS positions, and keep only speeds from now on."""
    with db.transaction():
        db.update(speeds_only=True)
    query = "SELECT id FROM chunks WHERE session IN (SELECT id FROM sessions) AND sensor = 'location' AND checksum >= 0"
    ids = [row[0] for row in db.rows(query)]
    for first in range(0, len(ids), 500):  # In short transactions, between which the phone's messages get in.
        with db.transaction():
            for chunk in ids[first : first + 500]:
                stored = np.frombuffer(
                    db.value("SELECT samples FROM chunks WHERE id = ?", chunk), sample_type("location")
                )
                content = _without_positions(stored).tobytes()
                db.rows("UPDATE chunks SET samples = ?, checksum = -id WHERE id = ?", content, chunk)
    db.rows("PRAGMA wal_checkpoint(TRUNCATE)")  # The log still holds the old pages.


def _without_positions(fixes: Samples) -> Samples:
    fixes = fixes.copy()
    fixes["values"][:, :2] = np.nan
    return fixes
