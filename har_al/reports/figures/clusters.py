"""Pictures of clusters."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from har_al.reports.figures.pool_maps import MOST_POINTS, principal_plane
from har_al.reports.figures.style import COLOURS, FAINT, FONT_SIZE, GREY, INK, WIDTH, add_legend, literal, tidy
from har_al.signals.channels import channel_groups, triads, unit

MOST_SENSORS = 2
_PALE = "#C9CED4"


def cluster_map(
    points: NDArray[np.float32], clusters: NDArray[np.integer], truth: NDArray[np.integer], classes: Sequence[str]
) -> Figure:
    """Plot the windows' first two principal components, coloured by cluster and, if any is known, by class."""
    shown = np.random.default_rng(0).permutation(len(points))[:MOST_POINTS]  # Shuffled, so that no cluster is on top.
    plane = principal_plane(points[shown])
    panels = [("By cluster", clusters, [str(number) for number in range(clusters.max() + 1)], "noise")]
    panels += [("By label", truth, list(classes), "unlabelled or mixed")] * bool(truth.max() >= 0)

    figure = Figure(figsize=(WIDTH, 5.2), layout="constrained")
    row = figure.subplots(ncols=len(panels), squeeze=False)[0]
    for axes, (title, groups, names, rest) in zip(row, panels, strict=True):
        names = names[: len(COLOURS)]
        coloured = np.where((groups < 0) | (groups >= len(COLOURS)), -1, groups)
        order = np.argsort(coloured[shown] >= 0, stable=True)
        inks = to_rgba_array([*COLOURS, _PALE])[coloured[shown][order]]
        axes.scatter(*plane[order].T, s=np.clip(30_000 / len(shown), 3, 20), color=inks, linewidths=0, rasterized=True)
        tidy(axes, "First component")
        axes.set_ylabel("Second component", color=GREY, fontsize=FONT_SIZE)
        axes.set_title(title, loc="left", color=INK, fontsize=11)
        key = [(COLOURS[at], name) for at, name in enumerate(names) if at in coloured]
        key += [(_PALE, "the rest" if groups.max() >= len(COLOURS) else rest)] * (-1 in coloured)
        axes.legend(
            handles=[Patch(color=colour, label=f" {literal(name, limit=20)}") for colour, name in key],
            loc="upper center",
            bbox_to_anchor=(0.5, -0.13),
            ncols=3 if max(map(len, names), default=0) > 5 else 6,
            frameon=False,
            fontsize=FONT_SIZE,
            labelcolor=INK,
            handlelength=1,
            handletextpad=0.4,
            columnspacing=1,
        )
    return figure


def typical_windows(
    signals: NDArray[np.float32], titles: Sequence[str], channels: Sequence[str], rate: float
) -> Figure:
    """Plot each window's signals in a panel, with its first sensors stacked. Each sensor has one scale throughout."""
    sensors = channel_groups(channels)[:MOST_SENSORS]
    columns = 2 if len(signals) in (1, 2, 4) else 3
    rows = math.ceil(len(signals) / columns)
    figure = Figure(figsize=(WIDTH, rows * (0.5 + 1.05 * len(sensors))), layout="constrained")
    grid = figure.subplots(rows * len(sensors), columns, squeeze=False).reshape(rows, len(sensors), columns)
    seconds = np.arange(signals.shape[-1]) / rate
    for place, (row, column) in enumerate(np.ndindex(rows, columns)):
        for level, (name, positions) in enumerate(sensors):
            axes, last = grid[row, level, column], level == len(sensors) - 1
            if place >= len(signals):
                axes.remove()
                continue
            axes.set_prop_cycle(color=COLOURS)
            axes.plot(seconds, signals[place, positions].T, linewidth=1.1)
            axes.sharey(grid[0, level, 0])
            axes.grid(axis="y", color=FAINT)
            tidy(axes, "Seconds" if last else "")
            axes.tick_params(labelbottom=last, labelleft=not column)
            if not level:
                axes.set_title(literal(titles[place], limit=40), loc="left", color=INK, fontsize=10)
            if not column:
                label = f"{literal(name, limit=16)}\n{unit(channels[positions[0]])}"
                axes.set_ylabel(label.strip(), color=GREY, fontsize=FONT_SIZE)
    key: list[tuple[Artist, str]] = [(Line2D([], [], color=COLOURS[at]), axis) for at, axis in enumerate("xyz")]
    add_legend(figure, key if triads(channels) else [])
    return figure
