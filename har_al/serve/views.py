"""Build the JSON that the wearer's page and the organiser's page show."""

import time
from typing import Any

from har_al.serve import activity, answers, readings
from har_al.serve.classification import model_file
from har_al.serve.people import Person
from har_al.serve.service import Service

SENDING_FOR = 30.0
"""Seconds after a message during which its phone counts as sending."""


def wearer(service: Service, person: Person) -> dict[str, Any]:
    """Build the state of a wearer's page. Times are seconds since 1970, and `now` is the server's time."""
    settings, db, now = service.settings, person.db, time.time()
    person.watched, today = time.monotonic(), settings.day_of(now)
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
    row, sessions = db.person, list(readings.sessions(db).values())
    return _common(service, person) | {
        "address": row["token"] and push_address(origin, row["token"]),
        "signs": row["signs"],
        "flipped": bool(sessions) and sessions[-1].flipped,
        "hours": row["seconds"] / 3600,
        "answers": len(answers.answers(db, service.settings.classes)),
        "updates_taken": row["updates_taken"],
        "updates_declined": row["updates_declined"],
        "training_due": service.is_due(person),
        "failures": [f"{work} failed: {cause}" for work, cause in person.failures.copy().items()],
    }


def push_address(origin: str, token: str) -> str:
    return f"{origin}/push/{token}"


def _common(service: Service, person: Person) -> dict[str, Any]:
    row = person.db.person
    return {
        "name": person.name,
        "contact": row["contact"],
        "sending": time.time() < (row["contact"] or 0) + SENDING_FOR,
        "has_model": model_file(person.folder, service.settings) is not None,
        "updated": row["updated"],
        "speeds_only": bool(row["speeds_only"]),
        "notice": person.notice,
    }
