"""Reading label files of any kind, or a folder of them."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from har_al.errors import InputError, InputWarning, require
from har_al.progress import log
from har_al.readers.labels.checks import PlacedRows, placed_rows
from har_al.readers.labels.coding import Coding
from har_al.readers.labels.elan import read_elan
from har_al.readers.labels.entries import Entries, TimeOrigin, entries_of
from har_al.readers.labels.events import from_boris, is_boris, with_events_paired
from har_al.readers.labels.label_studio import read_label_studio
from har_al.readers.labels.label_table import LabelTable, NoLabelsError
from har_al.readers.labels.other_columns import report_unused_columns, with_people_found
from har_al.readers.labels.recoding import Labels, disputed_seconds, recoded
from har_al.readers.labels.recording_names import Matches, RecordingNames
from har_al.readers.labels.spreadsheets import EXAMPLE, RecordingError, read_label_table
from har_al.readers.settings import Reading
from har_al.readers.tables import workbooks
from har_al.readers.tables.other_kinds import JSON, XML, top_text
from har_al.readers.tables.table import Table, WrongKindError
from har_al.readers.tables.text import read_text
from har_al.readers.tables.xml_json import declared_encoding, parse_json, parse_xml
from har_al.signals import Recording

_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".parquet", ".eaf", ".json", ".jsonl", *workbooks.SUFFIXES)


def read_labels(
    path: Path,
    recordings: Sequence[Recording],
    reading: Reading = Reading(),
    coding: Coding = Coding(),
    known: Sequence[str] = (),
) -> Labels:
    """Read the labels in a table of intervals, a diary, a BORIS, ELAN or Label Studio file, or a folder of those.

    Overlapping rows of one label are joined. Time with two different labels is left unlabelled, since nothing says
    which is right. Warnings name those rows, the rows outside the recordings, and those whose class is not among the
    `known`.
    """
    found = list(_rows_of_files(path, RecordingNames(recordings), reading, coding))
    rows = pl.concat(rows.with_columns(file=number) for number, (_, rows) in enumerate(found))
    placed = PlacedRows(rows, [table for table, _ in found]).closed()
    for table in placed.tables:
        for guess in dict.fromkeys(table.guesses):
            log.info("%s: %s", table.path, guess)
    placed.report_unknown_classes(coding, known)
    labels, disputed = recoded(placed.rows, recordings, coding)
    if disputed.any():
        lost = disputed_seconds(placed.rows.filter(disputed), recordings, coding)
        problem = f"different labels overlap, and the time that they share was left unlabelled ({lost:,.6g} s in all)."
        placed.warn(disputed, problem)
    require(
        len(labels.classes) or len(labels.ignored),
        f"None of the labels in {path} is left. Check the warnings above, and the --coding settings.",
    )
    return labels


def read_entries(path: Path, reading: Reading, coding: Coding) -> list[Entries]:
    """Read the rows of a label file, or of each of its sheets, without placing them on any recording."""
    found, faults = [], []
    for part in workbooks.parts(path):
        try:
            found.append(
                entries_of(_read_one(part, RecordingNames(()), reading, coding.tier), reading, coding.rate, ())
            )
        except (WrongKindError, NoLabelsError) as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return found


def holds_labels(path: Path) -> bool:
    """Whether a file holds labels, of any kind."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        start = top_text(path).encode()
        if XML.match(start) or JSON.match(start):
            return re.search(rb'<ANNOTATION_DOCUMENT|"(timeserieslabels|annotations|har_al)"', start) is not None
        for part in workbooks.parts(path):
            with suppress(WrongKindError):
                return bool(read_label_table(part, Reading()))
    return False


def _rows_of_files(
    path: Path, by_name: RecordingNames, reading: Reading, coding: Coding
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Yield each label file's table and placed rows. Among several files or sheets, skip those without labels."""
    files = _files(path) if path.is_dir() else [path]
    named = by_name.of_files(files, path if path.is_dir() else path.parent)
    parts = {part: by_name.exactly(part.name) or named[file] for file in files for part in workbooks.parts(file)}
    sheets, unused, used = dict[Path, LabelTable](), list[InputError](), 0
    for part in parts:
        try:
            sheets[part] = _read_one(part, by_name, reading, coding.tier)
        except WrongKindError as error:
            unused.append(error)
    for part, sheet in sheets.items():
        try:
            entries = entries_of(sheet, reading, coding.rate, by_name.recordings)
            if len(sheets) > 1 and sheet.columns.recording is None and not parts[part]:
                _check_nameless(part, entries.start.scale, [parts[other] for other in sheets])
            yield entries.file.table, placed_rows(entries, by_name, parts[part], coding)
            used += 1
        except NoLabelsError as error:
            unused.insert(0, error)
    if not used:
        raise unused[0] if unused else InputError(f"{path} holds no label files. One is a table like: {EXAMPLE}")
    for fault in unused:
        if isinstance(fault, NoLabelsError) or (path.is_dir() and not isinstance(fault, RecordingError)):
            warnings.warn(f"Left out: {fault}", InputWarning, stacklevel=2)


def _check_nameless(path: Path, scale: TimeOrigin, others: Sequence[Matches]) -> None:
    """Raise a NoLabelsError for a file that names no recording, if other files do or it has no clock times.

    Such a file is probably about a recording that was not loaded.
    """
    if any(others) or not scale.is_clock:
        raise NoLabelsError(f"{path} doesn't say which recording it is about. Name it after the recording or person.")


def _files(folder: Path) -> list[Path]:
    """The files that could hold labels, without hidden ones and the output of earlier runs."""
    runs = {config.parent for config in folder.glob("*/**/config.yaml")}
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in _SUFFIXES and file.is_file() and runs.isdisjoint(file.parents)
        if not re.search(r"(^|/)(\.|~\$|__MACOSX/|readme)", file.relative_to(folder).as_posix(), re.IGNORECASE)
    )


def _read_one(path: Path, by_name: RecordingNames, reading: Reading, tier: str | None) -> LabelTable:
    start = top_text(path).encode()
    if XML.match(start):
        root = parse_xml(path, _unicode(path, declared_encoding(path) or reading.encoding))
        return read_elan(path, root, by_name, tier)._replace(format="ELAN file")
    if JSON.match(start):
        tasks = parse_json(path, _unicode(path, reading.encoding))
        return read_label_studio(path, tasks, by_name, tier)._replace(format="Label Studio export")
    labels = read_label_table(path, reading, tier)
    if is_boris(labels.table):
        return with_events_paired(from_boris(labels, by_name, tier)._replace(format="BORIS export"))
    labels = with_events_paired(with_people_found(labels, by_name, reading))
    report_unused_columns(labels, reading)
    return labels


def _unicode(path: Path, code_page: str | None) -> bytes:
    """Read an XML or JSON file as UTF-8. No code page is guessed, since ELAN and Label Studio declare theirs."""
    text = read_text(path, code_page)
    require(text.code_page is None, f"{path} is not Unicode text. Save it as UTF-8, or set --reading.encoding.")
    return text.content
