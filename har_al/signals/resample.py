"""Put samples on an even grid, and resample them from one rate to another.

scipy and numba are imported where they are needed: that takes a second, and most data needs neither.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.signals.banded_matrix import BandedMatrix
from har_al.signals.chunks import IN_PIECES, is_long, rebuilt, spans
from har_al.signals.recording import Recording, Segment

MAX_UPSAMPLING = 25
"""The largest factor to raise a rate by. More shows a mistake about units, and could fill the memory."""
MAX_GAP = 366 * 86_400
"""The longest gap in a recording, in seconds. A longer one is taken for a fault of the clock."""
_FILTER_REACH = 500  # Samples at the lower rate, after which the filter's response has died away.


def resample(recording: Recording, rate: float, exact: bool = True) -> Recording:
    """Resample without aliasing, in bounded memory. Segments keep their starts, and constants stay exact.

    Args:
        exact: Give the very bits on which stored fingerprints depend. Otherwise a result that `is_long` may be
            rounded in another way, which is several times as fast.
    """
    require(0 < rate < math.inf, f"The rate must be a positive number of samples a second, not {rate}.")
    if rate == recording.rate:
        return recording
    require(
        rate <= MAX_UPSAMPLING * recording.rate,
        f"Recording '{recording.name}' is sampled at {recording.rate:g} Hz, too slowly to be brought to {rate:g} Hz. "
        "Leave it out, lower --rate, or correct --reading.time_unit.",
    )
    ratio = rate / recording.rate
    bands = None
    if not exact and is_long(recording, ratio):
        fraction = Fraction(float(rate)) / Fraction(float(recording.rate))
        bands = BandedMatrix.of(partial(_stretched, ratio=ratio), fraction)

    def pieces_of(segment: Segment) -> Iterator[NDArray[np.float32]]:
        count = _stretched_length(segment.samples, ratio)
        inner = bands.inner(len(segment.samples)) if bands else range(0)
        for part in (range(inner.start), inner, range(inner.stop, count)):
            for span in (part[span] for span in spans(len(part), min(ratio, 1))):
                if bands and part is inner:
                    yield bands(segment.samples, span)
                else:
                    yield _stretched(segment.samples, ratio, slice(span.start, span.stop))

    if IN_PIECES.get() and is_long(recording, max(ratio, 1)):
        return replace(rebuilt(recording, pieces_of), rate=float(rate))
    segments = tuple(Segment(segment.start, _stretched(segment.samples, ratio)) for segment in recording.segments)
    return replace(recording, rate=float(rate), segments=segments)


def longest_step(times: NDArray[np.float64]) -> float:
    """The longest step between these increasing times that is not a gap: 0.2 s, or 3.5 usual steps if that is more."""
    if len(times) < 2:
        return 0.2
    at_most = 2 * float(times[-1] - times[0]) / (len(times) - 1)  # No median is over twice the mean.
    return max(0.2, 3.5 * (at_most if 3.5 * at_most < 0.2 else float(np.median(np.diff(times))))) + 1e-6


def after_gaps(times: NDArray[np.float64]) -> NDArray[np.intp]:
    """The position of each of these increasing times that follows a gap."""
    return np.flatnonzero(np.diff(times) > longest_step(times)) + 1


@lru_cache(maxsize=4)
def resampling_matrix(length: int, rate: float, new_rate: float, least: int = 0) -> NDArray[np.float32]:
    """The matrix that resamples windows of `length` samples, and mirrors both ends until they have at `least` so many.

    >>> np.array([1, 2, 3]) @ resampling_matrix(3, 25.0, 25.0, least=7)
    array([3., 2., 1., 2., 3., 2., 1.])
    """
    impulses = Recording("", "", rate, tuple(map(str, range(length))), (Segment(0.0, np.eye(length, dtype="f")),))
    responses = resample(impulses, new_rate).segments[0].samples
    missing = max(0, least - len(responses))
    return np.pad(responses, ((missing // 2, missing - missing // 2), (0, 0)), "reflect").T.copy()


def sampling_rate(times: NDArray[np.float64]) -> float:
    """The roundest rate that fits these increasing times within their jitter. Gaps and lost samples don't lower it.

    >>> sampling_rate(np.array([0, 0.021, 0.04, 0.059, 0.08, 7, 7.02]))
    50.0
    """
    steps = np.diff(times)
    if steps.max() > (longest := longest_step(times)):
        steps = steps[steps <= longest]
    mean = steps.mean()
    usual = (steps > 0.5 * mean) & (steps < 1.5 * mean)
    if 0.6 < np.count_nonzero(usual) / len(usual) < 1:  # With fewer, samples come in bursts, and all steps count.
        steps = steps[usual]
    rate, jitter = float(1 / steps.mean()), float(steps.std() / steps.mean())
    tolerance = 1e-6 + min(jitter, max(0.003, min(0.02, 2 * jitter / math.sqrt(len(steps)))))
    rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 9))
    return next(candidate for candidate in rounded if abs(candidate / rate - 1) <= tolerance)


def even_segments(
    times: NDArray[np.float64], values: NDArray[np.float32], rate: float, nearest: bool = False
) -> tuple[Segment, ...]:
    """Turn samples shaped (time, channel), taken at increasing `times`, into even segments at their own `rate`.

    A gap starts a new segment. A stretch that keeps within a quarter of a sample of the grid is taken as it is.
    """
    cuts = after_gaps(times)
    stretches = zip(np.split(times, cuts), np.split(values, cuts), strict=True)
    return tuple(Segment(float(at[0]), on_grid((at - at[0]) * rate, samples, nearest)) for at, samples in stretches)


def sampled_at(
    moments: NDArray[np.float64],
    rate: float,
    times: NDArray[np.float64],
    values: NDArray[np.float32],
    own_rate: float,
    nearest: bool = False,
) -> NDArray[np.float32]:
    """Interpolate `values` (time, channel) from `times` at `own_rate` to `moments` at `rate`, without aliasing."""
    positions = times * own_rate
    if rate < 0.9 * own_rate:
        stretches = np.split(positions, after_gaps(times))
        grids = [np.arange(at[0], at[-1] + 0.25) for at in stretches]
        even = (_interpolated(grid, positions, values, nearest) for grid in grids)
        filtered = [[_low_passed(channel, rate / own_rate) for channel in one.T] for one in even]
        positions, values = np.concatenate(grids), np.concatenate(filtered, axis=1, dtype=np.float32).T
    return _interpolated(moments * own_rate, positions, values, nearest)


def on_grid(positions: NDArray[np.float64], samples: NDArray[np.float32], nearest: bool = False) -> NDArray[np.float32]:
    """Interpolate samples at fractional `positions` onto 0, 1, 2 and so on, unless all are within 0.25 of those.

    Cubic interpolation smooths a little. With `nearest`, each place takes the nearest sample as it is.

    >>> on_grid(np.array([0, 1.4, 2.8]), np.float32([[1], [2], [3]]), nearest=True).ravel().tolist()
    [1.0, 2.0, 2.0, 3.0]
    """
    if is_even(positions):
        return samples
    return _interpolated(np.arange(int(positions[-1] + 0.25) + 1, dtype=np.float64), positions, samples, nearest)


def is_even(positions: NDArray[np.float64]) -> bool:
    """Whether there is only one position, or all are within 0.25 of 0, 1, 2 and so on."""
    if len(positions) == 1 or abs(len(positions) - 1 - positions[-1]) > 0.25:
        return len(positions) == 1
    strays = np.arange(len(positions), dtype=np.float64)
    strays -= positions
    return bool(max(strays.max(), -strays.min()) <= 0.25)


def _interpolated(
    wanted: NDArray[np.float64], positions: NDArray[np.float64], samples: NDArray[np.float32], nearest: bool
) -> NDArray[np.float32]:
    """Interpolate at rising `wanted` positions, from samples about one position apart. The ends are held."""
    from har_al.signals.cubic import interpolate, take_nearest

    result = np.empty((len(wanted), samples.shape[1]), dtype=np.float32)
    if len(positions) == 1:
        result[:] = samples
    elif len(wanted):
        (take_nearest if nearest else interpolate)(wanted, positions, np.ascontiguousarray(samples), result)
    return result


def _stretched(samples: NDArray[np.float32], ratio: float, span: slice | None = None) -> NDArray[np.float32]:
    """Resample to `ratio` times as many samples over the same time, or compute only a `span` of the result.

    A filter and a spline serve any ratio without drift, and leave a constant exactly as it is. Polyphase resampling
    does neither: it needs a small fraction, and puts a ripple on gravity.
    """
    from scipy.ndimage import map_coordinates

    span = span or slice(0, _stretched_length(samples, ratio))
    positions = (np.arange(span.start, span.stop) / ratio).clip(max=len(samples) - 1)
    reach = _FILTER_REACH / min(ratio, 1)
    first = max(0, int(positions[0] - reach))
    near = samples[first : int(positions[-1] + reach)]
    positions -= first
    channels = (_low_passed(channel, ratio) if ratio < 1 else channel for channel in near.T)
    return np.stack([map_coordinates(channel, [positions], np.float32, 5, "mirror") for channel in channels], axis=1)


def _stretched_length(samples: NDArray[np.float32], ratio: float) -> int:
    return max(1, int(len(samples) * ratio + 1e-6))


def _low_passed(channel: NDArray[np.float32], ratio: float) -> NDArray[np.float64]:
    """Filter a channel without delay, so that it is 80 dB down from `ratio` of its Nyquist frequency on."""
    from scipy.signal import sosfiltfilt

    return sosfiltfilt(_low_pass(ratio), channel.astype(np.float64), padlen=min(len(channel) - 1, int(50 / ratio)))


@lru_cache(maxsize=16)
def _low_pass(ratio: float) -> NDArray[np.float64]:
    from scipy.signal import cheby2

    return cheby2(12, 40, ratio, output="sos")
