"""Choose a limited set of a person's stretches to train on, so that updates don't slow down as recordings grow."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from har_al.labellers import WeakLabeller
from har_al.labellers.weak.base import COLUMNS
from har_al.models import Model
from har_al.serve import readings, recordings
from har_al.serve.answers import WearerAnswer
from har_al.serve.database import Database
from har_al.serve.readings import PhoneSession, Span
from har_al.serve.recordings import MissingSensorError, calibrated
from har_al.serve.settings import ServeSettings
from har_al.signals import Recording

HOUR = 3600.0
"""The seconds that are weakly labelled at a time. An hour gives the rule the context of a whole ride."""

PER_CLASS = 20
"""The most weak labels of each class to train on, each about a minute long. As many other minutes are added."""

MOST_ANSWERS = 300
_AROUND_ANSWER = 15.0  # Seconds on either side, to which a labeller can spread the answer.

Item = TypeVar("Item")


class WeakLabel(NamedTuple):
    """A row of the table `weak_labels`."""

    session: int
    start: float
    end: float
    label: str
    confidence: float


def relabelled_hours(db: Database, until: int, settings: ServeSettings) -> dict[tuple[int, Span], list[WeakLabel]]:
    """Weakly label each session and hour that has gained chunks since the last training, up to the id `until`."""
    sessions = readings.sessions(db)
    changed = readings.changed_spans(db, db.person["trained_chunk"], until, HOUR) if settings.weak_labeller else {}
    return {
        (session, hour): weakly_labelled(db, sessions[session], hour, settings)
        for session, spans in changed.items()
        for hour in readings.pieces(spans, HOUR)
    }


def weakly_labelled(db: Database, session: PhoneSession, span: Span, settings: ServeSettings) -> list[WeakLabel]:
    """Apply the weak labeller to a span of a session."""
    if not (settings.weak_labeller and (recording := _loaded(db, session, [span], settings, calibrate=True))):
        return []
    rows = settings.weak_labeller.label([recordings.with_track_and_steps(db, session, recording)]).rows()
    return [
        WeakLabel(session.id, recording.origin + start, recording.origin + end, label, confidence)
        for _, start, end, label, confidence in rows
    ]


def chosen_weak_labels(
    db: Database, new: dict[tuple[int, Span], list[WeakLabel]], classes: Sequence[str]
) -> list[WeakLabel]:
    """Choose up to `PER_CLASS` weak labels of each class. Those of the `new` hours replace the stored ones."""
    relabelled = {(session, hour[0]) for session, hour in new}
    stored = (WeakLabel(*row) for row in db.rows("SELECT * FROM weak_labels"))
    every = [one for one in stored if (one.session, one.start // HOUR * HOUR) not in relabelled]
    every = sorted([*every, *(one for labels in new.values() for one in labels)], key=lambda one: one.start)
    return [one for name in classes for one in thinned([one for one in every if one.label == name], PER_CLASS)]


def thinned(items: Sequence[Item], count: int) -> list[Item]:
    """Keep at most `count` items: half from the end, and half spread evenly over the rest.

    >>> thinned(range(100), 6)
    [0, 48, 96, 97, 98, 99]
    """
    if len(items) <= count:
        return list(items)
    older = len(items) - count // 2
    return [*(items[at] for at in np.linspace(0, older - 1, count - count // 2).astype(int)), *items[older:]]


def training_recordings(
    db: Database, weak: Sequence[WeakLabel], answers: Sequence[WearerAnswer], settings: ServeSettings
) -> list[Recording]:
    """Load the labelled stretches and a sample of all minutes, as one recording for each session, named by its id."""
    minutes = db.rows("SELECT DISTINCT session, CAST(start / 60 AS INTEGER) * 60 FROM moments ORDER BY 2")
    spans = defaultdict(list)
    for session, start in thinned(minutes, PER_CLASS):
        spans[session].append((start, start + 60))
    for label in weak:
        spans[label.session].append((label.start, label.end))
    for answer in answers:
        spans[answer.session].append((answer.start - _AROUND_ANSWER, answer.end + _AROUND_ANSWER))
    sessions = readings.sessions(db)
    calibrate = not settings.init_from or Model.load(settings.init_from, settings.trust).calibrated
    loaded = (
        _loaded(db, sessions[session], readings.merged(own), settings, calibrate)
        for session, own in sorted(spans.items())
    )
    return [recording for recording in loaded if recording]


def _loaded(
    db: Database, session: PhoneSession, spans: Sequence[Span], settings: ServeSettings, calibrate: bool
) -> Recording | None:
    assert settings.rate
    try:
        recording = recordings.load(db, session, spans, settings.channels, settings.rate)
    except MissingSensorError:  # Classification reports it.
        return None
    return calibrated(db, session, recording) if recording and calibrate else recording


@dataclass(frozen=True)
class StoredWeakLabels(WeakLabeller):
    """A weak labeller that returns labels computed earlier, from more context than the training stretches have."""

    labels: tuple[WeakLabel, ...]

    @property
    def classes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(one.label for one in self.labels))

    def label(self, recordings: Sequence[Recording]) -> pl.DataFrame:
        origins = {int(recording.name): recording.origin for recording in recordings}
        rows = [
            (str(session), round(start - origins[session], 4), round(end - origins[session], 4), label, confidence)
            for session, start, end, label, confidence in self.labels
            if session in origins
        ]
        return pl.DataFrame(rows, COLUMNS, orient="row")
