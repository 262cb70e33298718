"""Label files of any kind, or a folder of them, as labels for recordings."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from har_al.errors import InputError, InputWarning, require
from har_al.progress import log
from har_al.readers.labels.checks import Claims, claims_of
from har_al.readers.labels.coding import Coding
from har_al.readers.labels.elan import read_elan
from har_al.readers.labels.entries import Entries, Scale, entries_of
from har_al.readers.labels.events import from_boris, is_boris, with_events_paired
from har_al.readers.labels.label_studio import read_label_studio
from har_al.readers.labels.label_table import LabelTable, NoLabelsError
from har_al.readers.labels.recoding import Labels, decoded
from har_al.readers.labels.recording_names import Owned, RecordingNames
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
    """The labels in a table of intervals, a diary, a BORIS, ELAN or Label Studio file, or a folder of those.

    Rows of one label that overlap are joined. Time that two labels claim is left unlabelled, since nothing says which
    is right. That is reported with its lines, as are rows that miss the recordings or, if any are `known`, those
    classes.
    """
    found = list(_claims_of_files(path, RecordingNames(recordings), reading, coding))
    rows = pl.concat(rows.with_columns(file=number) for number, (_, rows) in enumerate(found))
    claims = Claims(rows, [table for table, _ in found]).closed()
    for table in claims.tables:
        for guess in dict.fromkeys(table.guesses):
            log.info("%s: %s", table.path, guess)
    claims.report_strangers(coding, known)
    labels, disputed = decoded(claims.rows, recordings, coding)
    claims.warn(disputed, "different labels overlap, and the time that they share was left unlabelled.")
    require(
        len(labels.classes) or len(labels.ignored),
        f"None of the labels in {path} is left. Check the warnings above, and the --coding settings.",
    )
    return labels


def read_entries(path: Path, reading: Reading, coding: Coding) -> list[Entries]:
    """The rows of a label file, or of each of its sheets, with their times as written and on no recording."""
    found, faults = [], []
    for part in workbooks.parts(path):
        try:
            found.append(entries_of(_sheet(part, RecordingNames(()), reading, coding.tier), reading, coding.rate, ()))
        except (WrongKindError, NoLabelsError) as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return found


def is_intervals(path: Path) -> bool:
    """Whether a file holds labels, of any kind."""
    with suppress(InputError), warnings.catch_warnings(action="ignore", category=InputWarning):
        start = top_text(path).encode()
        if XML.match(start) or JSON.match(start):
            return re.search(rb'<ANNOTATION_DOCUMENT|"(timeserieslabels|annotations|har_al)"', start) is not None
        for part in workbooks.parts(path):
            with suppress(WrongKindError):
                return bool(read_label_table(part, Reading()))
    return False


def _claims_of_files(
    path: Path, owners: RecordingNames, reading: Reading, coding: Coding
) -> Iterator[tuple[Table, pl.DataFrame]]:
    """Among several files or sheets, one that has nothing to say is passed over."""
    files = _files(path) if path.is_dir() else [path]
    named = owners.of_files(files, path if path.is_dir() else path.parent)
    parts = {part: owners.exactly(part.name) or named[file] for file in files for part in workbooks.parts(file)}
    sheets, idle, used = dict[Path, LabelTable](), list[InputError](), 0
    for part in parts:
        try:
            sheets[part] = _sheet(part, owners, reading, coding.tier)
        except WrongKindError as error:
            idle.append(error)
    for part, sheet in sheets.items():
        try:
            entries = entries_of(sheet, reading, coding.rate, owners.recordings)
            if len(sheets) > 1 and sheet.columns.recording is None and not parts[part]:
                _check_nameless(part, entries.start.scale, [parts[other] for other in sheets])
            yield entries.sheet.table, claims_of(entries, owners, parts[part], coding)
            used += 1
        except NoLabelsError as error:
            idle.insert(0, error)
    if not used:
        raise idle[0] if idle else InputError(f"{path} holds no label files. One is a table like: {EXAMPLE}")
    for fault in idle:
        if isinstance(fault, NoLabelsError) or (path.is_dir() and not isinstance(fault, RecordingError)):
            warnings.warn(f"Left out: {fault}", InputWarning, stacklevel=2)


def _check_nameless(path: Path, scale: Scale, others: Sequence[Owned]) -> None:
    """Among files that are named after their recordings, one that isn't is about a recording that is not here."""
    if any(others) or not scale.is_clock:
        raise NoLabelsError(f"{path} doesn't say which recording it is about. Name it after the recording or person.")


def _files(folder: Path) -> list[Path]:
    """Those that could hold labels: none that is hidden, or that a run wrote into a folder below."""
    runs = {config.parent for config in folder.glob("*/**/config.yaml")}
    return sorted(
        file
        for file in folder.rglob("*")
        if file.suffix.lower() in _SUFFIXES and file.is_file() and runs.isdisjoint(file.parents)
        if not re.search(r"(^|/)(\.|~\$|__MACOSX/|readme)", file.relative_to(folder).as_posix(), re.IGNORECASE)
    )


def _sheet(path: Path, owners: RecordingNames, reading: Reading, tier: str | None) -> LabelTable:
    start = top_text(path).encode()
    if XML.match(start):
        root = parse_xml(path, _unicode(path, declared_encoding(path) or reading.encoding))
        return read_elan(path, root, owners, tier)._replace(format="ELAN file")
    if JSON.match(start):
        tasks = parse_json(path, _unicode(path, reading.encoding))
        return read_label_studio(path, tasks, owners, tier)._replace(format="Label Studio export")
    labels = read_label_table(path, reading, tier)
    if is_boris(labels.table):
        labels = from_boris(labels, owners, tier)._replace(format="BORIS export")
    return with_events_paired(labels)


def _unicode(path: Path, code_page: str | None) -> bytes:
    """Neither program writes a code page without saying so, so there is nothing to base a guess on."""
    text = read_text(path, code_page)
    require(text.code_page is None, f"{path} is not Unicode text. Save it as UTF-8, or set --reading.encoding.")
    return text.content
