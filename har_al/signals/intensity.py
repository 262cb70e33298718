"""The intensity of activity in each minute, by cut points on filtered acceleration, as OMGUI computes it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.signals.channels import Triad, accelerometers
from har_al.signals.intervals import UNKNOWN
from har_al.signals.recording import Recording, Segment
from har_al.signals.windows import Windows

Level = Literal["sedentary", "light", "moderate", "vigorous"]
LEVELS: tuple[Level, ...] = get_args(Level)
MINUTE = 60

CUT_POINTS = {
    "wrist": np.array([386, 542, 1811]) / 4800,
    "esliger-right-wrist": np.array([386, 440, 2099]) / 4800,
    "esliger-left-wrist": np.array([217, 645, 1811]) / 4800,
    "esliger-waist": np.array([77, 220, 2057]) / 4800,
    "schaefer-wrist": np.array([0.190, 0.314, 0.998]),
    "phillips-right-wrist": np.array([6, 22, 56]) / 80,
    "phillips-left-wrist": np.array([7, 20, 60]) / 80,
    "phillips-hip": np.array([3, 17, 51]) / 80,
}
"""Where light, moderate and vigorous begin, in g. Most were published as sums over a minute or second at 80 Hz."""

_BAND = (0.5, 20.0)
_CHUNK = 2**20


def cut_points(model: str) -> NDArray[np.float64]:
    require(model in CUT_POINTS, f"There is no cut-point model '{model}'. Choose from {', '.join(CUT_POINTS)}.")
    return CUT_POINTS[model]


def placement_of(model: str) -> str:
    """The place on the body that a model's cut points were made for."""
    return model.rpartition("-")[2]


def levels(means: NDArray[np.float64], model: str) -> NDArray[np.intp]:
    """Return the position in `LEVELS` of each minute's mean; `UNKNOWN` for NaN. A cut point is in the higher level.

    >>> levels(np.array([0.1, 0.19, 1.2, np.nan]), "schaefer-wrist")
    array([ 0,  1,  3, -1])
    """
    return np.where(np.isnan(means), UNKNOWN, np.searchsorted(cut_points(model), means, side="right"))


def minute_means(
    segments: Iterable[Segment], rate: float, seconds: float, idle: Iterable[tuple[float, float]] = ()
) -> NDArray[np.float64]:
    """Compute the mean absolute band-passed magnitude in each whole minute of `seconds`; NaN without a sample.

    Segments hold acceleration in g, in order of time. The filter runs once, forwards, and takes a gap for zeros.
    The `idle` stretches, in which the device was too still to take samples, count as time without movement.
    """
    from scipy import signal

    require(rate > 2 * _BAND[0], f"Intensity needs more than {2 * _BAND[0]:g} sample a second, and this has {rate:g}.")
    band = (_BAND, "bandpass") if rate > 2 * _BAND[1] else (_BAND[0], "highpass")
    sections = signal.butter(4, *band, fs=rate, output="sos")
    state, reached = np.zeros((len(sections), 2)), 0
    minutes = int((seconds + 0.5 / rate) // MINUTE)
    sums, counts = np.zeros(minutes), np.zeros(minutes)
    for first, samples in _chunks(segments, rate):
        gap = np.zeros(np.clip(first - reached, 0, round(MINUTE * rate)))  # By then the filter has settled.
        magnitudes = np.concatenate([gap, np.linalg.norm(samples, axis=1)])
        filtered, state = signal.sosfilt(sections, magnitudes - 1, zi=state)
        reached = first + len(samples)
        minute = (np.arange(first, reached) / (MINUTE * rate)).astype(np.intp)
        sums += np.bincount(minute, np.abs(filtered[len(gap) :]), minutes)[:minutes]
        counts += np.bincount(minute, minlength=minutes)[:minutes]
    for start, end in idle:
        first = max(0, int(start // MINUTE))
        edges = (MINUTE * np.arange(first, min(minutes, end // MINUTE + 1) + 1)).clip(start, end)
        counts[first : first + max(0, len(edges) - 1)] += rate * np.diff(edges)
    return sums / np.where(counts, counts, np.nan)


def _chunks(segments: Iterable[Segment], rate: float) -> Iterator[tuple[int, NDArray[np.float32]]]:
    """Yield the samples in chunks of bounded size, each with the index of its first sample in the recording."""
    for segment in segments:
        for at in range(0, len(segment.samples), _CHUNK):
            yield round(segment.start * rate) + at, segment.samples[at : at + _CHUNK]


def accelerometer(channels: Sequence[str]) -> Triad | None:
    """Choose the sensor to judge movement by: the accelerometer on the thigh, or else the first.

    >>> accelerometer([f"{place}_acc_{axis}" for place in ("back", "thigh") for axis in "xyz"]).name
    'thigh_acc'
    """
    return max(accelerometers(channels), key=lambda triad: "thigh" in triad.device, default=None)


def minute_levels(recording: Recording, model: str) -> NDArray[np.intp]:
    """Return the intensity level of each minute from the first sample. The last, partial minute is `UNKNOWN`."""
    means = np.full(int(recording.duration // MINUTE), np.nan)
    if sensor := accelerometer(recording.channels):
        segments = (Segment(one.start, one.samples[:, sensor.axes]) for one in recording.segments)
        means = minute_means(segments, recording.rate, recording.duration, recording.idle_after.values())
    return levels(np.append(means, np.nan), model)


def window_levels(windows: Windows, model: str) -> NDArray[np.intp]:
    """Return, for each window, the intensity level of the minute that its middle lies in."""
    minute = ((windows.start + windows.end) / 2 // MINUTE).astype(np.intp)
    return np.concatenate([minute_levels(one, model)[minute[windows.of(one.name)]] for one in windows.recordings])


def clock_times(recording: Recording, seconds: NDArray[np.float64]) -> pl.Series:
    """Convert seconds from the first sample to times on the recording's clock; null if it has no clock."""
    origin = np.datetime64(recording.clock and recording.clock.replace(tzinfo=None), "us")
    since = (recording.shown(seconds) * 1e6).round().astype("timedelta64[us]")
    return pl.Series("time", origin + since).dt.round("1ms")
