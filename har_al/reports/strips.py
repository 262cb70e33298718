"""A day as a strip of colours, small enough for a page to hold thousands."""

import base64
import io
from collections.abc import Sequence

import numpy as np
import polars as pl
from matplotlib.colors import to_rgba_array
from matplotlib.image import imsave

from har_al.evaluation.days import prevailing
from har_al.evaluation.style import COLOURS
from har_al.signals.wear import NOT_WORN

_EDGES = np.linspace(0, 86_400, 721)
_OTHER, _UNWORN = "#66727F", "#D3D8DE"


def colours(classes: Sequence[str]) -> dict[str, str]:
    """The colour of each class, as in the annotation page, and that of unworn time. Those left over share a grey."""
    return dict.fromkeys(classes, _OTHER) | dict(zip(classes, COLOURS, strict=False)) | {NOT_WORN: _UNWORN}


def day_strips(parts: pl.DataFrame, classes: Sequence[str]) -> dict[str, str]:
    """By `day`, a PNG one pixel high, as a data URL. Two minutes get the colour of their main `label`."""
    named = colours(classes)
    palette = to_rgba_array([*named.values(), "white"])
    inked = parts.with_columns(ink=pl.col("label").cast(pl.Enum(named.keys())).to_physical().cast(pl.Int64))
    strips = {}
    for (day,), own in inked.group_by("day"):
        imsave(picture := io.BytesIO(), palette[prevailing(own, _EDGES)][None], format="png")
        strips[day] = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return strips
