"""Checking that the samples read are physically plausible for sensors worn by a person."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.streams import SampleStream
from har_al.readers.tables.numbers import quantiles
from har_al.readers.units import SCALES
from har_al.signals import Recording
from har_al.signals.channels import accelerometers, triads, unit
from har_al.signals.chunks import PIECE
from har_al.signals.clipping import LEAST_RANGE, clipping

IMPOSSIBLE = 400.0
"""The acceleration in g that is beyond the range of even an impact sensor."""
UNUSUAL = 40.0
"""The acceleration in g that is beyond the range of a wearable's usual accelerometer."""
FASTEST_TURN = 75.0
"""The rotation in rad/s that is beyond 4,000°/s, the widest range of a wearable's gyroscope."""
MUCH_CLIPPING = 0.01
"""The share of samples at the limit of the range, above which there is a warning."""
DEAD_AXIS, NOT_ONE_G = "dead axis", "not 1 g at rest"
UNSET_CLOCK = "clock not set"
FAULTS = (DEAD_AXIS, NOT_ONE_G)
"""The kinds of warning that make every label doubtful, for which `summary` therefore leaves a day out."""
_SECONDS = 2000  # How many are looked at for the size at rest.
_FEWEST_SCRAPS, _SLOWEST_STEP = 10, 5.0  # So many stretches of under a second, under so many seconds apart.
_MOVING = 0.05  # In g, the standard deviation of an axis over a second of movement.
_ALONE = ", or for one person or recording alone, set it in --reading.overrides."
_SET_THE_UNIT = "Check its unit, and set --reading.acc_unit or --reading.counts_per_g."


class ReadingWarning(NamedTuple):
    """A warning that a recording looks implausible. `kind` is a short name by which warnings are grouped."""

    kind: str
    message: str


def without_impossible_samples(stream: SampleStream, path: Path) -> SampleStream:
    """Drop samples that no accelerometer can give, such as error codes. Raise an InputError if they exceed 1%."""
    axes = [at for at, name in enumerate(stream.channels) if unit(name) == "g"]
    if not axes or max(stream.values.max(), -stream.values.min()) <= UNUSUAL:
        return stream
    peaks = np.maximum.reduce([np.abs(stream.values[:, at]) for at in axes])
    impossible = peaks > IMPOSSIBLE
    if count := np.count_nonzero(impossible):
        first = int(impossible.argmax())
        problem = (
            f"{path}: {count:,} of its samples reach over {IMPOSSIBLE:g} g, which no accelerometer gives (first: "
            f"{peaks[first]:.4g} g at {stream.times[first]:g} s)"
        )
        require(count <= len(peaks) / 100, f"{problem}. {_SET_THE_UNIT}")
        _warn(f"{problem}, so they were left out. Check that every row is a sample.")
    if count := np.count_nonzero((peaks > UNUSUAL) & ~impossible):
        _warn(f"{path}: {count:,} of its samples reach over {UNUSUAL:g} g, as only impact sensors do. {_SET_THE_UNIT}")
    return replace(stream, times=stream.times[~impossible], values=stream.values[~impossible])


def doubts_about(recording: Recording, path: Path | str, chosen: bool) -> Iterator[ReadingWarning]:
    """Yield warnings of a wrong size at rest, a dead axis, clipping, fast rotation, no accelerometer, or odd times.

    Args:
        chosen: Whether the user chose the channels, and so may have meant to leave acceleration out.
    """
    if not chosen and not any(unit(name) == "g" for name in recording.channels):
        yield ReadingWarning(
            "no accelerometer",
            f"{path} has no accelerometer among its channels ({', '.join(recording.channels)}). If some are one, name "
            "them with --reading.columns, as in '{NAME: acc_x}'. If none is needed, choose the rest with --channels.",
        )
    elif not chosen and not accelerometers(recording.channels):
        yield ReadingWarning(
            "missing axis",
            f"{path} has fewer than three axes of acceleration, so wear and intensity can't be worked out. Export all "
            "three, or choose the channels with --channels.",
        )
    yield from _doubts_about_times(recording, path)
    seconds = _some_seconds(recording)
    for sensor in accelerometers(recording.channels):
        if problem := _wrong_size_at_rest(own := seconds[:, :, sensor.axes]):
            yield ReadingWarning(NOT_ONE_G, f"{path}: at rest, {sensor.name} {problem}")
        if (axis := _dead_axis(own)) is not None:
            yield ReadingWarning(
                DEAD_AXIS,
                f"{path}: {recording.channels[sensor.axes[axis]]} stays the same while the other axes move, so labels "
                "and intensity will be wrong. Check the device and its export.",
            )
        limit, share = clipping(recording, sensor) if np.abs(own).max() > 0.95 * LEAST_RANGE else (None, 0.0)
        if limit and share > MUCH_CLIPPING and _is_flat_at(limit, own):
            yield ReadingWarning(
                "clipping",
                f"{path}: {sensor.name} is clipped at its limit of {limit:g} g in {share:.1%} of the samples, so hard "
                "movements look milder than they were. Set the device to a wider range.",
            )
    for sensor in triads(recording.channels):
        if unit(f"{sensor.name}_x") == "rad/s" and (np.abs(seconds[:, :, sensor.axes]) > FASTEST_TURN).mean() > 0.001:
            yield ReadingWarning(
                "rotation too fast",
                f"{path}: {sensor.name} turns faster than {FASTEST_TURN:g} rad/s, which no gyroscope measures. "
                "Check its unit, and set --reading.gyro_unit or --reading.counts_per_dps.",
            )


def _doubts_about_times(recording: Recording, path: Path | str) -> Iterator[ReadingWarning]:
    """Yield warnings of a clock that was never set, and of samples so far apart that each stands alone."""
    clock = recording.clock
    if clock and (not 2000 <= clock.year < 2070 or (clock.year, clock.month, clock.day) == (2000, 1, 1)):
        yield ReadingWarning(
            UNSET_CLOCK,
            f"{path} begins on {clock:%Y-%m-%d}, so its clock seems unset, and its days and times of day are not the "
            "wearer's. If you know when it began, add the difference in seconds with --reading.clock_offset.",
        )
    if len(recording.segments) < _FEWEST_SCRAPS:
        return
    starts, counts = np.array([(one.start, len(one.samples)) for one in recording.segments]).T
    steps = np.diff(starts)
    scraps = (counts[:-1] < recording.rate) & (steps < _SLOWEST_STEP)
    if scraps.sum() >= _FEWEST_SCRAPS and (lost := steps[scraps].sum()) >= _SLOWEST_STEP:
        yield ReadingWarning(
            "rate falls",
            f"{path}: from {starts[scraps.argmax()]:,.0f} s, the rate falls from {recording.rate:g} Hz to "
            f"{counts[:-1][scraps].sum() / lost:.2g} Hz for {lost:,.0f} s in all, which get no labels. A phone does "
            "that to save power, so let the app run in the background.",
        )


def warn_of_doubts(doubts: Iterable[ReadingWarning]) -> None:
    """Issue one InputWarning for each kind of ReadingWarning, however many recordings it is about."""
    messages = defaultdict(list)
    for kind, message in doubts:
        messages[kind].append(message)
    for first, *others in messages.values():
        _warn(first + f" `har-al inspect` lists {len(others):,} more like this." * bool(others))


def _some_seconds(recording: Recording) -> NDArray[np.float32]:
    """Sample whole seconds from throughout a recording, shaped (second, time, channel), or one shorter span."""
    lengths = [len(segment.samples) for segment in recording.segments]
    length = min(max(lengths), max(2, round(recording.rate)))
    step = sum(lengths) // (length * _SECONDS) + 1
    size, shape = step * length * (PIECE // (step * length) + 1), (-1, length, len(recording.channels))
    pieces = (  # A long recording is mapped from the disk anew for each, or all of it would end up in memory.
        one.samples[: count // length * length][at : at + size]
        for one, count in zip(recording.segments, lengths, strict=True)
        for at in range(0, count, size)
    )
    return np.concatenate([np.array(one.reshape(shape)[::step]) for one in pieces])


def _dead_axis(seconds: NDArray[np.float32]) -> int | None:
    """Find the one axis of a sensor that hardly changes, over the seconds in which both of the others move."""
    spreads = seconds.std(axis=1)
    moving = np.median(spreads, axis=1) > _MOVING
    if moving.sum() < 10:
        return None
    overall = seconds[moving].std(axis=(0, 1))
    return int(overall.argmin()) if overall.min() < _MOVING / 4 else None


def _is_flat_at(limit: float, seconds: NDArray[np.float32]) -> bool:
    """Whether samples near the limit often repeat, as clipped ones do and those at the top of a smooth peak don't."""
    near = np.abs(seconds[:, 1:]) > 0.95 * limit
    return bool(4 * (near & (np.abs(np.diff(seconds, axis=1)) < limit / 1000)).sum() > near.sum())


def _wrong_size_at_rest(seconds: NDArray[np.float32]) -> str | None:
    """Describe the problem and its fix if the magnitude at rest is not about 1 g. Still seconds are preferred."""
    means = np.einsum("sta->sa", seconds, dtype=np.float64) / seconds.shape[1]
    squares = np.einsum("sta,sta->s", seconds, seconds, dtype=np.float64) / seconds.shape[1]
    sizes = np.linalg.norm(means, axis=1)
    still = squares - sizes**2 < (0.05 * sizes) ** 2
    is_still = still.sum() >= max(3, len(sizes) / 20)
    low, size, high = quantiles(sizes[still] if is_still else sizes, 0.25, 0.5, 0.75)
    if (0.8 < size < 1.2) if is_still else (0.5 < size < 2):
        return None
    scales = SCALES["acc"]
    mistaken = (pair for pair in permutations(scales, 2) if abs(size * scales[pair[1]] / scales[pair[0]] - 1) < 0.15)
    units = next(mistaken, None)
    # A small size is right for acceleration without gravity. That varies, and is not just gravity in another unit.
    if size < 0.5 and not (high - low < 0.2 * size and (units or size > 0.2)):
        return None
    mend = (
        f"If it is in {units[1]} rather than {units[0]}, set --reading.acc_unit {units[1]}{_ALONE}"
        if units
        else _SET_THE_UNIT
    )
    return f"measures {size:.2g} g, where gravity gives 1. {mend}"


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=3)
