"""Turning codes into classes, and leaving out the time on which rows disagree."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.readers.labels.coding import Coding, texts
from har_al.signals import Intervals, Recording


class Labels(NamedTuple):
    """The labelled intervals, and the intervals to cut out of the recordings."""

    classes: Intervals
    ignored: Intervals


def recoded(rows: pl.DataFrame, recordings: Sequence[Recording], coding: Coding) -> tuple[Labels, NDArray[np.bool_]]:
    """Turn rows of `recording`, `start`, `end` and `code` into Labels, and mark the rows that overlap another class."""
    codes, declared = rows["code"].unique().to_list(), texts(coding.classes)
    names = {code: name for code in codes if (name := coding.class_of(code)) and name in (declared or [name])}
    label = pl.col("code").replace_strict(names, default=None, return_dtype=pl.String)
    rows = rows.select("recording", "start", "end", "code", label=label)
    ignored = rows.filter(pl.col("code").is_in([code for code in codes if coding.ignores(code)]))
    cut = Intervals(ignored.with_columns(label=pl.lit("")).drop("code")).merged()
    labels, disputed = _undisputed(rows)
    return Labels(labels.merged().narrowed(coding.margin, recordings).within(recordings), cut), disputed


def disputed_seconds(rows: pl.DataFrame, recordings: Sequence[Recording], coding: Coding) -> float:
    """Count the seconds that these rows cover, but leave unlabelled because they disagree."""
    covered = Intervals(rows.select("recording", "start", "end", label=pl.lit(""))).merged().within(recordings)
    agreed = recoded(rows, recordings, replace(coding, margin=0))[0].classes
    whole, kept = (float((one.table["end"] - one.table["start"]).sum()) for one in (covered, agreed))
    return whole - kept


def _undisputed(rows: pl.DataFrame) -> tuple[Intervals, NDArray[np.bool_]]:
    """Return the intervals that have exactly one label, and a mask of the rows that overlap a different label."""
    pieces, disputed = [Intervals.from_rows().table], np.zeros(len(rows), dtype=bool)
    for (name,), own in rows.with_row_index().drop_nulls("label").group_by("recording"):
        edges, places = np.unique(own.select("start", "end").to_numpy().round(6), return_inverse=True)
        first, last = places.reshape(-1, 2).T
        labels, kinds = own["label"].unique().sort(), own["label"].rank("dense").to_numpy().astype(np.int64) - 1
        votes = np.zeros((3, len(edges)), dtype=np.int64)
        for edge, sign in ((first, 1), (last, -1)):
            np.add.at(votes.T, edge, sign * kinds[:, None] ** np.arange(3))
        # From each edge to the next: how many rows claim it, and whether their labels' numbers have no variance.
        count, total, squares = votes.cumsum(axis=1)
        agreed = count * squares == total**2
        disputes_before = np.append(0, (~agreed).cumsum())
        disputed[own["index"]] = disputes_before[last] > disputes_before[first]
        at = np.flatnonzero(agreed & (count > 0))
        stretches = pl.DataFrame({"start": edges[at], "end": edges[at + 1], "label": labels[total[at] // count[at]]})
        pieces.append(stretches.select(pl.lit(name).alias("recording"), pl.all()))
    return Intervals(pl.concat(pieces)), disputed
