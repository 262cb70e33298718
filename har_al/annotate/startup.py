"""Open a study for annotating, and save it: its recordings, its answers so far, and its summary."""

import getpass
import uuid
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import torch

from har_al.active.ledger_view import LedgerView
from har_al.annotate.answers import AnswerStore, classes_in
from har_al.annotate.cues import Cues
from har_al.annotate.practice import Practice
from har_al.annotate.questions import Mode
from har_al.annotate.recordings import load_sample, videos
from har_al.annotate.session import AnnotationSession
from har_al.annotate.settings import ANSWERS, LEDGER, NOTES, AnnotateSettings, write_config
from har_al.annotate.summary_job import SummaryJob
from har_al.annotate.views import listed, sensors
from har_al.datasets import split
from har_al.errors import InputError, require
from har_al.files import write_csv
from har_al.ledger import Ledger
from har_al.ledger.actions import Act
from har_al.ledger.classes import check_class_name
from har_al.ledger.contents import table
from har_al.ledger.store import GIVEN, check_not_lost
from har_al.models import Model
from har_al.progress import log
from har_al.readers.labels.coding import texts
from har_al.readers.labels.files import read_labels
from har_al.reports.figures.style import COLOURS
from har_al.results.files import read_labels as read_saved_labels
from har_al.signals import Intervals, Recording, Windows

UPDATE_SECONDS = 60.0
"""How long saving waits for the summary to be made again."""

_NOTE_COLUMNS = ["recording", "start", "end", "note", "who"]


class Study:
    """The recordings, videos and session being annotated. `last` holds the folder's previous session's settings."""

    def __init__(self, settings: AnnotateSettings, last: dict[str, Any]) -> None:
        self.settings = settings
        start = Model.load(settings.init_from, settings.trust) if settings.init_from else None
        (dataset, whole, self.sample), seconds = load_sample(settings, like=start)
        if self.sample:
            log.info("%s", self.sample)
        self.pool = pool = split(dataset, settings.split or ("official" if dataset.test_people else "none"))[0].train
        if len(pool.people) < len(dataset.people):
            log.info("The split's test people are left out. To label everyone, set --split none.")
        if len(pool.labels) and not (settings.labels or settings.practice):
            log.info("The data's own labels are not used. To begin from labels, name their file with --labels.")
        windows = pool.windows(seconds, settings.overlap)
        at_hand = (whole if self.sample else pool).labels.merged() if settings.labels else Intervals.from_rows()

        rule = settings.weak_labeller
        declared = settings.classes or last.get("classes") or (start and start.classes) or dataset.classes
        declared = declared or (rule.classes if rule else ())
        self.recordings = {one.name: one for one in pool.recordings}
        self.videos = videos(settings.data, self.recordings)
        self.practice = Practice(pool, windows) if settings.practice else None
        self.cues, self._diary = Cues(pool.recordings), Intervals.from_rows()
        if settings.diary:
            path = Path(settings.diary).expanduser()
            self._diary = read_labels(path, whole.recordings, settings.reading, settings.coding).classes.merged()
        store = _opened_store(settings, last, windows, declared, at_hand)
        unsampled = {one.name for one in whole.recordings} - {one.name for one in dataset.recordings}
        self.session = AnnotationSession(store, settings.double_coding, unsampled if self.sample else ())
        self.summary_job = SummaryJob(settings)
        self._rename_as_coded()
        for name in (name for name in settings.classes if name not in store.classes):
            now = store.history.current(name)
            log.info("The class '%s' %s.", name, f"is now '{now}'" if now else "was removed")
        write_config(settings, store.classes, pool.fingerprint)

    def recording(self, name: str) -> Recording:
        require(name in self.recordings, f"There is no recording '{name}'.")
        return self.recordings[name]

    def question(self, tab: str, mode: Mode, who: str | None) -> dict[str, Any] | None:
        """Build a tab's next question, and add its `cues`: posture, cadence and intensity."""
        if (asked := self.session.question(tab, mode, who)) is None:
            return None
        return asked | {"cues": self.cues.of(self.recordings[asked["recording"]], asked["start"], asked["end"])}

    def day(self, name: str, at: float) -> dict[str, Any]:
        """Describe the day that contains `at`: its intensity and tilt, its diary entries and its imported labels."""
        day, diary = self.cues.day(self.recording(name), at), []
        for rows in (self._diary.table, self.session.store.imported):
            for other, offset in day["recordings"].items():
                own = rows.filter(recording=other).select(pl.col("start", "end") + offset, "label")
                diary += own.filter(pl.col("end") > day["start"], pl.col("start") < day["end"]).rows()
        return day | {"diary": diary}

    def save(self) -> int:
        """Save the labels, the model and the answers, and return the revision that they have at least."""
        revision = self.session.store.revision
        self.session.wait_for_job("save")
        self.write_answers()
        return revision

    def update_summary(self, revision: int) -> str | None:
        """Make the page's summary again if it is older than this revision. Returns a warning if that is not done."""
        job = self.summary_job
        if not (job.is_older(revision) or job.is_running):
            return None
        if not (job.is_ours or job.is_running):
            return self.outdated_summary
        try:
            job.begin(revision)
            is_done = job.wait(UPDATE_SECONDS)
        except InputError as error:
            return f"The tables in {job.folder} are out of date. {error}"
        return (
            None if is_done else f"The tables in {job.folder} are still being made. summary.html opens when they are."
        )

    @property
    def outdated_summary(self) -> str:
        return f"The tables in {self.summary_job.folder} may be older than the answers. Run `har-al summary` again."

    def write_answers(self) -> None:
        """Write the files that need no model: the answers, the notes, and `config.yaml` with the current classes."""
        store = self.session.store
        check_not_lost(self.settings.out / LEDGER)
        said = store.ledger.contents()
        status = pl.Series([said.statuses[entry.key] for entry in said.answers], dtype=pl.String)
        signed = table(said.answers).select("recording", "start", "end", "label", "who", "written", status=status)
        write_csv(self.settings.out / ANSWERS, signed)
        write_csv(self.settings.out / GIVEN, said.timeline().drop_nulls("label").drop("source"))
        with self.session.changed:
            notes = pl.DataFrame(listed(store)["notes"], schema=_NOTE_COLUMNS).reverse()
        if len(notes) or (self.settings.out / NOTES).exists():
            write_csv(self.settings.out / NOTES, notes)
        write_config(self.settings, tuple(store.classes), self.pool.fingerprint)

    def description(self) -> dict[str, Any]:
        windows = self.session.store.windows
        return {
            "name": self.pool.name,
            "note": self.pool.note,
            "sample": self.sample,
            "out": str(self.settings.out.resolve()),
            "user": user(),
            "practice": self.settings.practice,
            "propose_stretch": self.settings.propose_stretch,
            "double_coding": self.settings.double_coding,
            "window": windows.length / windows.rate,
            "hop": windows.hop / windows.rate,
            "windows": len(windows),
            "channels": windows.channels,
            "sensors": sensors(windows.channels),
            "colours": COLOURS,
            "recordings": [
                {
                    "name": one.name,
                    "person": one.person,
                    "duration": one.duration,
                    "clock": one.clock and one.clock.replace(tzinfo=None).isoformat(timespec="milliseconds"),
                    "clock_changes": one.clock_changes,
                    "video": one.name in self.videos,
                    "offset": self.session.store.offsets.get(one.name, 0.0),
                }
                for one in self.recordings.values()
            ],
        }

    def _rename_as_coded(self) -> None:
        """Apply `--coding.rename` to the folder's classes, unless the old name is a code in a label file."""
        settings, store = self.settings, self.session.store
        names = dict(zip(texts(settings.coding.rename), texts(settings.coding.rename.values()), strict=True))
        for old, new in names.items():
            is_code = old in names.values() or ((settings.labels or settings.diary) and old in settings.classes)
            if old in store.classes and not is_code:
                self.session.change(Act(uuid.uuid4().hex, user(), {"rename": old, "to": new, "tab": "command"}))
                log.info("The class '%s' is '%s' from now on, in its answers too. The page can undo that.", old, new)


def _opened_store(
    settings: AnnotateSettings, last: dict[str, Any], windows: Windows, declared: Sequence[str], at_hand: Intervals
) -> AnswerStore:
    """Open the folder's answers with these classes, and import the labels `at_hand`."""
    path = settings.out / LEDGER
    known, earlier = (classes_in(Ledger(path), names) if path.exists() else names for names in (declared, ()))
    classes = list(dict.fromkeys([*known, *at_hand.table["label"]]))
    require(len(classes) > 1, "Name two or more classes, as in: --classes sitting standing walking")
    for name in {*settings.classes} & {*classes} - {*last.get("classes", ()), *earlier}:
        check_class_name(name)
    view = LedgerView(Ledger(path), windows, classes, torch.device("cpu"))
    if settings.labels:
        file = str(Path(settings.labels).expanduser().resolve())
        was_imported = {entry.label for entry in view.contents.imported}
        view.import_file(at_hand, file, was_last=last.get("labels") == file)
        gone = was_imported - {*classes_in(view.ledger, settings.classes)}  # Such as a misspelling, now corrected.
        if gone and len(kept := [name for name in classes if name not in gone]) > 1:
            log.info("No label is left of %s, so that is no longer a class.", ", ".join(sorted(map(repr, gone))))
            classes = kept
    _keep_coverage(view, settings.out)
    return AnswerStore(view.ledger, windows, classes, declared)


def _keep_coverage(view: LedgerView, out: Path) -> None:
    """If recordings have been added since an earlier release's spot checks, store those that the checks came from."""
    if any(check.recordings is None for check in view.contents.all_checks):
        then = set(read_saved_labels(out)["recording"])
        if then and any(one.name not in then for one in view.windows.recordings):
            view.ledger.record(Act(uuid.uuid4().hex, "", {"recordings": sorted(then)}))


def user() -> str:
    """The annotator's default name: that of the operating system's user."""
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return getpass.getuser()
    return "annotator"
