"""Labelling recordings by a rule, with no model."""

from pathlib import Path
from typing import Any

import polars as pl

from har_al.datasets import Dataset, load
from har_al.experiments.settings import WeakLabelSettings
from har_al.files import check_table, write_csv
from har_al.labellers import StepsAndGPS
from har_al.labellers.weak.base import COLUMNS
from har_al.readers.labels import writing
from har_al.settings.loading import from_keywords
from har_al.signals.windows import with_clock


def weak_label(
    data: str | Path | Dataset,
    out: str | Path | None = None,
    *,
    preset: str | None = None,
    config: str | Path | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """Label recordings from their steps and GPS, as `har-al weak-label`.

    Returns `recording,start,end,label,confidence`, with no row where the rule can't tell, and writes that to `out`.
    """
    chosen = from_keywords(WeakLabelSettings, preset, config, data="given", out="given", **settings)
    return labelled_by_rule(chosen, data, None if out is None else Path(out).expanduser())[0]


def labelled_by_rule(
    settings: WeakLabelSettings, data: str | Path | Dataset, out: Path | None
) -> tuple[pl.DataFrame, Dataset]:
    """Return the weak labels and the data that they label. `out` is checked before the long work."""
    if out and writing.is_document(out):
        writing.check_replaceable(out)
    elif out:
        check_table(out, "--out", "labels", rf"{','.join(COLUMNS)}(,time)?\r?\n")
    if not isinstance(data, Dataset):
        data = load(data, channels=settings.channels or None, reading=settings.reading)
    rows = (settings.weak_labeller or StepsAndGPS()).label(data.recordings)
    rows = with_clock(rows, data.recordings)
    if out and writing.is_document(out):
        writing.write_labels(rows, out, data.recordings)
    elif out:
        write_csv(out, rows)
    return rows, data
