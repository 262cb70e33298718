"""Labels drawn along their recordings."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from har_al.ledger.actions import ANSWERED, GUESSED, IMPORTED
from har_al.reports.figures.style import COLOURS, INK, WIDTH, add_legend, literal, tidy

MOST_RECORDINGS = 12

_COLUMNS = 1600
_OTHER = "#B8BEC6"
PALETTE = to_rgba_array([*COLOURS, _OTHER, "none"])
BLANK = -1

# The top and bottom of each kind of label within a recording's row, which is one unit high and runs downwards.
_GIVEN, _PSEUDO, _GUESS = (-0.44, -0.28), (-0.22, 0.22), (-0.07, 0.07)


def most_answered(labels: pl.DataFrame, limit: int = MOST_RECORDINGS) -> list[str]:
    """Return up to `limit` recordings with the most answered or imported labels, in their original order."""
    given = pl.col("source").is_in([*ANSWERED, IMPORTED]).sum().alias("given")
    counts = labels.group_by("recording", maintain_order=True).agg(given)
    return counts.filter(pl.col("given").rank("ordinal", descending=True) <= limit)["recording"].to_list()


def timeline(labels: pl.DataFrame, recordings: Sequence[str], classes: Sequence[str] = ()) -> Figure:
    """Plot a row for each recording: pseudo-labels as a thick bar, guesses as a thin one, and given labels above.

    The bars are sampled at the picture's resolution, so its size doesn't grow with the number of windows.
    """
    shown = labels.filter(pl.col("recording").is_in(list(recordings)))
    colour_ids = choose_colours(shown["label"].drop_nulls(), classes)
    colour_id = pl.col("label").replace_strict(colour_ids, default=BLANK, return_dtype=pl.Int64)
    unit, seconds = _time_unit(shown["end"].to_numpy().max())
    shown = shown.with_columns(pl.col("start", "end") / seconds, colour_id=colour_id).sort("start")
    span = shown["end"].to_numpy().max()

    figure = Figure(figsize=(WIDTH, 0.7 + 0.4 * len(recordings)), layout="constrained")
    axes = figure.subplots()
    for row, name in enumerate(recordings):
        _draw(axes, shown.filter(pl.col("recording") == name), row, span)
    tidy(axes, f"{unit} from the recording's start")
    axes.set(xlim=(0, span), ylim=(len(recordings) - 0.5, -0.6))
    axes.set_yticks(range(len(recordings)), [literal(name, limit=64, lines=2) for name in recordings], color=INK)

    entries = class_entries(colour_ids)
    if shown["source"].is_in(ANSWERED).any():
        entries.append((Line2D([], [], linestyle="", marker="v", color=INK, markerfacecolor="white"), "answer"))
    if shown["label"].has_nulls():
        entries.append((Line2D([], [], linestyle="", marker="x", color=INK), "can't tell"))
    add_legend(figure, entries)
    return figure


def nearest_window(start: NDArray[np.float64], end: NDArray[np.float64], at: NDArray[np.float64]) -> NDArray[np.intp]:
    """For each time in `at`, find the sorted window with the nearest middle, or -1 if that doesn't cover it.

    >>> nearest_window(np.array([0, 1, 8]), np.array([2, 3, 10]), at=np.array([1.4, 1.6, 5, 9])).tolist()
    [0, 1, -1, 2]
    """
    middle = (start + end) / 2
    nearest = np.searchsorted((middle[:-1] + middle[1:]) / 2, at)
    return np.where((start[nearest] <= at) & (at < end[nearest]), nearest, -1)


def _draw(axes: Axes, labels: pl.DataFrame, row: int, span: float) -> None:
    start, end, colour_id = (labels[column].to_numpy() for column in ("start", "end", "colour_id"))
    answered, imported, guessed = (
        labels["source"].is_in(kind).to_numpy() for kind in (ANSWERED, [IMPORTED], [GUESSED])
    )
    window = nearest_window(start, end, (np.arange(_COLUMNS) + 0.5) * span / _COLUMNS)
    for (top, bottom), belongs in ((_GIVEN, imported), (_PSEUDO, ~guessed), (_GUESS, guessed)):
        strip = np.where((window >= 0) & belongs[window], colour_id[window], BLANK)
        if (strip != BLANK).any():
            extent = (0, span, row + bottom, row + top)
            axes.imshow(PALETTE[strip][None], extent=extent, aspect="auto", interpolation="nearest")

    columns = np.rint((start + end)[answered] / 2 / span * _COLUMNS)
    columns, distinct = np.unique(columns, return_index=True)
    x, y, told = columns * span / _COLUMNS, np.full(len(columns), row + np.mean(_GIVEN)), colour_id[answered][distinct]
    known = told != BLANK
    axes.scatter(
        x[known], y[known], s=42, c=PALETTE[told[known]], marker="v", edgecolors=INK, linewidths=0.6, clip_on=False
    )
    axes.scatter(x[~known], y[~known], s=22, c=INK, marker="x", linewidths=1.1, clip_on=False)


def choose_colours(labels: pl.Series, classes: Sequence[str]) -> dict[str, int]:
    """Each class's position in `PALETTE`. If colours are too few, the rarest classes share one."""
    counts = dict(labels.value_counts().iter_rows())
    names = list(dict.fromkeys([*classes, *sorted(counts)]))
    commonest = sorted(names, key=lambda name: -counts.get(name, 0))[: len(COLOURS)]
    coloured = [name for name in names if name in commonest]
    return {name: coloured.index(name) if name in coloured else len(COLOURS) for name in names}


def class_entries(colour_ids: dict[str, int]) -> list[tuple[Artist, str]]:
    """The legend's entries for the result of `choose_colours`."""
    entries: list[tuple[Artist, str]] = [
        (Patch(color=COLOURS[at]), name) for name, at in colour_ids.items() if at < len(COLOURS)
    ]
    if len(entries) < len(colour_ids):
        entries.append((Patch(color=_OTHER), f"{len(colour_ids) - len(entries)} other classes"))
    return entries


def _time_unit(seconds: float) -> tuple[str, int]:
    units = (("Days", 86400), ("Hours", 3600), ("Minutes", 60))
    return next((unit for unit in units if seconds >= 3 * unit[1]), ("Seconds", 1))
