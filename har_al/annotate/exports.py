"""Export an output folder's labels for ELAN and Label Studio."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from har_al.active.loop import MODEL_BOUTS
from har_al.annotate.settings import COMMAND, LEDGER, AnnotateSettings
from har_al.errors import InputError, require
from har_al.files import unguarded
from har_al.ledger import GUESSED, Ledger
from har_al.ledger.actions import Answer, Entry
from har_al.ledger.conflicts import flattened
from har_al.ledger.store import check_not_lost
from har_al.models.serialization import saved_at
from har_al.progress import log
from har_al.readers.labels.writing import bouts, check_replaceable, write_labels
from har_al.results.files import CONFIG, LABELS, MODEL
from har_al.settings.config_file import provenance, read_config
from har_al.settings.loading import from_keywords
from har_al.signals import Intervals, Recording

FORMATS = {"elan": ".eaf", "label-studio": ".json"}


def export_labels(folder: Path, kind: str, out: Path, only_given: bool = False) -> None:
    """Write a folder's labels in one of the `FORMATS`. Label Studio also gets the signals, if they can be read."""
    require(out.suffix.lower() == FORMATS[kind], f"With --format {kind}, --out must end in {FORMATS[kind]}.")
    check_replaceable(out)
    labels = folder_labels(folder, only_given)
    write_labels(labels, out, _recordings(folder) if kind == "label-studio" else ())


def folder_labels(folder: Path, only_given: bool = False) -> Intervals:
    """People's labels exactly as given, with the gaps between them filled by the machine's last saved labels."""
    check_not_lost(folder / LEDGER)
    has_answers, has_labels = (folder / LEDGER).is_file(), (folder / LABELS).is_file() and not only_given
    require(has_answers or has_labels, f"{folder} has no labels. Name the --out folder of `har-al annotate`.")
    contents = Ledger(folder / LEDGER).contents() if has_answers else None
    given = contents.timeline().drop_nulls("label").rows() if contents else []
    entries = [Entry.of(Answer(*row), source) for *row, source in given]
    if has_labels:
        below = _machine_labels(folder)
        if contents:  # Classes may have changed since.
            renamed = contents.renamed_since(saved_at(folder / MODEL), below["label"].unique())
            below = below.with_columns(pl.col("label").replace(renamed))
        machine = [Entry.of(Answer(*row), GUESSED) for row in below.rows()]
        entries = [*machine, *entries]
    elif not only_given:
        log.warning("%s has no %s yet, so only people's labels are exported.", folder, LABELS)
    labels = Intervals(flattened(entries).drop_nulls("label").drop("source")).merged()
    require(len(labels), "There are no labels to export yet. Answer a question first.")
    return labels


def _machine_labels(folder: Path) -> pl.DataFrame:
    """The timeline that the page and `summary` show, if `annotate` saved it, or else the bouts of `labels.csv`."""
    if (folder / MODEL_BOUTS).is_file():
        return pl.read_parquet((folder / MODEL_BOUTS).read_bytes()).drop("source")
    return bouts(
        pl.read_csv(folder / LABELS, infer_schema=False).with_columns(unguarded(pl.col("recording", "label")))
    ).table


def _recordings(folder: Path) -> Sequence[Recording]:
    config = folder / CONFIG
    try:
        require(provenance(read_config(config)).get("command") == COMMAND, "It is not a folder of `annotate`.")
        return from_keywords(AnnotateSettings, None, config, out=str(folder)).load()[0].recordings
    except InputError as error:
        log.warning("The labels of %s are exported without their signals. %s", folder, error)
        return ()
