"""Retrain the model as answers come, one job at a time."""

import math
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from har_al.annotate.progress import by_answer
from har_al.annotate.refit import RefitResult
from har_al.annotate.session import AnnotationSession
from har_al.errors import InputError
from har_al.progress import log
from har_al.web.worker import Worker, WorkerError

if TYPE_CHECKING:
    from har_al.annotate.settings import AnnotateSettings

LEARNING = "har_al.annotate.learning:Learning"

IDLE_REFITS = 3
"""The idle time before an unrequested search for doubtful answers, which is costly: this many refits, plus 1 s."""

_FAILED = {"refit": "Retraining", "doubts": "Looking for doubtful answers", "save": "Saving the labels and the model"}


class Retraining:
    """Sends jobs to the worker, and their results to the session. A worker that has died is replaced."""

    def __init__(
        self,
        session: AnnotationSession,
        settings: "AnnotateSettings",
        worker: Worker,
        on_fit: Callable[[RefitResult], None] | None = None,
    ) -> None:
        self.session, self.settings, self.worker = session, settings, worker
        self._prepared, self._idle_from, self._on_fit = False, math.inf, on_fit

    def prepare(self) -> None:
        windows = self.session.store.windows
        if not self.worker.alive:
            self.worker = Worker(LEARNING)
        log.info("Learning what the %s windows are like.", f"{len(windows):,}")
        try:
            for recording in windows.recordings:
                self.worker.call("add_recording", recording)
            self.worker.call("prepare", self.settings, windows.length, windows.hop)
        except (InputError, WorkerError):
            self.worker.end()
            raise
        log.info("Choosing the first questions.")
        self._prepared = True

    def run(self, stopped: Callable[[], bool]) -> None:
        while not stopped():
            with self.session.changed:
                job = self.session.changed.wait_for(self._next_job, timeout=0.2)
            if job:
                self.do(job)

    def do(self, job: str) -> None:
        session, began = self.session, time.monotonic()
        with session.changed:
            revision = session.store.revision
        try:
            if not (self._prepared and self.worker.alive):
                self.prepare()
            with session.changed:
                revision, classes = session.store.revision, tuple(session.store.classes)
            result, failure = self.worker.call(job, classes), None
        except (InputError, WorkerError, OSError) as error:
            result, failure = None, f"{_FAILED[job]} failed: {str(error).rstrip('.')}. The answers are safe."
            log.warning("%s", failure)
        if job == "refit":
            self._idle_from = math.inf if failure else time.monotonic() + IDLE_REFITS * (time.monotonic() - began) + 1
        with session.changed:
            session.failures.pop(job, None)
            if failure:
                session.failures[job] = failure
            elif job == "refit":
                session.use_fit(result)
            elif job == "doubts":
                session.doubts = by_answer(session.store, result)
            session.done[job] = revision
            session.wanted.discard(job)
            session.changed.notify_all()
        if job == "refit" and result and self._on_fit:
            self._on_fit(result)

    def _next_job(self) -> str | None:
        """Choose the next job. Those that a request waits for come first, or steady answering would block them."""
        session = self.session
        if session.wanted:
            return min(session.wanted)
        if not session.is_current("refit"):
            return "refit"
        return "doubts" if time.monotonic() > self._idle_from and not session.is_current("doubts") else None
