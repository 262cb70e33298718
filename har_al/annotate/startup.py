"""Load the recordings to annotate (a sample, if they are too long), their videos and the answers so far."""

import getpass
import uuid
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from har_al.annotate.answers import AnswerStore, classes_in
from har_al.annotate.cues import Cues
from har_al.annotate.practice import Practice
from har_al.annotate.questions import Mode
from har_al.annotate.session import AnnotationSession
from har_al.annotate.settings import ANSWERS, LEDGER, NOTES, AnnotateSettings, write_config
from har_al.annotate.summary_job import SummaryJob
from har_al.annotate.views import listed, sensors
from har_al.datasets import Dataset, split
from har_al.datasets.cohort_sample import CohortSample, sample_cohort
from har_al.datasets.dataset import window_grid
from har_al.datasets.listing import files
from har_al.datasets.loading import BUILT_IN, Cohort, own_files, relabelled
from har_al.errors import require
from har_al.files import write_csv
from har_al.ledger import IMPORTED, Ledger
from har_al.models import Model
from har_al.progress import log
from har_al.readers.labels.coding import texts
from har_al.readers.labels.files import read_labels
from har_al.reports.figures.style import COLOURS
from har_al.signals import Intervals, Recording
from har_al.signals.resample import MAX_GAP

_NOTE_COLUMNS = ["recording", "start", "end", "note", "who"]


KINDS = {
    ".mp4": "video/mp4",
    ".m4v": "video/mp4",
    ".webm": "video/webm",
    ".mov": "video/quicktime",
    ".mkv": "video/x-matroska",
    ".ogv": "video/ogg",
}
"""Video file types and their media types. If a recording has several videos, the first type here is used."""
_FEWEST_BYTES = 100_000
"""The fewest bytes that an hour of recording takes in any format. Smaller data is known to need no sampling."""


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

        ledger_path, rule = settings.out / LEDGER, settings.weak_labeller
        declared = settings.classes or last.get("classes") or (start and start.classes) or dataset.classes
        declared = declared or (rule.classes if rule else ())
        known = classes_in(Ledger(ledger_path), declared) if ledger_path.exists() else declared
        classes = list(dict.fromkeys([*known, *at_hand.table["label"]]))
        require(len(classes) > 1, "Name two or more classes, as in: --classes sitting standing walking")

        self.recordings = {one.name: one for one in pool.recordings}
        self.videos = videos(settings.data, self.recordings)
        self.practice = Practice(pool, windows) if settings.practice else None
        self.cues, self._diary = Cues(pool.recordings), Intervals.from_rows()
        if settings.diary:
            path = Path(settings.diary).expanduser()
            self._diary = read_labels(path, whole.recordings, settings.reading, settings.coding).classes.merged()
        store = AnswerStore(Ledger(ledger_path), windows, classes, at_hand)
        self.session = AnnotationSession(store, settings.double_coding)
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

    def write_answers(self) -> None:
        """Write the files that need no model: the answers, the notes, and `config.yaml` with the current classes."""
        store = self.session.store
        signed = store.ledger.signed().filter(pl.col("source") != IMPORTED)
        write_csv(self.settings.out / ANSWERS, signed.select("recording", "start", "end", "label", "who", "written"))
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
                self.session.change(uuid.uuid4().hex, user(), "command", {"rename": old, "to": new})
                log.info("The class '%s' is '%s' from now on, in its answers too. The page can undo that.", old, new)


def user() -> str:
    """The annotator's default name: that of the operating system's user."""
    with suppress(KeyError, OSError):  # A container's user may have no name.
        return getpass.getuser()
    return "annotator"


def videos(data: str, names: Collection[str]) -> dict[str, Path]:
    """Find each recording's video: the file with the same path and stem. Only files found here are served."""
    root = Path(data).expanduser()
    if data in BUILT_IN or not root.exists():
        return {}
    folder, listed = (root, files(root)) if root.is_dir() else (root.parent, root.parent.iterdir())
    films = [file for file in listed if file.suffix.lower() in KINDS and file.is_file()]
    films.sort(key=lambda file: list(KINDS).index(file.suffix.lower()), reverse=True)
    by_name = {file.relative_to(folder).with_suffix("").as_posix(): file for file in films}
    return {name: by_name[name] for name in names if name in by_name}


def load_sample(settings: AnnotateSettings, like: Model | None) -> tuple[CohortSample, float]:
    """Load the recordings, or a sample if they exceed `sample_hours`, and return the window's seconds too.

    With a weak labeller nothing is left out, since it needs whole recordings.
    """
    path = None if settings.weak_labeller else own_files(settings.data)
    channels, rate, calibrate = settings.signals_like(like)
    cohort = path and Cohort(path, channels, rate, settings.reading)
    if not (path and cohort) or sum(source.size for source in cohort.sources) < _FEWEST_BYTES * settings.sample_hours:
        dataset, seconds = settings.load(like)
        return CohortSample(dataset, dataset, ""), seconds
    name, answered = path.resolve().name, _answered(settings.out / LEDGER)
    seconds = settings.window_like(like, None)

    def hop(rate: float) -> int:
        return max(1, window_grid(seconds, settings.overlap, rate)[1])

    sample = sample_cohort(name, cohort, settings.sample_hours, rate, calibrate, settings.wear, answered, hop)
    whole = relabelled(sample.whole, settings.labels, settings.reading, settings.coding)
    recordings = _within(sample.dataset, whole) if settings.coding.ignore else sample.dataset.recordings
    return CohortSample(whole.subset(recordings), whole, sample.statement), seconds


def _answered(path: Path) -> Intervals:
    entries = Ledger(path).entries() if path.exists() else []
    return Intervals.from_rows((*entry[:3], "") for entry in entries if entry.source != IMPORTED)


def _within(sample: Dataset, whole: Dataset) -> list[Recording]:
    """Cut from the sample's recordings the time that `--coding.ignore` has cut from the whole data set."""
    missing = {one.name: _gaps(one) for one in whole.recordings}
    kept = (missing[one.name].cut_from(one) for one in sample.recordings if one.name in missing)
    return [one for one in kept if one]


def _gaps(recording: Recording) -> Intervals:
    """The time before, between and after a recording's segments. Rounding may move an edge by a sample."""
    slack, ends = 1 / recording.rate, [one.start + len(one.samples) / recording.rate for one in recording.segments]
    pairs = zip([-MAX_GAP, *ends], [*(one.start for one in recording.segments), MAX_GAP], strict=True)
    return Intervals.from_rows((recording.name, end + slack, start - slack, "") for end, start in pairs)
