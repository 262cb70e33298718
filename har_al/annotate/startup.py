"""Open a study for annotating, and save it: its recordings, its answers so far, and its summary."""

import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
import torch

from har_al.active.ledger_view import LedgerView
from har_al.annotate.answers import AnswerStore, classes_in
from har_al.annotate.cues import Cues
from har_al.annotate.practice import Practice
from har_al.annotate.recordings import load_sample
from har_al.annotate.reopening import Reopened
from har_al.annotate.session import AnnotationSession
from har_al.annotate.settings import ANSWERS, LEDGER, NOTES, AnnotateSettings, write_config
from har_al.annotate.shown import ShownStudy, user
from har_al.annotate.videos import videos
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
from har_al.signals import Intervals, Windows
from har_al.web.summary_job import SummaryJob

UPDATE_SECONDS = 60.0
"""How long saving waits for the summary to be made again."""

_NOTE_COLUMNS = ["recording", "start", "end", "note", "who"]


class Study(ShownStudy):
    """The recordings, videos and session being annotated.

    Args:
        last: The settings of the folder's previous session.
        reopened: What the page has been showing meanwhile. Its session goes on, unless the recordings have changed.
    """

    def __init__(self, settings: AnnotateSettings, last: dict[str, Any], reopened: Reopened | None = None) -> None:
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
        diary = Intervals.from_rows()
        if settings.diary:
            path = Path(settings.diary).expanduser()
            diary = read_labels(path, whole.recordings, settings.reading, settings.coding).classes.merged()
        films = videos(settings.data, [one.name for one in pool.recordings])
        practice, cues = Practice(pool, windows) if settings.practice else None, Cues(pool.recordings)
        sampled = {one.name for one in dataset.recordings}
        self.unsampled = {one.name for one in whole.recordings if self.sample} - sampled
        self.imported_classes = at_hand.table["label"].unique(maintain_order=True).to_list()
        session = (reopened and reopened.session_on(windows)) or AnnotationSession(
            _opened_store(settings, last, windows, declared, at_hand), settings.double_coding, self.unsampled
        )
        super().__init__(session, cues, diary, films, self._facts(windows), practice)
        store = session.store
        self.summary_job = SummaryJob(settings.out, settings.data, settings.trust)
        self._rename_as_coded()
        for name in (name for name in settings.classes if name not in store.classes):
            now = store.history.current(name)
            log.info("The class '%s' %s.", name, f"is now '{now}'" if now else "was removed")
        write_config(settings, store.classes, pool.fingerprint)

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

    def _facts(self, windows: Windows) -> dict[str, Any]:
        return {
            "name": self.pool.name,
            "note": self.pool.note,
            "sample": self.sample,
            "out": str(self.settings.out.resolve()),
            "practice": self.settings.practice,
            "propose_stretch": self.settings.propose_stretch,
            "double_coding": self.settings.double_coding,
            "window": windows.length / windows.rate,
            "hop": windows.hop / windows.rate,
            "windows": len(windows),
            "channels": windows.channels,
            "sensors": sensors(windows.channels),
            "colours": COLOURS,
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
