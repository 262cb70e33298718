"""One label for every recorded moment: a person's where there is one, else the wear rule's, else the model's."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.ledger import GUESSED
from har_al.signals import Intervals

RULE = "wear rule"
"""The source of time that the rule found to be unworn."""

SCHEMA = pl.Schema(
    {"recording": pl.String(), "start": pl.Float64(), "end": pl.Float64(), "label": pl.String(), "source": pl.String()}
)

Stretches = Sequence[tuple[float, float]]


def model_timeline(bouts: pl.DataFrame, unworn: Intervals, recorded: Stretches) -> pl.DataFrame:
    """One recording's predicted bouts, with its unworn stretches laid over them.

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
    kept = (row >= 0) & (end - start > 1e-6)
    return pl.concat([below, above.select(below.columns)])[row[kept]].with_columns(start=start[kept], end=end[kept])


def containing(stretches: NDArray[np.float64], moments: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each moment, the position of the (start, end) that holds it, or -1. The stretches are in order."""
    if not len(stretches):
        return np.full(len(moments), -1)
    position = stretches[:, 0].searchsorted(moments, side="right") - 1
    return np.where((position >= 0) & (moments < stretches[position, 1]), position, -1)


def joined_bouts(timeline: pl.DataFrame) -> pl.DataFrame:
    """Neighbouring rows of one label as one bout, with the `answered_seconds` of it that a person or a file gave."""
    start, end = pl.col("start"), pl.col("end")
    same = (pl.col(name) == pl.col(name).shift() for name in ("recording", "label"))
    continues = pl.all_horizontal(*same, start - end.shift() < 1e-4).fill_null(False)
    answered = ((end - start) * ~pl.col("source").is_in([GUESSED, RULE])).sum().round(3)
    return (
        timeline.group_by((~continues).cum_sum().alias("bout"), maintain_order=True)
        .agg(pl.col("recording", "start").first(), end.last(), pl.col("label").first(), answered_seconds=answered)
        .drop("bout")
    )
