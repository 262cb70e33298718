"""Decide whose samples to classify and whose model to train next, and store what the worker processes return."""

import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any, Protocol

from har_al.errors import InputError, require
from har_al.progress import log
from har_al.results.files import MODEL
from har_al.serve import activity, data_folder, readings
from har_al.serve.answers import answers
from har_al.serve.database import DeletedError
from har_al.serve.people import People, Person
from har_al.serve.settings import MOMENT, ServeSettings
from har_al.serve.training import Format, Update
from har_al.study.served import RECORDINGS
from har_al.web.summary_job import SummaryJob
from har_al.web.worker import WorkerError

WATCHED_FOR = 10.0
"""For this many seconds after a request from a person's page, their samples are classified in every pass."""

UNWATCHED_EVERY = 30.0
"""Seconds between classifications of a person whose page is closed."""

PASS_EVERY = 1.0
FIRST_TRAINING = 60.0
"""Seconds of recording before the first training. The gaps between trainings then double, up to `retrain_minutes`."""

STOPPED_AFTER = 300.0
"""Seconds without a message, after which a model is trained on the rest of what has come, however little."""

_RETRY_AFTER = 300.0


class Calls(Protocol):
    """A worker, whose methods are called by name."""

    def call(self, method: str, *arguments: Any) -> Any: ...


class Service:
    """Holds a server's people, and schedules the classification and training for them.

    All work that writes to a person's folder from outside their database goes through one queue, and so does deleting
    them. Nothing can therefore write to the folder of someone who was deleted.
    """

    def __init__(self, settings: ServeSettings, classification: Calls, training: Calls) -> None:
        self.settings, self.people = settings, People(settings.out, settings.speeds_only)
        self._classification, self._training = classification, training
        self._queue = ThreadPoolExecutor(1, "har-al training")
        self.stopping = threading.Event()
        self.summary_job = SummaryJob(settings.out, settings.out / RECORDINGS, settings.trust)
        for name in settings.people:
            if self.people.was_deleted(name):
                log.warning("%s was deleted, and is not enrolled again. The organiser's page can add them anew.", name)
            elif not self.people.named(name):
                self.people.enrol(name)
        for person in self.people:
            if settings.speeds_only or person.db.person["speeds_only"]:  # An earlier erasing may have been cut short.
                self.keep_only_speeds(person).result()

    def keep_only_speeds(self, person: Person) -> Future[None]:
        def erase() -> None:
            readings.erase_positions(person.db)
            data_folder.remove_positions(self.settings.out, person.name)

        return self._queue.submit(erase)

    def delete(self, person: Person) -> Future[None]:
        def remove() -> None:
            if self.people.named(person.name) is person:
                self.summary_job.remove()
                data_folder.remove_person(self.settings.out, person.name)
                self.people.delete(person)
                log.info("%s is deleted.", person.name)

        self.people.set_token(person, None)
        return self._queue.submit(remove)

    def convert(self, person: Person, format: Format) -> Future[tuple[str, bytes]]:
        def converted() -> tuple[str, bytes]:
            if self.people.named(person.name) is not person:
                raise DeletedError
            return self._training.call("convert", self.settings, person.folder, format)

        return self._queue.submit(converted)

    def write_recordings(self) -> Future[int]:
        return self._queue.submit(self._training.call, "write_recordings", self.settings)

    def summarise(self) -> Future[None]:
        """Write the recordings, and begin a summary of them."""

        def begin() -> None:
            self.summary_job.end()
            require(self._training.call("write_recordings", self.settings), "No phone has sent any motion yet.")
            self.summary_job.begin(self.summary_job.revision + 1)

        return self._queue.submit(begin)

    def classify(self) -> None:
        """Classify the new samples of the people whose turn it is."""
        now, people = time.monotonic(), sorted(self.people, key=lambda person: person.classified)
        watched = [person for person in people if now < person.watched + WATCHED_FOR]
        others = [one for one in people if now > max(one.watched + WATCHED_FOR, one.classified + UNWATCHED_EVERY)]
        share = math.ceil(2 * len(people) * PASS_EVERY / UNWATCHED_EVERY)  # All at once would delay live labels.
        if not (due := [*_with_new_chunks(watched), *islice(_with_new_chunks(others), share)]):
            return
        results = self._classification.call("classify", self.settings, [person.folder for person, _ in due])
        for (person, done), result in zip(due, results, strict=True):
            with self._reporting(person, "Classifying"):
                if result.failure:
                    raise InputError(result.failure)
                weak_label = partial(self._classification.call, "weak_label", self.settings, person.folder)
                activity.store_classified(person, done, result, self.settings, weak_label)
                if result.complete:
                    person.classified = now

    def train_next(self) -> bool:
        """Update the model that has waited longest, if any is due. Returns whether one was."""
        for person in sorted(self.people, key=lambda person: person.trained):
            with suppress(DeletedError):
                if time.monotonic() > person.retry_at and self.is_due(person):
                    self._queue.submit(self._train, person).result()
                    return True
        return False

    def is_due(self, person: Person) -> bool:
        """Whether a person's model needs retraining, because of new answers, corrections or enough new recording."""
        row = person.db.person
        enough = min(60 * self.settings.retrain_minutes, max(FIRST_TRAINING, row["trained_seconds"]))
        enough = MOMENT if time.time() > (row["contact"] or 0) + STOPPED_AFTER else enough
        has_gained = row["seconds"] - row["trained_seconds"] >= enough
        return has_gained or bool(row["corrections"]) or self._answers(person) != row["trained_answers"]

    def _answers(self, person: Person) -> int:
        """Count a person's answers whose samples have arrived. An annotation arrives before its samples do."""
        if not (given := answers(person.db, self.settings.classes)):
            return 0
        ends = dict(map(tuple, person.db.rows("SELECT id, last FROM sessions")))
        return sum(answer.end <= (ends[answer.session] or 0) + 1 for answer in given)

    def _train(self, person: Person) -> None:
        person.trained = time.monotonic()
        person.retry_at = person.trained + _RETRY_AFTER
        with self._reporting(person, "Training"):
            db, is_first = person.db, not (person.folder / MODEL).exists()
            chunk, seconds, count = readings.last_chunk(db), db.person["seconds"], self._answers(person)
            corrections = db.person["corrections"]
            update: Update = self._training.call("update", self.settings, person.folder, chunk)
            with db.transaction():
                for (session, hour), labels in update.weak_labels.items():
                    db.rows("DELETE FROM weak_labels WHERE session = ? AND start >= ? AND start < ?", session, *hour)
                    for label in labels:
                        db.rows("REPLACE INTO weak_labels VALUES (?, ?, ?, ?, ?)", *label)
                row = db.person
                db.update(trained_chunk=chunk, trained_seconds=seconds, trained_answers=count)
                db.update(corrections=row["corrections"] - corrections)
                if update.taken:
                    db.update(updates_taken=row["updates_taken"] + 1, updated=time.time())
                elif update.taken is not None:
                    db.update(updates_declined=row["updates_declined"] + 1)
                known = self.settings.init_from and not db.value("SELECT 1 FROM moments WHERE label IS NULL")
                if update.taken and is_first and not known:  # The study's own classes replace the starter's.
                    db.update(classified_chunk=0)
            person.retry_at = 0

    @contextmanager
    def _reporting(self, person: Person, work: str) -> Iterator[None]:
        """Catch an expected error and report it as a failure of the person's `work`, so that others' work goes on."""
        try:
            yield
        except DeletedError:
            pass
        except (InputError, WorkerError, OSError) as error:
            if self.people.named(person.name) is person and not self.stopping.is_set():
                person.failures.report(work, str(error))
        else:
            person.failures.clear(work)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Classify and train in two threads, until `stopping` is set or the block ends."""
        threads = [threading.Thread(target=self._repeat, args=(job,)) for job in (self.classify, self.train_next)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self.stopping.set()
            for thread in threads:
                thread.join()

    def _repeat(self, job: Callable[[], bool | None]) -> None:
        """Run `job` every `PASS_EVERY` seconds, or again at once if it returns true."""
        while not self.stopping.is_set():
            began, pause = time.monotonic(), PASS_EVERY
            try:
                pause = 0 if job() else pause
            except Exception as error:  # The phones' messages must go on being stored, and the work be tried again.
                if not self.stopping.is_set():
                    log.error(
                        "%s It is tried again in half a minute.", error, exc_info=not isinstance(error, WorkerError)
                    )
                pause = 30
            self.stopping.wait(began + pause - time.monotonic())

    def close(self) -> None:
        self._queue.shutdown()
        self.summary_job.end()
        self.people.close()


def _with_new_chunks(people: Iterable[Person]) -> Iterator[tuple[Person, int]]:
    """Yield each person who has unclassified chunks, with the id of their last classified chunk."""
    for person in people:
        with suppress(DeletedError):
            if (done := person.db.person["classified_chunk"]) < readings.last_chunk(person.db):
                yield person, done
