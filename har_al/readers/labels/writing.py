"""Writing labels as CSV, ELAN or Label Studio files, all of which har-al can read back."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from har_al.errors import InputError, require
from har_al.files import write_csv, write_text
from har_al.readers.labels import elan, label_studio
from har_al.readers.labels.entries import entries_of
from har_al.readers.labels.spreadsheets import EXAMPLE, read_label_table
from har_al.readers.settings import Reading
from har_al.signals import Intervals, Recording

_SIGNATURES = {".csv": f"{EXAMPLE}\n", ".eaf": elan.SIGNATURE, ".json": label_studio.SIGNATURE}
_SCHEMA = Intervals.from_rows().table.schema


def write_labels(
    labels: pl.DataFrame | Intervals | str | Path, out: str | Path, recordings: Sequence[Recording] = ()
) -> None:
    """Write labels as intervals (`.csv`), for ELAN (`.eaf`) or for Label Studio (`.json`), by the extension of `out`.

    Neighbouring windows of one label are joined. Where windows of two labels overlap, each gets half of the overlap.
    ELAN gets a tier for each recording, to the millisecond. Label Studio gets a task for each recording, with a preview
    of up to 10 samples a second and 50,000 in all.

    Args:
        labels: Rows of `recording`, `start`, `end` and `label` in seconds, or a table such as a run's `labels.csv`.
        out: The file to write. One that holds anything else, or that ELAN or Label Studio saved, is not replaced.
        recordings: The signals for Label Studio to draw under the labels.
    """
    out = Path(out).expanduser()
    check_replaceable(out)
    rows = _read(Path(labels).expanduser()) if isinstance(labels, str | Path) else labels
    joined = bouts(rows.table if isinstance(rows, Intervals) else rows)
    match out.suffix.lower():
        case ".eaf":
            write_text(out, elan.elan_text(joined))
        case ".json":
            write_text(out, label_studio.label_studio_text(joined, recordings))
        case _:
            write_csv(out, joined.table)


def is_document(out: Path) -> bool:
    """Whether a file's name asks for ELAN or Label Studio rather than a table."""
    return out.suffix.lower() in (".eaf", ".json")


def check_replaceable(out: Path) -> None:
    """Raise an InputError unless labels can be written to `out`. A file that har-al didn't write is protected."""
    signature = _SIGNATURES.get(out.suffix.lower())
    if signature is None:
        raise InputError(f"{out} must end in .csv for intervals, .eaf for ELAN or .json for Label Studio.")
    require(not out.is_dir(), f"Labels are written to a file, but {out} is a folder.")
    if out.is_file():
        with out.open(encoding="utf-8-sig", errors="replace") as file:
            start = file.read(len(signature))
        require(
            start in ("", signature),
            f"{out} exists and is not as har-al wrote it, so it may hold someone's work. Choose another, or delete it.",
        )


def _read(path: Path) -> pl.DataFrame:
    file, start, end = entries_of(read_label_table(path, Reading()), Reading(), None, (), unlabelled=True)
    if end is None or file.columns.recording is None or start.scale.is_clock:
        raise InputError(
            f"{path} is not a table of {EXAMPLE} in seconds. Load it with its recordings first, and write "
            "`load(data, labels=...).labels`."
        )
    values = file.table[file.columns.recording], start.seconds, end.seconds, file.table[file.columns.label]
    return pl.DataFrame(dict(zip(_SCHEMA, values, strict=True)))


def bouts(rows: pl.DataFrame) -> Intervals:
    """Join neighbouring windows of one label into intervals.

    An unlabelled window takes its half of an overlap, and is then dropped.
    """
    missing = [name for name in _SCHEMA if name not in rows.columns]
    require(not missing, f"The labels have no column for {', '.join(missing)}. They need: {EXAMPLE}")
    start, end = pl.col("start"), pl.col("end")
    rows = rows.select(pl.col(name).cast(kind, strict=False) for name, kind in _SCHEMA.items()).with_row_index(offset=1)
    rows = rows.sort("recording", "start", "end")
    faults = {
        "needs a recording, a start of 0 s or more, and a later end": ~(
            pl.col("recording").is_not_null() & (start >= 0) & (start < end) & end.is_finite()
        ).fill_null(False),
        "lies inside another row": (end < end.shift()).over("recording"),
    }
    for fault, faulty in faults.items():
        numbers = rows.filter(faulty)["index"]
        require(numbers.is_empty(), f"Row {numbers.min()!r} of the labels {fault}. Correct it.")
    shared = rows.with_columns(
        start=pl.max_horizontal(start, (start + end.shift()) / 2).over("recording").round(6),
        end=pl.min_horizontal(end, (start.shift(-1) + end) / 2).over("recording").round(6),
    )
    return Intervals(shared.filter(pl.col("label") != "", start < end).drop("index")).merged()
