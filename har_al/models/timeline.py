"""Turn the labels of windows into bouts and timelines, and lay one timeline over another."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger import GUESSED
from har_al.signals import NOT_WORN, Intervals, Windows

RULE = "wear rule"
"""The `source` of the timeline rows that the wear rule labelled as unworn."""

SCHEMA = pl.Schema(
    {"recording": pl.String(), "start": pl.Float64(), "end": pl.Float64(), "label": pl.String(), "source": pl.String()}
)

Stretches = Sequence[tuple[float, float]]

_ROUNDING = 1e-6  # Seconds.


def as_bouts(rows: pl.DataFrame, windows: Windows) -> pl.DataFrame:
    """Merge neighbouring windows of one label. Where two bouts' windows overlap, each gets half of the overlap."""
    start, end, segment = pl.col("start"), pl.col("end"), pl.col("segment")
    bouts = (
        rows.with_columns(segment=windows.segment)
        .group_by(pl.struct("segment", "label").rle_id().alias("bout"), maintain_order=True)
        .agg(pl.col("recording", "segment", "start", "label").first(), end.last(), pl.col("confidence").mean())
    )
    return bouts.with_columns(
        start=pl.when(segment == segment.shift()).then((start + end.shift()) / 2).otherwise(start).round(6),
        end=pl.when(segment == segment.shift(-1)).then((start.shift(-1) + end) / 2).otherwise(end).round(6),
    ).select(rows.columns)


def model_timeline(bouts: pl.DataFrame, unworn: Intervals, recorded: Stretches) -> pl.DataFrame:
    """Label every moment of one recording: by the wear rule in its unworn stretches, and elsewhere by its bouts.

    Samples at the end that fill no window are added to the bout before.
    """
    starts, ends = np.array(recorded).T
    segment_end = pl.lit(pl.Series(ends[starts.searchsorted(bouts["start"].to_numpy() + 1e-4) - 1]))
    whole = bouts.with_columns(end=pl.min_horizontal(pl.col("start").shift(-1), segment_end), source=pl.lit(GUESSED))
    return overlaid(whole.select(SCHEMA.names()), unworn.table.with_columns(source=pl.lit(RULE)), recorded)


def overlaid(below: pl.DataFrame, above: pl.DataFrame, recorded: Stretches) -> pl.DataFrame:
    """Lay the rows `above` over the rows `below`, within the recorded time.

    Both are rows of one recording, in order and without overlaps.

    >>> below = pl.DataFrame({"start": [0.0], "end": [9.0], "label": ["a"]})
    >>> above = pl.DataFrame({"start": [2.0], "end": [5.0], "label": ["b"]})
    >>> overlaid(below, above, [(0, 9)]).rows()
    [(0.0, 2.0, 'a'), (2.0, 5.0, 'b'), (5.0, 9.0, 'a')]
    """
    if above.is_empty():
        return below
    layers = [rows.select("start", "end").to_numpy() for rows in (below, above)] + [np.array(recorded)]
    edges = np.unique(np.concatenate(layers))
    low, high, covered = (containing(layer, (edges[:-1] + edges[1:]) / 2) for layer in layers)
    row = np.where((high >= 0) & (covered >= 0), len(below) + high, low)
    first = np.flatnonzero((np.diff(row, prepend=-2) != 0) | (np.diff(covered, prepend=-2) != 0))
    start, end, row = edges[first], np.append(edges[first[1:]], edges[-1]), row[first]
    kept = (row >= 0) & (end - start > _ROUNDING)
    return pl.concat([below, above.select(below.columns)])[row[kept]].with_columns(start=start[kept], end=end[kept])


def containing(stretches: NDArray[np.float64], moments: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each moment, the position of the (start, end) that holds it, or -1. The stretches are in order.

    Neighbours that are apart only by rounding leave no moment between them.

    >>> containing(np.array([[0, 0.7 + 0.1], [0.8, 1], [2, 3]]), np.array([0.7 + 0.1, 0.8, 1, 3])).tolist()
    [0, 1, -1, -1]
    """
    if not len(stretches):
        return np.full(len(moments), -1)
    starts, ends = stretches.T
    following = np.append(starts[1:], np.inf)
    ends = np.where(following <= ends + _ROUNDING, following, ends)
    position = starts.searchsorted(moments, side="right") - 1
    return np.where((position >= 0) & (moments < ends[position]), position, -1)


def joined_bouts(timeline: pl.DataFrame) -> pl.DataFrame:
    """Join neighbouring rows of one label into bouts. `answered_seconds` is the time that people or files labelled."""
    start, end = pl.col("start"), pl.col("end")
    answered = ((end - start) * ~pl.col("source").is_in([GUESSED, RULE])).sum().round(3)
    return (
        timeline.group_by(_bout_number(), maintain_order=True)
        .agg(pl.col("recording", "start").first(), end.last(), pl.col("label").first(), answered_seconds=answered)
        .drop("bout")
    )


def with_unworn(rows: pl.DataFrame, unworn: Intervals, are_bouts: bool = False) -> pl.DataFrame:
    """Give `not_worn` to these stretches in one recording's predictions: to bouts exactly, or to whole windows."""
    if rows.is_empty() or (own := unworn.table.filter(recording=rows["recording"][0])).is_empty():
        return rows
    sure = pl.lit(1.0, rows["confidence"].dtype)
    if are_bouts:
        return _rejoined(overlaid(rows, own.with_columns(confidence=sure), rows.select("start", "end").rows()))
    middles = rows.select(pl.mean_horizontal("start", "end")).to_series().to_numpy()
    inside = pl.lit(pl.Series(containing(own.select("start", "end").to_numpy(), middles) >= 0))
    changed = {"label": pl.lit(NOT_WORN), "confidence": sure}
    return rows.with_columns(pl.when(inside).then(value).otherwise(name).alias(name) for name, value in changed.items())


def _rejoined(bouts: pl.DataFrame) -> pl.DataFrame:
    firsts = pl.col("recording", "start", "label", "confidence").first()
    return bouts.group_by(_bout_number(), maintain_order=True).agg(firsts, pl.last("end")).select(bouts.columns)


def _bout_number() -> pl.Expr:
    """A number that is the same for neighbouring rows of one label."""
    same = (pl.col(name) == pl.col(name).shift() for name in ("recording", "label"))
    continues = pl.all_horizontal(*same, pl.col("start") - pl.col("end").shift() < 1e-4).fill_null(False)
    return (~continues).cum_sum().alias("bout")
