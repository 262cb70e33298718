"""Resampling by a simple fraction as a product with a banded matrix, which BLAS computes faster than any filter."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]

_LARGEST_TERM = 32
_MOST_REACH = 500  # Samples at the lower rate.
_NEGLIGIBLE = 1e-7  # The sum of the weights that are left out: below the rounding of float32.
_SIDE = 3  # Blocks of input on each side of the one that a block of output lies in.


@dataclass(frozen=True, eq=False)
class BandedMatrix:
    """The weights of a linear resampler, away from the ends of a signal.

    Attributes:
        blocks: Shaped (block, input, output): the weights of consecutive blocks of input in one block of output.
    """

    blocks: Samples

    @classmethod
    def of(cls, resample: Callable[[Samples], Samples], ratio: Fraction) -> Self | None:
        """Measure a resampler's response to impulses. None if `ratio` is not simple, or the response is long."""
        up, down = ratio.as_integer_ratio()
        if max(up, down) > _LARGEST_TERM:
            return None
        most = math.ceil(_MOST_REACH / min(up, down))  # In periods, each of `down` inputs and `up` outputs.
        impulses = np.zeros((4 * most + 1, down, down), np.float32)
        impulses[2 * most] = np.eye(down)
        responses = resample(impulses.reshape(-1, down)).reshape(-1, up, down)
        tails = np.abs(responses).sum(axis=(1, 2))[::-1].cumsum()[::-1] / up
        if (reach := np.count_nonzero(tails[2 * most :] > _NEGLIGIBLE)) > most:
            return None
        size = math.ceil(reach / _SIDE)
        lags = np.arange(size) - np.arange(-_SIDE * size, (_SIDE + 1) * size)[:, None]
        weights = responses[2 * most + lags].transpose(0, 3, 1, 2)
        weights = np.where(np.abs(weights) > _NEGLIGIBLE**2, weights, 0)  # Subnormal numbers would be slow.
        return cls(np.ascontiguousarray(weights).reshape(-1, size * down, size * up))

    def inner(self, length: int) -> range:
        """The outputs that are far enough from the ends of a signal of this length."""
        _, inputs, outputs = self.blocks.shape
        count = length // inputs
        return range(_SIDE * outputs, (count - _SIDE) * outputs) if count > 2 * _SIDE else range(0)

    def __call__(self, samples: Samples, wanted: range) -> Samples:
        """Compute some of the `inner` outputs from samples shaped (time, channel)."""
        _, inputs, outputs = self.blocks.shape
        first, stop = wanted.start // outputs, math.ceil(wanted.stop / outputs)
        result = np.empty(((stop - first) * outputs, samples.shape[1]), np.float32)
        for channel, values in enumerate(samples[(first - _SIDE) * inputs : (stop + _SIDE) * inputs].T):
            rows = (values - values[0]).reshape(-1, inputs)  # A constant stays exact, and an offset costs no precision.
            total = sum(rows[at : at + stop - first] @ block for at, block in enumerate(self.blocks))
            result[:, channel] = np.ravel(total) + values[0]
        return result[wanted.start - first * outputs :][: len(wanted)]
