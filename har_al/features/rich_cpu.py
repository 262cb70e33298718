"""The steps of `Rich` that read every sample, compiled by numba. Each does a window's work while that is in the cache.

They give what the tensor functions of `rich` do, up to rounding. Those serve GPUs, gradients and exports.
"""

from functools import partial

import numpy as np
from numpy import float32

from har_al.signals.jit import compiled

_vectorised = partial(compiled, reorder=True)
_ROOT_OF_HALF = int(float32(0.5**0.5).view(np.int32))


@_vectorised
def derive(signals: np.ndarray, axes: np.ndarray, ups: np.ndarray, others: np.ndarray, series: np.ndarray) -> None:
    """Fill the start of each row of `series`, shaped (window, series, time), with `Rich`'s series in their order.

    Args:
        axes: Each sensor's three channels.
        ups: For each sensor, the number of its device's accelerometer, which may be its own, or else -1.
        others: The channels of no sensor.
    """
    length = signals.shape[2]
    means = np.empty(signals.shape[1], float32)
    for window in range(len(signals)):
        raw, out, row, change = signals[window], series[window], 0, series.shape[1] - 4 * len(axes)
        for channel in range(len(raw)):
            means[channel] = _mean(raw[channel], length)
        for sensor in range(len(axes)):
            for axis in range(3):
                source, moved, step = raw[axes[sensor, axis]], out[row + axis], out[change + axis]
                centre = means[axes[sensor, axis]] if ups[sensor] == sensor else float32(0)
                for at in range(length):
                    moved[at] = source[at] - centre
                step[0] = 0
                for at in range(length - 1):
                    step[at + 1] = moved[at + 1] - moved[at]
            _add_magnitude(out, row, length)
            _add_magnitude(out, change, length)
            if ups[sensor] >= 0:
                up = axes[ups[sensor]]
                _add_along_and_across(out, row, length, means[up[0]], means[up[1]], means[up[2]])
            row, change = row + (6 if ups[sensor] >= 0 else 4), change + 4
        for other in range(len(others)):
            for at in range(length):
                out[row + other, at] = raw[others[other], at]


@_vectorised
def _mean(values: np.ndarray, length: int) -> float32:
    total = float32(0)
    for at in range(length):
        total += values[at]
    return total / float32(length)


@_vectorised
def _add_magnitude(rows: np.ndarray, first: int, length: int) -> None:
    x, y, z, magnitude = rows[first], rows[first + 1], rows[first + 2], rows[first + 3]
    for at in range(length):
        magnitude[at] = np.sqrt(x[at] * x[at] + y[at] * y[at] + z[at] * z[at])


@compiled
def _add_along_and_across(rows: np.ndarray, first: int, length: int, a: float32, b: float32, c: float32) -> None:
    x, y, z, along, across = rows[first], rows[first + 1], rows[first + 2], rows[first + 4], rows[first + 5]
    size = max(np.sqrt(a * a + b * b + c * c), float32(1e-12))
    a, b, c = a / size, b / size, c / size
    for at in range(length):
        along[at] = part = x[at] * a + y[at] * b + z[at] * c
        across[at] = np.sqrt((x[at] - part * a) ** 2 + (y[at] - part * b) ** 2 + (z[at] - part * c) ** 2)


@_vectorised
def standardise(series: np.ndarray, length: int, floor: float, found: np.ndarray) -> None:
    """Standardise the start of each row in place. `found` gets its former spread, and its third and fourth moments."""
    for row in range(len(series)):
        values = series[row]
        mean, second, third, fourth = _mean(values, length), float32(0), float32(0), float32(0)
        for at in range(length):
            values[at] -= mean
            second += values[at] * values[at]
        spread = np.sqrt(second / float32(length) + float32(floor**2))
        factor = float32(1) / spread
        for at in range(length):
            values[at] = value = values[at] * factor
            third += value * value * value
            fourth += value * value * value * value
        found[row, 0], found[row, 1], found[row, 2] = spread, third / length, fourth / length


@_vectorised
def couple(standard: np.ndarray, count: int, length: int, found: np.ndarray) -> None:
    """Fill `found` with the `coupling` of each window's first `count` series."""
    pairs, sizes = count * (count - 1) // 2, np.empty(count, float32)
    for window in range(len(standard)):
        rows, pair = standard[window], 0
        for row in range(1, count):
            values, total = rows[row], float32(0)
            for at in range(length - 1):
                total += (values[at + 1] - values[at]) ** 2
            sizes[row] = np.sqrt(total / (length - 1) + 1e-6)
        for first in range(count):
            for second in range(first + 1, count):
                one, other, product, lead = rows[first], rows[second], float32(0), float32(0)
                for at in range(length):
                    product += one[at] * other[at]
                for at in range(length - 1):
                    lead += (one[at + 1] + one[at]) * (other[at + 1] - other[at])
                found[window, pair], found[window, pairs + pair] = product / length, lead / (2 * sizes[second] * length)
                pair += 1


@_vectorised
def power_shares(spectra: np.ndarray, floor: float, shares: np.ndarray, entropies: np.ndarray) -> None:
    """Find each frequency's share of the power under a Hann window, with `floor` added, and the shares' entropy.

    The `spectra`, as pairs of floats, are of series that were padded to twice their length. Every second frequency is
    then one of the series' own, and the Hann window is a difference of three neighbours among those.
    """
    length, count = spectra.shape[1] // 2 - 1, shares.shape[1]
    real, imaginary, scale = np.empty(count + 2, float32), np.empty(count + 2, float32), float32(0.25 / length) ** 2
    for row in range(len(spectra)):
        values, out, total = spectra[row], shares[row], float32(0)
        for at in range(count + 1):
            real[at], imaginary[at] = values[4 * at], values[4 * at + 1]
        real[-1], imaginary[-1] = real[length - count - 1], -imaginary[length - count - 1]
        for at in range(count):
            x = real[at + 1] + real[at + 1] - real[at] - real[at + 2]
            y = imaginary[at + 1] + imaginary[at + 1] - imaginary[at] - imaginary[at + 2]
            out[at] = power = (x * x + y * y) * scale + float32(floor)
            total += power
        factor, entropy = float32(1) / total, float32(0)
        for at in range(count):
            out[at] = share = out[at] * factor
            entropy -= share * _log(share)
        entropies[row] = entropy


@compiled
def _log(value: float32) -> float32:
    """The logarithm of a positive number, from its exponent and a series, which unlike `np.log` can be vectorised."""
    bits = float32(value).view(np.int32)
    exponent = np.int32(bits - _ROOT_OF_HALF) >> 23
    rest = np.int32(bits - (exponent << 23)).view(float32)
    x = (rest - float32(1)) / (rest + float32(1))
    series = float32(2) + x * x * (float32(2 / 3) + x * x * (float32(2 / 5) + x * x * float32(2 / 7)))
    return x * series + float32(np.int32(exponent)) * float32(np.log(2))


@_vectorised
def square(spectra: np.ndarray) -> None:
    """Replace each of a flat array's complex numbers, given as pairs of floats, with its squared magnitude."""
    for at in range(len(spectra) // 2):
        spectra[2 * at], spectra[2 * at + 1] = spectra[2 * at] ** 2 + spectra[2 * at + 1] ** 2, 0


@_vectorised
def measure(
    signals: np.ndarray, axes: np.ndarray, covariances: np.ndarray, drifts: np.ndarray, forces: np.ndarray
) -> None:
    """For one sensor, find each window's covariance, the variances of its axes' integrals, and its mean magnitude."""
    length = signals.shape[2]
    centred, integral = np.empty((3, length), float32), np.empty((3, length), float32)
    for window in range(len(signals)):
        x, y, z, total = signals[window, axes[0]], signals[window, axes[1]], signals[window, axes[2]], float32(0)
        for at in range(length):
            total += np.sqrt(x[at] * x[at] + y[at] * y[at] + z[at] * z[at])
        forces[window] = total / length
        for axis in range(3):
            values = signals[window, axes[axis]]
            mean = _mean(values, length)
            for at in range(length):
                centred[axis, at] = values[at] - mean
        a = b = c = float32(0)
        for at in range(length):
            a, b, c = a + centred[0, at], b + centred[1, at], c + centred[2, at]
            integral[0, at], integral[1, at], integral[2, at] = a, b, c
        for axis in range(3):
            mean, total = _mean(integral[axis], length), float32(0)
            for at in range(length):
                total += (integral[axis, at] - mean) ** 2
            drifts[window, axis] = total / float32(length) ** 3
            for other in range(axis + 1):
                total = float32(0)
                for at in range(length):
                    total += centred[axis, at] * centred[other, at]
                covariances[window, axis, other] = covariances[window, other, axis] = total / length
