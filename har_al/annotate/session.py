"""A sitting: what requests do, and what the thread that tends the model reads and leaves for them."""

import threading
from datetime import timedelta
from typing import Any

import numpy as np

from har_al.annotate.answers import OPEN, UNWORN, AnswerStore
from har_al.annotate.changes import checked, described
from har_al.annotate.learning import Fit
from har_al.annotate.progress import open_doubts, progress
from har_al.annotate.questions import Mode, Question, Questions, askable
from har_al.annotate.team import second_opinions, window_at
from har_al.annotate.views import signals
from har_al.errors import require
from har_al.ledger.actions import Act, Answer
from har_al.signals.stable_stretch import steady_stretch
from har_al.study.spot_checks import DETAIL

CONTEXT = 4
"""A question comes with this many window lengths of signal on each side."""


class Session:
    """Every member is used with `changed` held, which nobody does for longer than a write to the ledger.

    Attributes:
        fit: The latest model's results, in the numbers that the classes now have.
        done: For each job (`refit`, `doubts`, `save`), the book's revision when it last began.
        wanted: The jobs that somebody is waiting for.
        failures: Why each job failed, if it last did.
    """

    def __init__(self, book: AnswerStore, double_coding: float = 0.0) -> None:
        self.book, self.changed = book, threading.Condition()
        self.fit: Fit | None = None
        self.doubts: list[dict[str, Any]] = []
        self.done = dict.fromkeys(("refit", "doubts", "save"), -1)
        self.wanted: set[str] = set()
        self.failures: dict[str, str] = {}
        self._questions, self._earlier, self._double_coding = Questions(book), set(book.acts), double_coding
        self._fitted: Fit | None = None
        self._closed, self._undone_at = False, -1

    def state(self, wait: float = 0.0) -> dict[str, Any]:
        """Progress, after waiting up to so many seconds for a model that has learned from every answer."""
        with self.changed:
            self.changed.wait_for(lambda: self._closed or self.is_current("refit"), wait)
            return progress(self.book, self.fit) | {
                "preparing": self.done["refit"] < 0,
                "revision": self.book.revision,
                "acts": len(self.book.acts),
                "fitted": self.done["refit"],
                "failure": self.failures.get("refit"),
                "doubts": len(open_doubts(self.book, self.doubts)),
            }

    def take_fit(self, fit: Fit) -> None:
        """Use a model's results. Classes may have been renamed, merged or removed while it was fitted."""
        book, names = self.book, map(self.book.history.current, fit.classes)
        numbers = np.array([book.number(name) if name else OPEN for name in names], dtype=np.int16)
        labels = np.where(fit.worn, numbers[fit.labels], np.int16(UNWORN))
        self._fitted, self.fit = fit, fit._replace(labels=labels, classes=tuple(book.classes))

    def question(self, tab: str, mode: Mode, who: str | None = None) -> dict[str, Any] | None:
        """Only an annotator who gives a name is asked for second opinions."""
        with self.changed:
            book, fit, doubts = self.book, self.fit, open_doubts(self.book, self.doubts)
            require(mode != "check" or (fit and fit.informed), "There are no labels to check yet. Answer a few first.")
            repeats = second_opinions(book, who, self._double_coding) if mode == "ask" else {}
            if (question := self._questions.next(tab, mode, fit, doubts, repeats)) is None:
                return None
            hint, at, free = None, question.window, askable(book, fit)
            stretch = repeats[at][1:3] if at in repeats else None
            if mode == "review":
                doubt = next(doubt for doubt in doubts if doubt["id"] == at)
                hint = {"label": doubt["suggestion"], "confidence": None, "answer": doubt["answer"]}
                stretch = doubt["stretch"]
            elif mode == "ask" and at not in repeats and fit and fit.informed and self.done["refit"] >= self._undone_at:
                # An older model would suggest the very answer that was taken back.
                label = book.name(fit.labels[at])
                hint = {"label": label, "confidence": round(float(fit.confidences[at]), 3)} if label else None
        windows = book.windows
        recording, start, end = windows.recordings[windows.recording[at]], windows.start[at], windows.end[at]
        if stretch is None:
            first, last = steady_stretch(windows, at, free) if mode == "ask" else (at, at)
            stretch = windows.start[first], windows.end[last]
        clock = recording.clock and recording.clock + timedelta(seconds=float(recording.shown(np.asarray(start))))
        return {
            "recording": recording.name,
            "person": recording.person,
            "start": start,
            "end": end,
            "time": clock and clock.replace(tzinfo=None).isoformat(timespec="milliseconds"),
            "stretch": {"start": stretch[0], "end": stretch[1]},
            "blind": at in repeats,
            "suggestion": hint,
            "signals": signals(recording, start - CONTEXT * (end - start), end + CONTEXT * (end - start)),
        }

    def answer(self, key: str, who: str, tab: str, answer: Answer, unaided: bool = True, settles: bool = False) -> None:
        """Only an answer that was `unaided` counts towards agreement. One that `settles` overrules other annotators."""
        with self.changed:
            unaided = unaided and not settles
            repeats = second_opinions(self.book, who, self._double_coding) if unaided else {}
            mode, question = (not settles and self._questions.answered_by(tab, answer, repeats)) or (None, None)
            detail: dict[str, Any] = {"tab": tab, "mode": mode, "independent": not settles}
            detail |= question.detail if question else {"stood": None}
            start = float(self.book.windows.start[question.window]) if question else answer.start
            detail |= {"window": start} | ({"question": start} if unaided and mode != "review" else {})
            self.act(Act(key, who, detail, answer))

    def change(self, key: str, who: str, tab: str, detail: dict[str, Any]) -> None:
        """Make any change but an answer or an undo. `Act` lists them."""
        with self.changed:
            if not self.book.knows(act := Act(key, who, detail)):
                self.act(act._replace(detail=checked(self.book, detail) | {"tab": tab}))

    def undo(self, key: str, who: str, tab: str, target: str | None = None) -> dict[str, Any]:
        """Take back the `target` act, else the tab's latest, else this person's from an earlier sitting.

        The question of an answer is asked again.
        """
        with self.changed:
            book, act = self.book, Act(key, who, {})
            if not book.knows(act):
                own = [
                    one.key
                    for one in book.standing.values()
                    if (one.who == who if one.key in self._earlier else one.detail.get("tab") == tab)
                ]
                require(target or own, "There is no answer of yours to undo.")
                require((target := target or own[-1]) in book.standing, "That has been undone already.")
                if target in book.history.changes:
                    book.history.check_undo(target)
                self.act(act._replace(undoes=target))
                self._undone_at = book.revision
            undone = book.acts[book.acts[key].undoes or key]
            if not undone.answer:
                return {"change": described(undone)}
            mode = undone.detail.get("mode") if undone.key not in self._earlier else None  # The grid may have changed.
            if mode:
                window = window_at(book, undone.answer.recording, undone.detail["window"])
                drawn = {name: undone.detail[name] for name in DETAIL if name in undone.detail}
                if window is not None:
                    self._questions.hand(tab, mode, Question(window, drawn))
            return undone.answer._asdict() | {"mode": mode}

    def act(self, act: Act) -> None:
        """It is on disk when this returns, and once only."""
        with self.changed:
            if not self.book.knows(act):
                self.book.enter(act)
                if self._fitted and self.fit and self.fit.classes != tuple(self.book.classes):
                    self.take_fit(self._fitted)
                self.changed.notify_all()

    def have_done(self, job: str) -> None:
        """Return when `job` has been done for every answer so far. Raises an `OSError` if it fails."""
        with self.changed:
            revision, again = self.book.revision, job in self.failures or job == "save"
            while again or self.done[job] < revision:
                again = False
                self.wanted.add(job)
                self.changed.notify_all()
                self.changed.wait_for(lambda: self._closed or job not in self.wanted)
                require(not self._closed, "har-al is stopping.")
            if job in self.failures:
                raise OSError(self.failures[job])

    def close(self) -> None:
        """Let go of the requests that wait for a job."""
        with self.changed:
            self._closed = True
            self.changed.notify_all()

    def is_current(self, job: str) -> bool:
        return self.done[job] == self.book.revision
