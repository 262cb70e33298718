"""Build the JSON that the wearer's page and the organiser's page show."""

import sqlite3
import time
from typing import Any

from har_al.serve import activity, answers, readings, signs
from har_al.serve.classification import model_file
from har_al.serve.failures import RECEIVING, Failure
from har_al.serve.people import Person
from har_al.serve.recordings import missing_sensors
from har_al.serve.service import Service

SENDING_FOR = 30.0
"""Seconds after a message during which its phone counts as sending."""

_NO_MOTION = "The phone reaches the server, but sends no motion. Turn on Accelerometer and Gravity, and record."


def wearer(service: Service, person: Person) -> dict[str, Any]:
    """Build the state of a wearer's page. Times are seconds since 1970, and `now` is the server's time."""
    settings, db, now = service.settings, person.db, time.time()
    person.watched, today = time.monotonic(), settings.day_of(now, db.person["time_zone"])
    question, live = answers.show_question(db), person.live
    return _common(service, person) | {
        "now": now,
        "classes": settings.classes,
        "sensors": ["Accelerometer", "Gravity", *["Gyroscope"] * (len(settings.channels) > 3), "Location"],
        "live": live._asdict() if live and now < live.classified + activity.LIVE_FOR else None,
        "minutes": activity.minutes(db, today),
        "question": question and {name: question[name] for name in ("id", "start", "end", "asked")},
        "questions_today": activity.questions_shown(db, today),
        "questions_per_day": settings.stream.per_day,
    }


def for_organiser(service: Service, person: Person, origin: str) -> dict[str, Any]:
    """Build one person's row on the organiser's page."""
    db = person.db
    row, newest, judged = db.person, readings.newest_session(db), signs.judged(db)
    failures = {work: one for work, one in person.failures.current().items() if work != RECEIVING}
    return _common(service, person) | {
        "address": row["token"] and push_address(origin, row["token"]),
        "signs": row["signs"],
        "flipped": newest in judged and judged[newest].flipped,
        "signs_caution": signs.caution(db),
        "hours": row["seconds"] / 3600,
        "answers": len(answers.answers(db, service.settings.classes)),
        "updates_taken": row["updates_taken"],
        "updates_declined": row["updates_declined"],
        "training_due": service.is_due(person),
        "failures": [f"{work} failed: {failure.cause}" for work, failure in failures.items()],
    }


def sessions(person: Person) -> list[dict[str, Any]]:
    """List a person's sessions that have motion, the latest first, with their signs."""
    rows = person.db.rows("SELECT id, first, last FROM sessions WHERE first IS NOT NULL ORDER BY first DESC")
    judged = signs.judged(person.db)
    return [dict(row) | judged[row["id"]]._asdict() for row in rows]


def push_address(origin: str, token: str) -> str:
    return f"{origin}/push/{token}"


def _common(service: Service, person: Person) -> dict[str, Any]:
    db = person.db
    row, refused, notice = db.person, person.failures.current().get(RECEIVING), None
    if session := readings.newest_session(db):
        notice = missing_sensors(db, session, service.settings.channels)
        notice = notice or db.value("SELECT notice FROM sessions WHERE id = ?", session)
    status = _status(row, refused, notice)
    return {
        "name": person.name,
        "contact": row["contact"],
        "status": status,
        "sending": status == "sending",
        "has_model": model_file(person.folder, service.settings) is not None,
        "updated": row["updated"],
        "speeds_only": bool(row["speeds_only"]),
        "time_zone": row["time_zone"],
        "notice": notice or (_NO_MOTION if status == "unusable" else None),
        "refused": refused and refused._asdict(),
    }


def _status(row: sqlite3.Row, refused: Failure | None, notice: str | None) -> str:
    """Say what the phone is doing. It is `sending` only while motion that can be classified is being stored."""
    contact, refusal = row["contact"] or 0, refused.time if refused else 0
    recent = max(time.time() - SENDING_FOR, row["issued"])
    if not row["token"]:
        return "withdrawn"
    if refusal > recent:
        return "refused"
    if contact > recent:
        return "sending" if (row["motion"] or 0) > recent and not notice else "unusable"
    if max(contact, refusal) > row["issued"]:
        return "stopped"
    return "renewed" if contact else "new"
