"""`har-al summary`: label a study's recordings with a model, and write its tables and its HTML page."""

import shutil
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from har_al.datasets import Dataset
from har_al.datasets.calendar import say_what_days_are
from har_al.datasets.folder import log_guesses, warn_of_unused_overrides
from har_al.datasets.listing import SUMMARY_MARK
from har_al.datasets.loading import Cohort
from har_al.errors import InputError, InputWarning, require
from har_al.files import (
    csv_writer,
    naming_full_disk,
    remove_partial_files,
    write_csv,
    write_text,
)
from har_al.measures import Measure
from har_al.models import Model
from har_al.models.checks import warn_of_verdicts
from har_al.models.unlabelled_time import UnlabelledTime, report_unlabelled
from har_al.parts import describe
from har_al.readers.epochs import holds_epochs
from har_al.readers.file_groups import without_extension
from har_al.readers.person_tables import for_people
from har_al.readers.plausibility import ReadingWarning, warn_of_doubts
from har_al.readers.sleep_diary import read_sleep_diary
from har_al.readers.study_calendar import StudyCalendar, read_calendar
from har_al.settings.output_folder import claimed
from har_al.signals.axes import warn_of_unused_mappings
from har_al.signals.orientation import warn_of_turned
from har_al.study.answers import StudyAnswers
from har_al.study.cautions import serious_cautions
from har_al.study.class_kinds import ClassKinds
from har_al.study.days_table import DayTable
from har_al.study.file_results import FileTask, Result
from har_al.study.labelling import label_files
from har_al.study.served import ServedAnswers, has_learned_two_classes, is_served
from har_al.study.settings import SummarySettings, summary_settings
from har_al.study.summary_page import summary_page
from har_al.study.table_set import replacing_all
from har_al.study.tables import BOUTS_FILE, EPOCHS_FILE, Found, Problem, Tables

PAGE = "summary.html"
_OUTPUTS = (
    PAGE,
    BOUTS_FILE,
    "days.csv",
    "people.csv",
    "quality.csv",
    "estimates.csv",
    "person_estimates.csv",
    "spot_checks.csv",
    "dictionary.csv",
)


@dataclass(frozen=True, eq=False)
class Summary:
    """The tables of a summary, and the path of its page. The long `bouts.csv` and `epochs.csv` are only on disk."""

    days: pl.DataFrame
    people: pl.DataFrame
    quality: pl.DataFrame
    estimates: pl.DataFrame
    page: Path
    nights: pl.DataFrame | None = None


def summary(
    model: str | Path | Model,
    data: str | Path | Dataset,
    out: str | Path,
    *,
    config: str | Path | None = None,
    **settings: Any,
) -> Summary | None:
    """Write a study's tables and `summary.html`, as `har-al summary` does.

    With a folder as `model`, every answer, correction and imported label keeps its exact start and end in the timeline.
    The wear rule and then the model fill the rest, including "can't tell" and unsettled conflicts. The summary is
    refused if none of the answered recordings is in `data`, or if one has the right name but other content.

    The same `out` again processes only new, changed and unfinished files. A file counts as changed if its size, its
    time of modification, or its first or last 64 kB have. New answers and criteria need no file processed again, while
    a new model or wear rule needs all.

    Device files, Parquet and text tables are read in pieces when they are large. Workbooks, UTF-16 text, exports with a
    file for each sensor, public data sets, and tables that hold several recordings or unordered rows are read whole.

    Args:
        model: A starter model (`thigh`, `wrist` or `trunk`), a checkpoint, or the output folder of `annotate`, `train`,
            `run` or a loop, whose answers are then used too. With the folder of `serve`, each wearer has their own
            model and time zone.
        data: A folder or file of recordings.
        out: The folder to write to.
        config: A YAML file of settings.
        settings: Those that `har-al summary --help` lists, such as `valid_hours=10` or `groups={"still": ["sit"]}`.

    Returns:
        None only if files are left in SLURM's queue, because `slurm.wait` is false.
    """
    # A data set was turned when it was loaded, so the folder's setting must not turn it again.
    loaded = {"reading.axes": None} if isinstance(data, Dataset) and not (config or "reading" in settings) else {}
    # Measures stay the objects that they are, since a class from a notebook has no import path.
    own = tuple(settings.pop("measures")) if _are_measures(settings.get("measures")) else None
    chosen = summary_settings(model, config, loaded | describe(settings))
    return summarise(model, data, Path(out), replace(chosen, measures=own) if own else chosen)


def _are_measures(given: object) -> bool:
    return isinstance(given, list | tuple) and bool(given) and all(isinstance(one, Measure) for one in given)


def summarise(
    source: str | Path | Model, data: str | Path | Dataset, out: Path, settings: SummarySettings
) -> Summary | None:
    out, work = out.expanduser(), out.expanduser() / SUMMARY_MARK
    answers, settings = _answers_of(source, settings)
    calendar = read_calendar(settings.calendar_path, settings.reading) if settings.calendar_path else StudyCalendar({})
    diary = read_sleep_diary(settings.diary_path, settings.reading) if settings.diary_path else {}
    _layout(answers, settings, []).check_names(calendar.others)
    same = isinstance(data, str | Path) and Path(data).expanduser().resolve() == out.resolve()
    require(not same, f"--out is the folder of the recordings, {out}. Give the summary a folder of its own.")
    cohort = answers.model.cohort(data, settings.reading, lenient=True)
    _check_data(cohort, answers, data)
    outputs = _OUTPUTS + _optional_outputs(out, settings, calendar)
    with naming_full_disk(out), claimed(out, "summary", _OUTPUTS):
        if (done := label_files(source, answers, cohort.sources, work, settings)) is None:
            return None
        found = [Found(facts, task, result) for task, result in done for facts in result.recordings]
        problems = _problems(cohort, done, settings.person_tables)
        _log_reading_messages(cohort, done, problems, settings)
        answers.check_names([one.facts.name for one in found], data)
        wearers = list(dict.fromkeys(one.facts.person for one in found))
        calendar = calendar.of(wearers, settings.calendar_path) if settings.calendar_path else calendar
        diary = for_people(diary, wearers, settings.diary_path) if settings.diary_path else diary
        tables = Tables(found, problems, answers, _layout(answers, settings, found), calendar, diary)
        _write(tables, data.name if isinstance(data, Dataset) else Path(data).expanduser().resolve().name, out, outputs)
    used = tables.frames["quality.csv"].filter(used=1)
    seconds = used.select("recording", pl.col("recorded_minutes", "gap_minutes", "unlabelled_minutes") * 60)
    report_unlabelled({name: UnlabelledTime(*times) for name, *times in seconds.rows()})
    for caution in serious_cautions(tables):
        warnings.warn(caution, InputWarning, stacklevel=3)
    days, people, quality, estimates = (
        tables.frames[f"{name}.csv"] for name in ("days", "people", "quality", "estimates")
    )
    return Summary(days, people, quality, estimates, out / PAGE, tables.frames.get("nights.csv"))


def remove_summary(out: Path) -> None:
    """Delete the tables, the page and the cache of the summary in a folder, if it has one. Other files stay."""
    if (out / SUMMARY_MARK).is_dir():
        for name in (*_optional_outputs(out, SummarySettings(sleep=None), StudyCalendar({})), *_OUTPUTS):
            (out / name).unlink(missing_ok=True)
        shutil.rmtree(out / SUMMARY_MARK)


def _answers_of(source: str | Path | Model, settings: SummarySettings) -> tuple[StudyAnswers, SummarySettings]:
    """Load the model or models with their answers. A server's folder also adds its wearers' zones to the settings."""
    if is_served(source):
        served = ServedAnswers.read(Path(str(source)).expanduser(), settings.trust, settings.reading.time_zone)
        served = replace(served, model=replace(served.model, wear=settings.wear))
        return served, replace(settings, reading=served.on_wearers_clocks(settings.reading))
    model = source if isinstance(source, Model) else Model.load(source, settings.trust)
    model.trained_classifier()
    require(
        not model.training or has_learned_two_classes(model),
        "The model has learned fewer than two classes, so its minutes would mean nothing. Label an example of each "
        "class with `har-al annotate`, and press Finish.",
    )
    return StudyAnswers.of(source, replace(model, wear=settings.wear)), settings


def _layout(answers: StudyAnswers, settings: SummarySettings, found: Sequence[Found]) -> DayTable:
    kinds = ClassKinds.of(answers.classes, answers.renamed, (one.facts.gaits for one in found))
    layout = DayTable(answers.classes, settings, kinds, answers.learned)
    _ = layout.asleep  # Refuses a wrong name before the long work begins.
    return layout


def _optional_outputs(out: Path, settings: SummarySettings, calendar: StudyCalendar) -> tuple[str, ...]:
    """The tables that not every summary has, and that this one writes or removes. A user's own file is never one."""
    listed = (out / "dictionary.csv").read_text("utf-8", "replace") if (out / "dictionary.csv").is_file() else ""
    wanted = {"nights.csv": settings.sleep, "day_parts.csv": calendar.parts, EPOCHS_FILE: settings.epoch_seconds}
    ours = [name for name in wanted if f"\n{name}," in listed and (out / name).resolve() not in settings.person_tables]
    for name in (name for name in wanted if wanted[name] and name not in ours):
        require(not (out / name).exists(), f"{out} holds {name}, which this would replace. Move it elsewhere.")
    return tuple(name for name in wanted if wanted[name] or name in ours)


def _write(tables: Tables, title: str, out: Path, outputs: Sequence[str]) -> None:
    with replacing_all(out, outputs, out / SUMMARY_MARK) as new:
        with ExitStack() as files:
            names = [BOUTS_FILE, *[EPOCHS_FILE] * bool(tables.layout.settings.epoch_seconds)]
            writers = {name: files.enter_context(csv_writer(new / name)) for name in names}
            for rows in tables.long_tables():
                for name, table in rows.items():
                    writers[name](table)
        for name, table in tables.frames.items():
            write_csv(new / name, table)
        write_text(new / PAGE, summary_page(title, tables))
    for name in _OUTPUTS:  # An earlier release left these when it was killed.
        remove_partial_files(out, name)


def _check_data(cohort: Cohort, answers: StudyAnswers, data: object) -> None:
    """Refuse data whose file names already show a mistake, before the long work begins."""
    if cohort.listing and not cohort.sources:
        cohort.listing.report_unread([])
    prefixes = tuple(source.prefix for source in cohort.sources)
    if isinstance(answers, ServedAnswers):
        answers.check_people([prefix.partition("/")[0] for prefix in prefixes], data)
    if not any(entry.recording.startswith(prefixes) for entry in answers.said.entries):
        answers.check_names([without_extension(Path(source.name)).as_posix() for source in cohort.sources], data)


def _problems(cohort: Cohort, done: Sequence[tuple[FileTask, Result]], others: Sequence[Path]) -> list[Problem]:
    """List the files that are damaged, or that look like data but are not recordings. Raises if no file is usable."""
    causes = {file: cause for _, result in done for file, cause in result.problems.items()}
    used = {facts.file for _, result in done for facts in result.recordings}
    if listing := cohort.listing:
        causes |= {listing.relative(file): str(error) for file, error in listing.faults.items()}
        understood = [one for one in listing.candidates if listing.relative(one.place) in {*used, *causes}]
        if not (used or causes):
            listing.report_unread([])
        unread = "It is not a table of a sensor's samples, or a device's file that har-al can read."
        epochs = "It holds a summary of each epoch, not samples. Export the raw data instead."
        left = {listing.relative(file): epochs if holds_epochs(file) else unread for file in listing.unread(understood)}
        causes = left | causes
    if not used:
        raise InputError(next(cause for file, cause in reversed(causes.items())))
    if listing:  # The calendar and the sleep diary may lie among the recordings.
        causes = {file: cause for file, cause in causes.items() if (listing.root / file).resolve() not in others}
    names = {file: without_extension(Path(file)) for file in causes}
    return [Problem(name.as_posix(), name.parts[0], file, causes[file]) for file, name in names.items()]


def _log_reading_messages(
    cohort: Cohort, done: Sequence[tuple[FileTask, Result]], problems: Sequence[Problem], settings: SummarySettings
) -> None:
    """Log the guesses and warnings from reading the files, including those of other processes and earlier calls."""
    recordings = [facts for _, result in done for facts in result.recordings]
    log_guesses([list(dict.fromkeys(result.guesses)) for _, result in done if result.recordings])
    say_what_days_are([facts.heading for facts in recordings], settings.reading)
    if cohort.listing:
        warn_of_unused_mappings([facts.heading for facts in recordings], settings.reading.axes or {})
        warn_of_unused_overrides([facts.heading for facts in recordings], settings.reading, cohort.listing)
    warn_of_turned({facts.name: facts.turned for facts in recordings})
    warn_of_verdicts({facts.name: facts.verdict for facts in recordings})
    warn_of_doubts(ReadingWarning(*doubt) for one in recordings for doubt in one.doubts.items())
    left_out = (f"{problem.file} is left out. {problem.cause}" for problem in problems)
    for message in (*(warning for _, result in done for warning in result.warnings), *left_out):
        warnings.warn(message, InputWarning, stacklevel=4)
