"""Draw people's timelines day by day, as one figure or as a strip for each day."""

import base64
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.patches import Patch
from numpy.typing import NDArray

from har_al.files import replacing, write_text
from har_al.reports.figures.recording_timelines import BLANK, PALETTE, choose_colours, class_entries
from har_al.reports.figures.style import COLOURS, FAINT, INK, WIDTH, add_legend, literal, svg, tidy
from har_al.signals.intervals import time_between
from har_al.signals.wear import NOT_WORN

_COLUMNS = 720
_TICK_SECONDS = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800)
_MOST_PIXELS = 30_000


_DAY, _PIXELS = 86_400, 720
_OTHER, _UNWORN = "#66727F", "#D3D8DE"
SLEEP_COLOURS = {"asleep": "#1B1F4B", "awake in the sleep period": "#C3B5F0"}


def day_by_day(days: pl.DataFrame, classes: Sequence[str]) -> Figure:
    """Plot a row for each `person` and `day`, from bouts with a `label`, `start` and `end` in seconds of that day.

    Days that are not `clocked` get a panel of their own.
    """
    colour_ids = choose_colours(days["label"], classes)
    days = days.with_columns(colour_id=pl.col("label").replace_strict(colour_ids, return_dtype=pl.Int64))
    panels = [panel for clocked in (True, False) if len(panel := days.filter(clocked=clocked))]
    heights = [0.24 * panel.n_unique(["person", "day"]) + 0.08 * panel.n_unique("person") for panel in panels]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.8 * len(panels)), layout="constrained")
    for axes, panel in zip(
        figure.subplots(len(panels), squeeze=False, height_ratios=heights)[:, 0], panels, strict=True
    ):
        _draw(axes, panel)
    add_legend(figure, [*class_entries(colour_ids), (Patch(facecolor="white", edgecolor=FAINT), "not recorded")])
    return figure


def prevailing(bouts: pl.DataFrame, edges: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the `colour_id` that fills most of each bin between `edges`, or `BLANK` for a bin without bouts.

    >>> bouts = pl.DataFrame({"start": [0, 4, 7], "end": [4, 7, 12], "colour_id": [5, 2, 5]})
    >>> prevailing(bouts, np.array([0, 10, 20, 30])).tolist()
    [5, 5, -1]
    """
    colour_ids, spent = [BLANK], [np.full(len(edges) - 1, 1e-3)]
    for (colour_id,), own in bouts.group_by("colour_id", maintain_order=True):
        colour_ids.append(colour_id)
        spent.append(time_between(own["start"].to_numpy(), own["end"].to_numpy(), edges))
    return np.array(colour_ids)[np.argmax(spent, axis=0)]


def save_picture(figure: Figure, path: Path) -> None:
    """Save a figure to `path` atomically, in the format that its extension names."""
    if path.suffix.lower() == ".svg":
        write_text(path, svg(figure))
        return
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=min(200, _MOST_PIXELS / figure.get_figheight()))


def _draw(axes: Axes, days: pl.DataFrame) -> None:
    clocked, ticks = days["clocked"][0], _ticks(days["start"].to_numpy().min(), days["end"].to_numpy().max())
    edges = np.linspace(ticks[0], ticks[-1], _COLUMNS + 1)
    rows: dict[float, str] = {}
    top = 0.0
    for (person,), own in days.group_by("person", maintain_order=True):
        for (day,), bouts in own.group_by("day", maintain_order=True):
            strip, extent = PALETTE[prevailing(bouts, edges)][None], (ticks[0], ticks[-1], top + 0.8, top)
            axes.imshow(strip, extent=extent, aspect="auto", interpolation="nearest", zorder=1)
            rows[top + 0.4] = literal(day if not clocked and person in day else f"{person}   {day}", limit=48)
            top += 1
        top += 1 / 3
    tidy(axes, "Time of day" if clocked else "Time from the recording's start")
    axes.set(xlim=(ticks[0], ticks[-1]), ylim=(top - 1 / 3, -0.2))
    axes.set_yticks(list(rows), list(rows.values()), color=INK)
    axes.set_xticks(ticks, [_on_the_clock(tick, seconds=not clocked or ticks.step < 60) for tick in ticks])
    axes.tick_params(labeltop=len(rows) > 20)
    axes.grid(axis="x", color=FAINT)


def _ticks(first: float, last: float) -> range:
    """Return round tick positions in seconds from `first` to `last`, or over the whole day if they span half of it."""
    first, last = (0, 86400) if last - first >= 43200 else (first, last)
    step = next(step for step in _TICK_SECONDS if last - first <= 8 * step)
    return range(math.floor(first / step) * step, (math.ceil(last / step) + 1) * step, step)


def _on_the_clock(time: int, seconds: bool) -> str:
    return f"{time // 3600:02}:{time // 60 % 60:02}" + (f":{time % 60:02}" if seconds else "")


def colours(classes: Sequence[str]) -> dict[str, str]:
    """Map each class, and unworn time, to its colour as on the annotation page. Surplus classes share a grey."""
    return dict.fromkeys(classes, _OTHER) | dict(zip(classes, COLOURS, strict=False)) | {NOT_WORN: _UNWORN}


def round_span(seconds: float) -> int:
    """Round a number of seconds up to a span that divides into eight round steps, of at most a day.

    >>> round_span(100), round_span(5 * 3600) / 3600, round_span(1e6) / 3600
    (120, 8.0, 24.0)
    """
    return next((8 * step for step in (15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200) if seconds <= 8 * step), _DAY)


class Strips(NamedTuple):
    """A day as two PNGs one pixel high, in data URLs: its labels, and its sleep."""

    labels: str
    sleep: str


def day_strips(
    parts: pl.DataFrame, asleep: pl.DataFrame, classes: Sequence[str], clocked_span: float, unclocked_span: float
) -> dict[str, Strips]:
    """Draw each `day`. A pixel has the colour of the `label` that fills most of it, or shows how much is `asleep`."""
    named = colours(classes)
    palette = to_rgba_array([*named.values(), "white"])
    inked = parts.with_columns(colour_id=pl.col("label").cast(pl.Enum(named.keys())).to_physical().cast(pl.Int64))
    strips = {}
    for (day,), own in inked.group_by("day"):
        edges = np.linspace(0, clocked_span if own["clocked"][0] else unclocked_span, _PIXELS + 1)
        in_period, in_sleep = (
            2 * time_between(rows["start"].to_numpy(), rows["end"].to_numpy(), edges) > edges[1]
            for rows in (own.filter("in_sleep_period"), asleep.filter(day=day))
        )
        states = to_rgba_array(["none", *SLEEP_COLOURS.values()])[np.where(in_sleep, 1, 2 * in_period)]
        strips[day] = Strips(_as_url(palette[prevailing(own, edges)]), _as_url(states))
    return strips


def _as_url(pixels: NDArray[np.float64]) -> str:
    imsave(picture := io.BytesIO(), pixels[None], format="png")
    return f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
