"""Reduce an accelerometer's samples to a row for each second: intensity, spread, direction and steps."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.signals.calibration import Calibration
from har_al.signals.chunks import PIECE
from har_al.signals.recording import Recording, Segment
from har_al.signals.step_counter import find_steps

MOVEMENT = pl.Schema(dict.fromkeys(("enmo_mg", "sd_mg", "x_mg", "y_mg", "z_mg", "steps"), pl.Float32()))
"""The columns of `movement_by_second`."""

_MARGIN = 15.0  # Seconds on each side of a piece that the step counter sees too.
_SLOWEST_FOR_SPREAD, _SLOWEST_FOR_STEPS = 4.5, 9.5  # In Hz.
_LEAST_GRAVITY = 0.5  # In g, in the median second. Below it, gravity was removed from the signal.


def movement_by_second(recording: Recording, axes: list[int], calibration: Calibration) -> pl.DataFrame:
    """Describe each second from the first sample, at the recording's own rate. What can't be known is null.

    `enmo_mg` is the mean of the magnitude minus 1 g, with negative values set to zero. `sd_mg` is the root of the sum
    of the axes' variances, and `x_mg` to `z_mg` are their means. Idle sleep is time without movement.
    """
    count = math.ceil(recording.duration)
    samples, sums, steps = np.zeros(count), np.zeros((5, count)), np.zeros(count)
    for segment in recording.segments:
        for first, axis_by_time, found in _pieces(segment, recording.rate, axes, calibration):
            second, starts = _seconds(segment.start, first, axis_by_time.shape[1], recording.rate, count)
            squares = np.einsum("at,at->t", axis_by_time, axis_by_time)
            samples[second] += np.diff(starts, append=len(squares))
            for total, values in zip(sums, ((np.sqrt(squares) - 1).clip(0), squares, *axis_by_time), strict=True):
                total[second] += np.add.reduceat(values, starts, dtype=np.float64)
            np.add.at(steps, _second(segment.start + found, count), 1)
    enmo, square, *mean = sums / np.where(samples, samples, np.nan)
    length = np.linalg.norm(mean, axis=0)
    spread = np.sqrt((square - length**2).clip(0))
    for start, end in recording.idle_after.values():
        idle = slice(math.ceil(start), math.ceil(end))
        for values in (enmo, spread):
            values[idle] = np.nan_to_num(values[idle])
    columns = [
        # Rounding lets the table compress well.
        (64_000 * enmo).round() / 64 if np.nanmedian(length) > _LEAST_GRAVITY else np.nan * enmo,
        (1000 * spread).round() if recording.rate > _SLOWEST_FOR_SPREAD else np.nan * spread,
        *((1000 * axis).round() for axis in mean),
        steps if recording.rate > _SLOWEST_FOR_STEPS else np.nan * steps,
    ]
    return pl.DataFrame(columns, MOVEMENT, orient="col").fill_nan(None)


def _second(times: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    return np.minimum((times + 1e-6).astype(np.intp), count - 1)


def _seconds(start: float, first: int, length: int, rate: float, count: int) -> tuple[NDArray[np.intp], ...]:
    """The seconds that `length` samples of a segment lie in, from its `first` on, and the first of them in each."""
    edges = (np.arange(int(start + first / rate), start + (first + length) / rate + 1) - start - 1e-6) * rate - first
    near = np.sort(edges.astype(np.intp)[:, None] + np.arange(-1, 3), axis=None).clip(0, length - 1)
    seconds, earliest = np.unique(_second(start + (first + near) / rate, count), return_index=True)
    return seconds, near[earliest]


def _pieces(
    segment: Segment, rate: float, axes: list[int], calibration: Calibration
) -> Iterator[tuple[int, NDArray[np.float32], NDArray[np.float64]]]:
    """Yield each piece's first position, its calibrated samples as (axis, time), and its steps' times."""
    gain, offset = (np.array(one, dtype=np.float32)[:, None] for one in (calibration.gain, calibration.offset))
    margin = round(_MARGIN * rate)
    for first in range(0, len(segment.samples), PIECE):
        before = min(first, margin)
        wider = segment.samples[first - before : first + PIECE + margin].T[axes]
        wider *= gain
        wider += offset
        times = find_steps(wider.T, rate) - before / rate if rate > _SLOWEST_FOR_STEPS else np.empty(0)
        yield first, wider[:, before : before + PIECE], first / rate + times[(times >= 0) & (times < PIECE / rate)]
