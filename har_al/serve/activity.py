"""Store a person's classified moments (ten seconds each), and choose which to ask about."""

import time
from collections.abc import Callable

import torch

from har_al.queries import Random
from har_al.queries.stream import worth_asking
from har_al.serve.answers import open_question
from har_al.serve.classification import Classified, Latest, Moment
from har_al.serve.database import Database
from har_al.serve.people import Live, Person
from har_al.serve.readings import Span, newest_session
from har_al.serve.settings import MOMENT, ServeSettings

SPACING = 0.25
"""The shortest time between two questions, as a share of the time between evenly spaced questions."""

JUST_NOW = 120.0
"""Moments more than this many seconds before the newest sample are not asked about."""

CHECK_EVERY = 60.0
"""Seconds between the moments that are compared with their weak label, while a question may be asked."""

LIVE_FOR = 60.0
"""Seconds for which an activity is shown as the present one, unless newer samples come."""

_ONCE_EACH = f"""
    SELECT label, min({MOMENT}, total(seconds)) AS seconds, max(seconds) FROM moments
    WHERE start >= ? AND start < ? GROUP BY start
"""  # Where sessions overlap, a moment counts once. SQLite takes its label from the row with the most seconds.


WeakLabelOf = Callable[[Moment], str | None]


def store_classified(
    person: Person, after: int, result: Classified, settings: ServeSettings, weak_label: WeakLabelOf | None = None
) -> None:
    """Store the classification of a person's chunks `after` this id, and perhaps ask about one of its moments."""
    db, latest = person.db, result.latest
    with db.transaction(durable=False):
        if db.person["classified_chunk"] != after:
            return  # Meanwhile it was decided to classify everything anew.
        gained = 0.0
        for moment in result.moments:
            before = _recorded(db, (moment.start, moment.start + MOMENT))
            db.rows("REPLACE INTO moments VALUES (?, ?, ?, ?, ?)", *moment)
            gained += _recorded(db, (moment.start, moment.start + MOMENT)) - before
        for row in result.orientations:
            db.rows("INSERT OR IGNORE INTO orientations VALUES (?, ?, ?, ?, ?)", *row)
        for session, notice in result.notices.items():
            db.rows("UPDATE sessions SET notice = ? WHERE id = ?", notice, session)
        db.update(classified_chunk=result.chunk, seconds=db.person["seconds"] + gained)
    if latest and _is_present(db, latest):
        live = person.live
        if not (live and live.session == latest.session and live.end > latest.end):
            person.live = Live(latest.label, latest.confidence, latest.session, latest.end, time.time())
        _consider_asking(person, latest, settings, weak_label)


def _consider_asking(person: Person, latest: Latest, settings: ServeSettings, weak_label: WeakLabelOf | None) -> None:
    """Give each moment that has ended since the last call one chance to become the open question."""
    db = person.db
    since = max(latest.end - JUST_NOW, person.considered[1] if person.considered[0] == latest.session else 0)
    query = "SELECT * FROM moments WHERE start > ? AND start <= ? AND session = ? ORDER BY start"
    if ended := [Moment(*row) for row in db.rows(query, since, latest.end - MOMENT, latest.session)]:
        person.considered = latest.session, ended[-1].start
        if not open_question(db) and (chosen := _moment_to_ask_about(db, ended, settings, weak_label)):
            with db.transaction(durable=False):
                row = chosen.session, chosen.start, chosen.start + MOMENT, time.time()
                db.rows("INSERT INTO questions (session, start, end, asked) VALUES (?, ?, ?, ?)", *row)


def _is_present(db: Database, latest: Latest) -> bool:
    """Whether a classification is of the present, rather than of late samples or of old ones classified again."""
    if latest.session != newest_session(db) or db.person["contact"] < time.time() - LIVE_FOR:
        return False
    return latest.end >= db.value("SELECT last FROM sessions WHERE id = ?", latest.session) - JUST_NOW


def _moment_to_ask_about(
    db: Database, ended: list[Moment], settings: ServeSettings, weak_label: WeakLabelOf | None
) -> Moment | None:
    """Choose one of the `ended` moments that is worth one of the day's remaining questions, if any is.

    That is one that scores high and that no weak label confirms, or one whose weak label is unlike the model's. An
    answer that repeats a weak label teaches little, so a confirmed moment is taken only once a question is overdue.
    """
    stream, now = settings.stream, ended[-1].start
    day, spacing = settings.day_of(now, db.person["time_zone"]), SPACING * stream.period
    questions = stream.per_day - questions_shown(db, day)
    last_asked = db.value("SELECT max(start) FROM questions WHERE shown AND start <= ?", now)
    moments = [
        one for one in ended if one.seconds > 0.9 * MOMENT and one.start >= max(day[0], (last_asked or 0) + spacing)
    ]
    if questions <= 0 or not moments:
        return None
    if last_asked is None and not (settings.init_from or db.person["updates_taken"]):
        return moments[-1]  # Without a model of the study's classes, any answer is worth having at once.
    recorded = _recorded(db, (day[0], now))
    seconds_left = min(3600 * stream.hours - recorded, day[1] - now) - (questions - 1) * spacing
    query = "SELECT score FROM moments WHERE start < ? AND label IS NOT NULL ORDER BY start DESC LIMIT ?"
    earlier = torch.tensor([row[0] for row in db.rows(query, moments[0].start, int(3600 * stream.hours / MOMENT))])
    chances = torch.tensor([(seconds_left + now - one.start) / MOMENT for one in moments])
    worth = worth_asking(torch.tensor([one.score for one in moments]), earlier, questions, chances)
    unsure = moments[int(worth.int().argmax())] if worth.any() else None
    if not (weak_label and settings.weak_labeller) or isinstance(stream.scorer, Random):
        return unsure
    overdue = recorded / stream.period - (stream.per_day - questions)  # In questions, against an even spacing.
    if unsure and (overdue >= 1 or seconds_left <= spacing or weak_label(unsure) != unsure.label):
        return unsure
    checked = [one for one in moments if one.start % CHECK_EVERY == 0 and overdue >= 0]
    return checked[-1] if checked and weak_label(checked[-1]) not in (None, checked[-1].label) else None


def questions_shown(db: Database, day: Span) -> int:
    return db.value("SELECT count(*) FROM questions WHERE shown AND start >= ? AND start < ?", *day)


def _recorded(db: Database, span: Span) -> float:
    return db.value(f"SELECT total(seconds) FROM ({_ONCE_EACH})", *span)


def minutes(db: Database, day: Span) -> list[tuple[str | None, float]]:
    """The minutes of each activity, the longest first. None stands for time that no model has classified."""
    query = f"SELECT label, total(seconds) / 60 FROM ({_ONCE_EACH}) GROUP BY 1 ORDER BY 2 DESC"
    return [(label, round(amount, 2)) for label, amount in db.rows(query, *day)]
