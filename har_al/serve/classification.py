"""Classify newly arrived samples with each person's model. This runs in a worker process."""

import hashlib
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from har_al.errors import InputError, InputWarning
from har_al.features.cache import uncached
from har_al.models import Model
from har_al.parts import describe
from har_al.pool import Answers, Pool
from har_al.representations import Represented
from har_al.results.files import MODEL
from har_al.serve import readings, recordings
from har_al.serve.database import Database
from har_al.serve.recordings import MissingSensorError, Orientation, calibrated, orientations
from har_al.serve.settings import MOMENT, ServeSettings
from har_al.serve.training_set import weakly_labelled
from har_al.signals import Recording, Segment, Windows
from har_al.study.served import STARTER

LIVE_WINDOWS = 3
"""How many of the latest windows are averaged to find the live activity."""

_WEAK_CONTEXT = 180.0  # Seconds.
_MOST_CHUNKS = 1000  # Of one person in one pass, so that a backlog does not hold up everyone else.


class Moment(NamedTuple):
    """Ten seconds of a session, with the seconds recorded, the predicted activity and its query score."""

    start: float
    session: int
    seconds: float
    label: str | None
    score: float


class Latest(NamedTuple):
    """The activity at the `end` of the newest samples, in seconds since 1970."""

    session: int
    end: float
    label: str
    confidence: float


@dataclass
class Classified:
    """The classification of one person's chunks up to the id `chunk`. If it is not `complete`, more are waiting.

    `notices` says for each session that was read what its wearer should change in the app, if anything.
    """

    chunk: int = 0
    complete: bool = True
    moments: list[Moment] = field(default_factory=list)
    latest: Latest | None = None
    notices: dict[int, str | None] = field(default_factory=dict)
    failure: str | None = None
    orientations: list[Orientation] = field(default_factory=list)


class _Stretch(NamedTuple):
    """Consecutive moments to classify (starts and recorded seconds), with their samples from one window earlier on."""

    result: Classified
    session: int
    moments: list[tuple[float, float]]
    recording: Recording
    model: Model


def model_file(folder: Path, settings: ServeSettings) -> Path | None:
    """The checkpoint in use for a person: their personal model, or else `init_from`, or else None."""
    if (folder / MODEL).exists():
        return folder / MODEL
    return Model.locate(settings.init_from) if settings.init_from else None


class LiveClassifier:
    """Classifies people's new samples, and keeps their models loaded between calls."""

    def __init__(self) -> None:
        torch.set_num_threads(1)
        self._models: dict[Path, tuple[int, Model, str]] = {}

    def classify(self, settings: ServeSettings, folders: Sequence[Path]) -> list[Classified]:
        """Classify each person's moments that have new chunks. People who share an embedder are embedded together."""
        self._models = {file: loaded for file, loaded in self._models.items() if file.exists()}
        results, groups = [], defaultdict[str, list[_Stretch]](list)
        for folder in folders:
            results.append(result := Classified())
            with _failing_only([result]):
                model, embedder = self._model(model_file(folder, settings), settings)
                groups[embedder] += _new_stretches(folder, settings, model, result)
        with torch.no_grad(), uncached():
            for stretches in filter(None, groups.values()):
                with _failing_only([stretch.result for stretch in stretches]):
                    _classify_together(stretches, settings)
        return results

    def weak_label(self, settings: ServeSettings, folder: Path, moment: Moment) -> str | None:
        """The weak label of a moment, judged from the minutes up to it."""
        end = moment.start + MOMENT
        with Database(folder) as db, warnings.catch_warnings(action="ignore", category=InputWarning):
            labels = weakly_labelled(db, readings.sessions(db)[moment.session], (end - _WEAK_CONTEXT, end), settings)
        return next((one.label for one in labels if one.start <= end - MOMENT / 2 < one.end), None)

    def _model(self, file: Path | None, settings: ServeSettings) -> tuple[Model, str]:
        """Load a model, or take it from the cache. Returns it with a hash of its embedder and window settings.

        The starter stands in where there is no trained model.
        """
        file = file or Model.locate(STARTER)
        changed = file.stat().st_mtime_ns
        if file not in self._models or self._models[file][0] != changed:
            model = Model.load(file, settings.trust).without_tilt()
            model = model.for_input(settings.channels, model.rate)
            grid = model.channels, model.rate, model.length, model.hop
            digest = hashlib.sha256(repr((grid, describe(model.embedder))).encode())
            for weights in model.embedder.state_dict().values():
                digest.update(weights.numpy().tobytes())
            self._models[file] = changed, model, digest.hexdigest()
        _, model, embedder = self._models[file]
        return (model, embedder) if model.classifier else self._model(None, settings)


@contextmanager
def _failing_only(results: Sequence[Classified]) -> Iterator[None]:
    """Catch any error and record it in `results`, so that one person's damaged file doesn't affect the others."""
    try:
        yield
    except Exception as error:
        for result in results:
            result.failure = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _new_stretches(folder: Path, settings: ServeSettings, model: Model, result: Classified) -> list[_Stretch]:
    channels, rate, length, hop = model.channels, model.rate, model.length, model.hop
    stretches = []
    with Database(folder) as db:
        after = db.person["classified_chunk"]
        result.chunk = min(last := readings.last_chunk(db), after + _MOST_CHUNKS)
        result.complete = result.chunk == last
        sessions = readings.sessions(db)
        for session, spans in readings.changed_spans(db, after, result.chunk, MOMENT).items():
            for start, end in spans:
                try:
                    recording = recordings.load(db, sessions[session], [(start - length / rate, end)], channels, rate)
                except MissingSensorError as error:
                    result.notices[session] = str(error)
                    continue
                if recording:
                    result.notices[session] = None
                    result.orientations += orientations(recording, sessions[session])
                    if model.calibrated:
                        recording = calibrated(db, sessions[session], recording)
                if recording and (windowed := _with_whole_windows(recording, length, hop)):
                    stretches.append(
                        _Stretch(result, session, _recorded_seconds(recording, start, end), windowed, model)
                    )
        newest = readings.newest_session(db)
    return sorted(stretches, key=lambda stretch: stretch.session == newest)  # The last one sets `latest`.


def _with_whole_windows(recording: Recording, length: int, hop: int) -> Recording | None:
    """Trim the start of each segment so that its last window ends at its newest sample. None if no window fits."""
    segments = []
    for segment in recording.segments:
        if len(segment.samples) >= length:
            spare = (len(segment.samples) - length) % hop
            segments.append(Segment(segment.start + spare / recording.rate, segment.samples[spare:]))
    return replace(recording, segments=tuple(segments)) if segments else None


def _classify_together(stretches: Sequence[_Stretch], settings: ServeSettings) -> None:
    shared = stretches[0].model
    # As the segments of one recording, their features are computed in one call, which is several times faster.
    segments = [stretch.recording.segments for stretch in stretches]
    pooled = replace(stretches[0].recording, segments=tuple(chain.from_iterable(segments)))
    windows = Windows([pooled], shared.length, shared.hop)
    owners = np.repeat(np.arange(len(stretches)), list(map(len, segments)))[windows.segment]
    inputs = shared.encode(windows).split(np.bincount(owners).tolist())
    for stretch, own in zip(stretches, inputs, strict=True):
        _classify(stretch, own, settings)


def _classify(stretch: _Stretch, inputs: Tensor, settings: ServeSettings) -> None:
    model, recording = stretch.model, stretch.recording
    windows = Windows([recording], model.length, model.hop)
    ids = torch.arange(len(windows))
    none = Answers(ids[:0], ids[:0])
    represented = Represented(windows, model.embedder, inputs.device, inputs=inputs)
    pool = Pool(represented, model.trained_classifier(), len(model.classes), ids, ids, none, none, model.classes)
    probs, scores = pool.probs.nan_to_num().numpy(), settings.stream.scorer.score(pool).nan_to_num().numpy()
    ends = recording.origin + windows.end
    for start, seconds in stretch.moments:
        overlapping = (ends > start) & (ends - model.length / model.rate < start + MOMENT)
        if overlapping.any():
            label, score = model.classes[probs[overlapping].mean(axis=0).argmax()], float(scores[overlapping].mean())
            stretch.result.moments.append(Moment(start, stretch.session, seconds, label, score))
    recent = probs[-LIVE_WINDOWS:].mean(axis=0)
    stretch.result.latest = Latest(
        stretch.session, float(ends[-1]), model.classes[recent.argmax()], float(recent.max())
    )


def _recorded_seconds(recording: Recording, since: float, until: float) -> list[tuple[float, float]]:
    """The start of each moment that has samples, and how many seconds of them."""
    offsets = [one.start + np.arange(len(one.samples)) / recording.rate for one in recording.segments]
    times = recording.origin + np.concatenate(offsets)
    numbers, counts = np.unique(times // MOMENT, return_counts=True)
    found = zip((numbers * MOMENT).tolist(), (counts / recording.rate).tolist(), strict=True)
    return [(start, seconds) for start, seconds in found if since <= start < until]
