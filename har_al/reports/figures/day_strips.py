"""A day as a strip of colours, small enough for a page to hold thousands."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave

from har_al.reports.figures.daily_timelines import prevailing
from har_al.reports.figures.style import COLOURS
from har_al.signals.wear import NOT_WORN

_DAY, _PIXELS = 86_400, 720
_OTHER, _UNWORN = "#66727F", "#D3D8DE"


def colours(classes: Sequence[str]) -> dict[str, str]:
    """Map each class, and unworn time, to its colour as on the annotation page. Surplus classes share a grey."""
    return dict.fromkeys(classes, _OTHER) | dict(zip(classes, COLOURS, strict=False)) | {NOT_WORN: _UNWORN}


def round_span(seconds: float) -> int:
    """Round a number of seconds up to a span that divides into eight round steps, of at most a day.

    >>> round_span(100), round_span(5 * 3600) / 3600, round_span(1e6) / 3600
    (120, 8.0, 24.0)
    """
    return next((8 * step for step in (15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200) if seconds <= 8 * step), _DAY)


def day_strips(parts: pl.DataFrame, classes: Sequence[str], unclocked_span: float) -> dict[str, str]:
    """Draw each `day` as a PNG one pixel high, in a data URL. A pixel has the colour of the `label` that fills most."""
    named = colours(classes)
    palette = to_rgba_array([*named.values(), "white"])
    inked = parts.with_columns(colour_id=pl.col("label").cast(pl.Enum(named.keys())).to_physical().cast(pl.Int64))
    strips = {}
    for (day,), own in inked.group_by("day"):
        edges = np.linspace(0, _DAY if own["clocked"][0] else unclocked_span, _PIXELS + 1)
        imsave(picture := io.BytesIO(), palette[prevailing(own, edges)][None], format="png")
        strips[day] = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return strips
