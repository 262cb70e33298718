"""Plots of learning curves: scores against the number of answers."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle, product

import numpy as np
import polars as pl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter
from matplotlib.typing import LineStyleType

from har_al.reports.figures.style import COLOURS, FAINT, GREY, INK, WIDTH, add_legend, tidy
from har_al.results.curves import confidence_curve, mean_curve
from har_al.results.files import CurvePoint, Score

TITLES = {
    "accuracy": "Accuracy",
    "macro_f1": "Macro-F1",
    "auto_share": "Share of the pool pseudo-labelled",
    "auto_accuracy": "Share of pseudo-labels that are right",
}

_LINE_COLOURS = [colour for colour in COLOURS if colour != "#F0E442"]  # A yellow line is lost on white.
_DASHES: tuple[LineStyleType, ...] = ("-", "-.", ":")
_MOST_BANDS = 5
_FEW_POINTS = 12


def learning_curves(
    curves: Mapping[str, Sequence[CurvePoint]],
    all_labels: Score | Mapping[str, Score] | None = None,
    *,
    stops: Mapping[str, int] | None = None,
    measures: Sequence[str] = ("accuracy", "macro_f1"),
    confidence: bool = False,
) -> Figure:
    """Plot a panel for each measure, with each run's mean over trials and, for few runs, a standard deviation band.

    Args:
        curves: Each run's points, by the name to show.
        all_labels: The score to draw as a level line: one for all runs, or each run's own.
        stops: By run, the number of answers at which to mark that it would have stopped.
        measures: Columns of curve.csv.
        confidence: Make each band the 95% confidence interval of the mean instead, however many runs there are.
    """
    figure = Figure(figsize=(WIDTH if len(measures) > 1 else 7, 3.5), layout="constrained")
    row = figure.subplots(ncols=len(measures), sharex=True, squeeze=False, gridspec_kw={"wspace": 0.06})[0]
    panels = dict(zip(measures, row, strict=True))
    means = {name: mean_curve(points) for name, points in curves.items()}
    looks = line_styles(curves)
    entries: list[tuple[Artist, str]] = []
    for name, mean in means.items():
        dashes, colour = looks[name]
        for measure, axes in panels.items():
            line = mean.select("answers", mean=measure, margin=f"{measure}_std")
            line = confidence_curve(curves[name], measure) if confidence else line
            shade = 0.16 if len(curves) <= _MOST_BANDS else 0.07 * confidence
            draw_curve(axes, line, colour, dashes, shade, stop=(stops or {}).get(name))
        entries.append((Line2D([], [], color=colour, linestyle=dashes, linewidth=2), name))

    if isinstance(all_labels, Score):
        levels = [(all_labels, GREY)]
    else:
        levels = [(score, looks[name][1]) for name, score in (all_labels or {}).items()]
    for (score, colour), (measure, axes) in product(levels, panels.items()):
        if hasattr(score, measure):
            axes.axhline(getattr(score, measure), color=colour, linestyle="--", linewidth=1)
    if levels:
        entries.append((Line2D([], [], color=GREY, linestyle="--", linewidth=1), "with all labels"))
    if stops:
        entries.append((Line2D([], [], color=GREY, linestyle="", marker="D", markerfacecolor="white"), "would stop"))

    ends = [mean["answers"][-1] for mean in means.values() if len(mean)]
    for measure, axes in panels.items():
        frame_curves(axes, TITLES[measure], logarithmic=max(ends, default=0) > 10 * max(1, min(ends, default=0)))
    add_legend(figure, entries if len(entries) > 1 else [])
    return figure


def line_styles(names: Iterable[str]) -> dict[str, tuple[LineStyleType, str]]:
    """Give each name its dashes and its colour."""
    return dict(zip(names, cycle(product(_DASHES, _LINE_COLOURS))))


def draw_curve(
    axes: Axes, line: pl.DataFrame, colour: str, dashes: LineStyleType, shade: float, stop: int | None = None
) -> None:
    """Draw the columns `answers`, `mean` and `margin` as a line in a band."""
    if not line["mean"].count():
        return
    answers, value, spread = (column.to_numpy() for column in line)
    marker = "o" if line["mean"].count() <= _FEW_POINTS else ""
    axes.plot(answers, value, color=colour, linestyle=dashes, linewidth=2, marker=marker, markersize=4, clip_on=False)
    if shade:
        axes.fill_between(answers, value - spread, value + spread, color=colour, alpha=shade, linewidth=0)
    if stop is not None:
        height = np.interp(stop, answers, value)
        axes.plot(stop, height, "D", color=colour, markerfacecolor="white", markeredgewidth=1.5, zorder=3)


def frame_curves(axes: Axes, title: str, logarithmic: bool = False) -> None:
    """Give a panel of curves its title, limits and ticks."""
    tidy(axes, "Answers")
    axes.set_title(title, loc="left", color=INK, fontsize=11, pad=10)
    axes.grid(axis="y", color=FAINT)
    low, high = axes.get_ylim()
    if axes.lines:  # The interval of two or three trials can be wide enough to flatten every curve.
        low = max(low, min(np.nanmin(line.get_ydata()) for line in axes.lines) - 0.1)
    axes.set_ylim(max(0, min(low, high - 0.05)), 1 if high > 0.95 else max(high, 0.06))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if logarithmic:
        axes.set_xscale("log", nonpositive="mask")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
