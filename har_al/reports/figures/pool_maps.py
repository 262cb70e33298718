"""Plots of many windows at once: by their first two principal components, and along time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from har_al.reports.figures.style import COLOURS, FONT_SIZE, GREY, INK, WIDTH, add_legend, literal, tidy
from har_al.signals import UNKNOWN

MOST_POINTS, MOST_COLUMNS = 20_000, 1500
_BANDS = 3


def principal_plane(points: NDArray[np.floating]) -> NDArray[np.floating]:
    """Each point's first two principal components.

    >>> abs(principal_plane(np.array([[0.0, 0, 0], [3, 4, 0]]))).round(3).tolist()
    [[2.5, 0.0], [2.5, 0.0]]
    """
    centred = np.pad(points - points.mean(axis=0), [(0, 0), (0, max(0, 2 - points.shape[1]))])
    return centred @ np.linalg.eigh(centred.T @ centred).eigenvectors[:, :-3:-1]


def question_map(
    pool: NDArray[np.floating], asked: NDArray[np.floating], labels: NDArray[np.integer], classes: Sequence[str]
) -> Figure:
    """Plot the pool as grey dots, and the answered windows as crosses in their class's colour."""
    figure = Figure(figsize=(WIDTH, 5), layout="constrained")
    axes = figure.subplots()
    x, y = pool[_thinned(len(pool), MOST_POINTS)].T
    axes.scatter(x, y, s=5, color="#B8BEC6", linewidths=0, rasterized=True)
    some = _thinned(len(asked), MOST_POINTS)
    colour_ids = np.where((labels[some] == UNKNOWN)[:, None], to_rgba_array(INK), _colours(labels[some]))
    axes.scatter(asked[some, 0], asked[some, 1], s=40, marker="x", color=colour_ids, linewidths=1.8, rasterized=True)
    tidy(axes, "First component")
    axes.set_ylabel("Second component", color=GREY, fontsize=FONT_SIZE)
    add_legend(figure, _key(labels, classes) + [(Patch(color=INK), "can't tell")] * (UNKNOWN in labels))
    return figure


def uncertainty_map(
    uncertainty: NDArray[np.floating], answers: Sequence[int], labels: NDArray[np.integer], classes: Sequence[str]
) -> Figure:
    """Plot `uncertainty`, shaped (round, window), as a heat map under a strip of the windows' classes."""
    figure, axes = _under_classes(labels, classes, height=4)
    image = axes.imshow(
        uncertainty[:, _thinned(len(labels), MOST_COLUMNS)],
        aspect="auto",
        cmap="Purples",
        vmin=0,
        extent=(0, len(labels), len(answers) - 0.5, -0.5),
        interpolation="nearest",
    )
    rounds = _thinned(len(answers), 8)
    axes.set_yticks(rounds, [f"{answers[at]:,}" for at in rounds])
    axes.set_ylabel("Answers", color=GREY, fontsize=FONT_SIZE)
    figure.colorbar(image, ax=figure.axes, pad=0.01, aspect=30).ax.tick_params(colors=GREY, labelsize=FONT_SIZE)
    return figure


def horizon_plot(
    scores: NDArray[np.floating], names: Sequence[str], labels: NDArray[np.integer], classes: Sequence[str]
) -> Figure:
    """Draw a horizon plot of z-scores shaped (window, feature): a row per feature, in bands of one deviation."""
    figure, axes = _under_classes(labels, classes, height=0.3 * len(names))
    shown = _thinned(len(labels), MOST_COLUMNS)
    for row, values in enumerate(scores[shown].T):
        for sign, colour in ((1, COLOURS[0]), (-1, COLOURS[5])):
            for band in range(_BANDS):
                top = row + 0.45 - 0.9 * np.clip(sign * values - band, 0, 1)
                axes.fill_between(shown + 0.5, row + 0.45, top, color=colour, alpha=0.4, linewidth=0, rasterized=True)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_yticks(range(len(names)), [literal(name, limit=44) for name in names], color=INK)
    return figure


def _under_classes(labels: NDArray[np.integer], classes: Sequence[str], height: float) -> tuple[Figure, Axes]:
    """Create a figure with axes along a recording's windows, below a strip that shows their classes."""
    figure = Figure(figsize=(WIDTH, height + 0.9), layout="constrained")
    strip, axes = figure.subplots(2, sharex=True, height_ratios=(0.2, height))
    colour_ids = _colours(labels[_thinned(len(labels), MOST_COLUMNS)])
    strip.imshow(colour_ids[None], aspect="auto", extent=(0, len(labels), 0, 1), interpolation="nearest")
    strip.set_axis_off()
    tidy(axes, "Windows")
    add_legend(figure, _key(labels, classes))
    return figure, axes


def _thinned(count: int, most: int) -> NDArray[np.intp]:
    return np.arange(0, count, max(1, -(-count // most)))


def _colours(labels: NDArray[np.integer]) -> NDArray[np.floating]:
    return to_rgba_array([*COLOURS, "none"])[np.where(labels == UNKNOWN, -1, labels % len(COLOURS))]


def _key(labels: NDArray[np.integer], classes: Sequence[str]) -> list[tuple[Patch, str]]:
    return [(Patch(color=COLOURS[at % len(COLOURS)]), name) for at, name in enumerate(classes) if at in labels]
