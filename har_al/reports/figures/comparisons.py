"""Figures that compare methods over data sets: their learning curves, and their ranks."""

import math
import textwrap
from collections import Counter

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from har_al.evaluation.ranking import Ranking
from har_al.reports.figures.learning_curves import draw_curve, frame_curves, line_styles
from har_al.reports.figures.style import FAINT, FONT_SIZE, GREY, INK, add_legend, literal, tidy
from har_al.results.curves import hold_last, mean_curve
from har_al.results.score_table import METRICS, ScoreTable

_MOST_COLUMNS, _MOST_BANDS = 4, 5
_KEY = "A diamond is the mean rank, and a circle's area counts the data sets at a rank."


def curves_by_data_set(table: ScoreTable) -> Figure:
    """Plot a panel for each data set, with each method's mean over its trials and a band of one standard deviation."""
    count, looks = len(table.data_sets), line_styles(table.methods)
    rows = math.ceil(count / _MOST_COLUMNS)
    columns = math.ceil(count / rows)
    figure = Figure(figsize=(max(4.5, 2.6 * columns), 2.7 * rows), layout="constrained")
    for at, data in enumerate(table.data_sets):
        axes = figure.add_subplot(rows, columns, at + 1)
        for method, run in table.column(data).items():
            points = hold_last([point for trial in run.ended_trials.values() for point in trial])
            line = mean_curve(points).select("answers", mean=table.metric, margin=f"{table.metric}_std")
            dashes, colour = looks[method]
            draw_curve(axes, line, colour, dashes, shade=0.14 * (len(looks) <= _MOST_BANDS))
        frame_curves(axes, literal(data, limit=28))
        if at % columns == 0:
            axes.set_ylabel(METRICS[table.metric], color=GREY, fontsize=FONT_SIZE)
    add_legend(
        figure,
        [
            (Line2D([], [], linestyle=dashes, color=colour, linewidth=2), name)
            for name, (dashes, colour) in looks.items()
        ],
    )
    return figure


def mean_ranks(table: ScoreTable, ranking: Ranking) -> Figure:
    """Plot each method's mean rank over its ranks on the data sets, with the tests' conclusion below."""
    means, looks = ranking.mean_ranks, line_styles(table.methods)
    order = sorted(means, key=means.__getitem__)
    conclusion = [literal(line, limit=100) for line in textwrap.wrap(f"{_KEY} {ranking.conclusion()}", 95)]
    figure = Figure(figsize=(6.5, 0.9 + 0.36 * len(order) + 0.16 * len(conclusion)), layout="constrained")
    axes = figure.subplots()
    for row, method in enumerate(order):
        counts, colour = Counter(ranking.ranks[method].tolist()), looks[method][1]
        sizes = [300 * count / max(3, ranking.data_sets) for count in counts.values()]
        axes.scatter(list(counts), [row] * len(counts), sizes, colour, alpha=0.25, linewidths=0)
        axes.plot(means[method], row, "D", color=colour, markersize=7)
    tidy(axes, "Rank, where 1 is the best")
    axes.set(xlim=(0.7, len(order) + 0.3), ylim=(len(order) - 0.4, -0.6), xticks=range(1, len(order) + 1))
    axes.set_yticks(range(len(order)), [f"{literal(name, limit=36)} ({means[name]:.2f})" for name in order], color=INK)
    axes.grid(axis="x", color=FAINT)
    figure.supxlabel("\n".join(conclusion), x=0.01, ha="left", color=INK, fontsize=FONT_SIZE - 1)
    return figure
