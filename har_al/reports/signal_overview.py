"""A picture of whole recordings: each sensor's range over time, above its labels, with unworn time shaded."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from har_al.errors import InputWarning
from har_al.files import replacing
from har_al.readers.units import sensor_of
from har_al.signals import Recording
from har_al.signals.channels import unit

MAX_PANELS = 24
_COLOURS = ("#0072B2", "#E69F00", "#009E73")
_TIME_UNITS = {1: "seconds", 60: "minutes", 3600: "hours"}
_POINTS = 1500


def draw(recordings: Sequence[Recording], facts: Sequence[Mapping[str, Any]], path: Path) -> None:
    """Save a plot to `path`, with a panel for each sensor of one recording, or for the first sensor of several.

    Args:
        facts: The findings of `inspect` for each recording, such as its labels and unworn time.
    """
    panels = [
        (recording, sensor, own)
        for recording, own in zip(recordings, facts, strict=True)
        for sensor in list(dict.fromkeys(map(sensor_of, recording.channels)))[: None if len(recordings) == 1 else 1]
    ]
    if len(panels) > MAX_PANELS:
        message = f"{path} shows the first {MAX_PANELS} of {len(panels)} panels. Inspect a part to see others."
        warnings.warn(message, InputWarning, stacklevel=2)
        del panels[MAX_PANELS:]
    classes = list(dict.fromkeys(label for own in facts for label in own["labels"]))
    figure = Figure(figsize=(11, 0.6 + 1.7 * len(panels)), layout="constrained")
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        _panel(axes, *panel, classes)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110)


def _panel(axes: Axes, recording: Recording, sensor: str, facts: Mapping[str, Any], classes: Sequence[str]) -> None:
    scale = max((scale for scale in _TIME_UNITS if recording.duration > 3 * scale), default=1)
    names = [name for name in recording.channels if sensor_of(name) == sensor]
    times, low, high = _envelope(recording.select(names))
    for at, name in enumerate(names):
        colour = _COLOURS["xyz".index(name[-1]) if unit(name) else 0]
        label = name[-1] if unit(name) else None
        axes.fill_between(times / scale, low[:, at], high[:, at], color=colour, alpha=0.65, linewidth=0.7, label=label)
    for at, (start, end) in enumerate(facts["unworn"].get(sensor, ())):
        axes.axvspan(start / scale, end / scale, color="#E4E7EB", zorder=0, label=None if at else "looks unworn")
    bands: list[tuple[str, Any, Any, float]] = []
    if facts["idle_sleep"]:
        bands.append(("idle sleep", "#9AA3AE", facts["idle_sleep"], 0.96))
    for label in facts["labels"]:
        spans = [bout[:2] for bout in facts["labelled"] if bout[2] == label]
        bands.append((label, colormaps["Set2" if len(classes) <= 8 else "tab20"](classes.index(label) % 20), spans, 0))
    for label, shade, spans, bottom in bands:
        bars = [(start / scale, (end - start) / scale) for start, end in spans]
        place = (bottom, 0.04 if bottom else 0.08)
        axes.broken_barh(bars, place, transform=axes.get_xaxis_transform(), color=shade, linewidth=0, label=label)
    axes.margins(y=0.15 if bands else 0.05)
    since = f" since {recording.clock:%Y-%m-%d %H:%M:%S}" if recording.clock else ""
    axes.set(xlim=(0, recording.duration / scale), xlabel=_TIME_UNITS[scale] + since, ylabel=unit(names[0]))
    axes.set_title(f"{recording.name}: {sensor}", loc="left", fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if unit(names[0]) or bands:
        legend = axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + len(bands) // 6, frameon=False, fontsize=8
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _envelope(recording: Recording) -> tuple[NDArray[np.float64], ...]:
    """Return bin times, and the minimum and maximum sample in each bin. A row of NaN separates the segments."""
    step = sum(len(segment.samples) for segment in recording.segments) // _POINTS + 1
    blank, rows = np.full((1, len(recording.channels)), np.nan), []
    for segment in recording.segments:
        firsts = np.arange(0, len(segment.samples), step)
        times = segment.start + firsts / recording.rate
        rows.append((times, np.minimum.reduceat(segment.samples, firsts), np.maximum.reduceat(segment.samples, firsts)))
        rows.append((times[-1:], blank, blank))
    return tuple(map(np.concatenate, zip(*rows, strict=True)))
