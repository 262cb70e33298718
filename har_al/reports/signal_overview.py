"""A picture of whole recordings: each sensor's range over time, with gaps left blank and unworn stretches shaded."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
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

Spans = Sequence[Sequence[float]]


def draw(recordings: Sequence[Recording], unworn: Sequence[Mapping[str, Spans]], path: Path) -> None:
    """A panel for each sensor of a single recording, or for the first sensor of each of several."""
    panels = [
        (recording, sensor, spans.get(sensor, ()))
        for recording, spans in zip(recordings, unworn, strict=True)
        for sensor in list(dict.fromkeys(map(sensor_of, recording.channels)))[: None if len(recordings) == 1 else 1]
    ]
    if len(panels) > MAX_PANELS:
        message = f"{path} shows the first {MAX_PANELS} of {len(panels)} panels. Inspect a part to see others."
        warnings.warn(message, InputWarning, stacklevel=2)
        del panels[MAX_PANELS:]
    figure = Figure(figsize=(11, 0.6 + 1.7 * len(panels)), layout="constrained")
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        _panel(axes, *panel)
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=110)


def _panel(axes: Axes, recording: Recording, sensor: str, unworn: Spans) -> None:
    scale = max((scale for scale in _TIME_UNITS if recording.duration > 3 * scale), default=1)
    names = [name for name in recording.channels if sensor_of(name) == sensor]
    times, low, high = _envelope(recording.select(names))
    for at, name in enumerate(names):
        colour = _COLOURS["xyz".index(name[-1]) if unit(name) else 0]
        label = name[-1] if unit(name) else None
        axes.fill_between(times / scale, low[:, at], high[:, at], color=colour, alpha=0.65, linewidth=0.7, label=label)
    for at, (start, end) in enumerate(unworn):
        axes.axvspan(start / scale, end / scale, color="#E4E7EB", zorder=0, label=None if at else "looks unworn")
    since = f" since {recording.clock:%Y-%m-%d %H:%M:%S}" if recording.clock else ""
    axes.set(xlim=(0, recording.duration / scale), xlabel=_TIME_UNITS[scale] + since, ylabel=unit(names[0]))
    axes.set_title(f"{recording.name}: {sensor}", loc="left", fontsize=10, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    if unit(names[0]):
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, borderaxespad=0, borderpad=0)


def _envelope(recording: Recording) -> tuple[NDArray[np.float64], ...]:
    """Times, and the least and greatest sample from each to the next. NaN parts the segments."""
    step = sum(len(segment.samples) for segment in recording.segments) // _POINTS + 1
    blank, rows = np.full((1, len(recording.channels)), np.nan), []
    for segment in recording.segments:
        firsts = np.arange(0, len(segment.samples), step)
        times = segment.start + firsts / recording.rate
        rows.append((times, np.minimum.reduceat(segment.samples, firsts), np.maximum.reduceat(segment.samples, firsts)))
        rows.append((times[-1:], blank, blank))
    return tuple(map(np.concatenate, zip(*rows, strict=True)))
