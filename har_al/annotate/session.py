"""An annotation session: the state that the request handlers and the retraining thread share."""

import threading
from collections.abc import Collection
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from har_al.annotate.answers import OPEN, UNWORN, AnswerStore, checked, described
from har_al.annotate.progress import open_doubts, progress
from har_al.annotate.questions import Mode, Question, Questions, askable
from har_al.annotate.refit import RefitResult
from har_al.annotate.team import second_opinions, settles_conflict, window_at
from har_al.annotate.views import signals
from har_al.errors import require
from har_al.ledger.actions import Act, Entry
from har_al.ledger.annotations import Position
from har_al.ledger.spot_checks import DETAIL, names_in
from har_al.signals.stable_stretch import steady_stretch

CONTEXT = 4
"""A question comes with this many window lengths of signal on each side."""


class AnnotationSession:
    """Hands out questions and stores answers, and holds the latest model's results.

    Hold the lock `changed` to use any attribute, and for no longer than one write to the ledger takes.

    Attributes:
        fit: The latest model's results, with the current class numbers.
        learned: The present names of the classes that it learned.
        done: For each job (`refit`, `doubts`, `save`), the answer store's revision when it last began.
        wanted: The jobs that somebody is waiting for.
        failures: Why each job failed, if it last did.
    """

    def __init__(self, store: AnswerStore, double_coding: float = 0.0, unsampled: Collection[str] = ()) -> None:
        self.store, self.changed = store, threading.Condition()
        self.fit: RefitResult | None = None
        self.doubts: list[dict[str, Any]] = []
        self.done = dict.fromkeys(("refit", "doubts", "save"), -1)
        self.wanted: set[str] = set()
        self.failures: dict[str, str] = {}
        self.learned: set[str] = set()
        self._questions, self._earlier, self._double_coding = (
            Questions(store, unsampled),
            set(store.acts),
            double_coding,
        )
        self._fitted: RefitResult | None = None
        self._closed, self._replaced, self._undone_at = False, False, -1

    def state(self, wait: float = 0.0) -> dict[str, Any]:
        """Report progress, after waiting up to `wait` seconds for a model that has learned from every answer."""
        with self.changed:
            self.changed.wait_for(lambda: self._closed or self.is_current("refit"), wait)
            return progress(self.store, self.fit, self.learned) | {
                "preparing": self.done["refit"] < 0 and not self.fit,
                "revision": self.store.revision,
                "acts": len(self.store.acts),
                "fitted": self.done["refit"],
                "failure": self.failures.get("refit"),
                "doubts": len(open_doubts(self.store, self.doubts)),
            }

    def use_fit(self, fit: RefitResult) -> None:
        """Adopt a refit's results, renumbered for any classes that were renamed, merged or removed meanwhile."""
        store, names = self.store, self.store.said.renamed_since(fit.position, fit.classes)
        numbers = np.array([store.number(now) if now else OPEN for now in names.values()] + [UNWORN], dtype=np.int16)
        bouts = fit.bouts.with_columns(pl.col("label").replace(names))
        self._fitted, self.fit = (
            fit,
            fit._replace(labels=numbers[fit.labels], classes=tuple(store.classes), bouts=bouts),
        )
        self.learned = {now for name, now in names.items() if now and name not in fit.unlearned}

    def hidden_from(self, who: str | None, tab: str | None) -> list[Entry]:
        """The answers that this annotator must not see, since they are to give a second opinion on them."""
        with self.changed:
            return list(second_opinions(self.store, who, tab, self._double_coding).values())

    def question(self, tab: str, mode: Mode, who: str | None = None) -> dict[str, Any] | None:
        """Build a tab's next question. Only an annotator who gives a name is asked for second opinions."""
        with self.changed:
            store, fit, doubts = self.store, self.fit, open_doubts(self.store, self.doubts)
            require(mode != "check" or (fit and fit.informed), "There are no labels to check yet. Answer a few first.")
            repeats = second_opinions(store, who, tab, self._double_coding) if mode == "ask" else {}
            if (question := self._questions.next(tab, mode, fit, doubts, repeats, self.learned)) is None:
                return None
            hint, at, free = None, question.window, askable(store, fit)
            stretch = repeats[at][1:3] if at in repeats else None
            if mode == "review":
                doubt = next(doubt for doubt in doubts if doubt["id"] == at)
                hint = {"label": doubt["suggestion"], "confidence": None, "answer": doubt["answer"]}
                stretch = doubt["stretch"]
            elif mode == "ask" and at not in repeats and fit and fit.informed and self.done["refit"] >= self._undone_at:
                # An older model would suggest the very answer that was taken back.
                label = store.name(fit.labels[at])
                hint = {"label": label, "confidence": round(float(fit.confidences[at]), 3)} if label else None
        windows = store.windows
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

    def answer(self, act: Act, unaided: bool = True, settles: bool = False) -> None:
        """Store an answer. Only an `unaided` one counts towards agreement. One that `settles` overrules others."""
        with self.changed:
            answer, tab, unaided = act.answer, act.detail["tab"], unaided and not settles
            assert answer
            if self.store.has(act):
                return
            repeats = second_opinions(self.store, act.who, tab, self._double_coding) if unaided else {}
            mode, question = (not settles and self._questions.answered_by(tab, answer, repeats)) or (None, None)
            detail = act.detail | {"mode": mode, "independent": not settles}
            detail |= {"settled": True} if settles and settles_conflict(self.store, answer, act.who) else {}
            detail |= question.detail if question else {"stood": None}
            detail |= {"classes": self.store.classes} if mode == "check" else {}  # One may have been added for it.
            start = float(self.store.windows.start[question.window]) if question else answer.start
            detail |= {"window": start} | ({"question": start} if unaided and mode != "review" else {})
            self.act(act._replace(detail=detail))

    def change(self, act: Act) -> None:
        """Check and store a change to a class, an answer, a note, a name or a video's offset. `Act` lists the kinds."""
        with self.changed:
            if not self.store.has(act):
                self.act(act._replace(detail=checked(self.store, act.detail)))

    def undo(self, key: str, who: str, tab: str, target: str | None = None, earlier: bool = True) -> dict[str, Any]:
        """Undo the `target` act, or else the tab's latest. With `earlier`, also this person's from earlier sessions.

        If that was an answer, its question is asked again.
        """
        with self.changed:
            store, act = self.store, Act(key, who, {})
            if not store.has(act):
                own = [
                    one.key
                    for one in store.undoable.values()
                    if (one.who == who if earlier and one.key in self._earlier else one.detail.get("tab") == tab)
                ]
                require(target or own, "There is no answer of yours to undo in this tab. Change others under Answers.")
                require((target := target or own[-1]) in store.undoable, "That has been undone already.")
                if target in store.history.changes:
                    store.history.check_undo(target)
                self.act(act._replace(undoes=target))
                self._undone_at = store.revision
            undone = store.acts[store.acts[key].undoes or key]
            if not undone.answer:
                return {"change": described(undone)}
            mode = undone.detail.get("mode") if undone.key not in self._earlier else None  # The grid may have changed.
            if mode:
                window = window_at(store, undone.answer.recording, undone.detail["window"])
                drawn = {name: undone.detail[name] for name in DETAIL if name in undone.detail}
                if window is not None:
                    then = Position(list(store.acts).index(undone.key), 0)
                    names = store.said.renamed_since(then, names_in(drawn))
                    self._questions.assign(tab, mode, Question(window, drawn).renamed(names))
            return undone.answer._asdict() | {"mode": mode}

    def act(self, act: Act) -> None:
        """Store an act, unless it is stored already. It is on disk when this returns."""
        with self.changed:
            require(not self._replaced, "The recordings have changed, so that was not stored. The page will reload.")
            if not self.store.has(act):
                before, classes = self.store.said, self.store.classes
                self.store.record(act)
                if self.store.history.changes.keys() != before.classes.changes.keys():
                    self._questions.rename(self.store.said.renamed_since(before.position, classes))
                if self._fitted and self.fit and self.fit.classes != tuple(self.store.classes):
                    self.use_fit(self._fitted)
                self.changed.notify_all()

    def wait_for_job(self, job: str) -> None:
        """Wait until `job` has been done for every answer so far. Raises an `OSError` if it fails."""
        with self.changed:
            revision, again = self.store.revision, job in self.failures or job == "save"
            while again or self.done[job] < revision:
                again = False
                self.wanted.add(job)
                self.changed.notify_all()
                self.changed.wait_for(lambda: self._closed or job not in self.wanted)
                require(not self._closed, "har-al is stopping.")
            if job in self.failures:
                raise OSError(self.failures[job])

    def close(self, replaced: bool = False) -> None:
        """Wake the requests that wait for a job, so that they end. A session that is `replaced` stores no more."""
        with self.changed:
            self._closed, self._replaced = True, replaced
            self.changed.notify_all()

    def is_current(self, job: str) -> bool:
        return self.done[job] == self.store.revision
