"""Run a trained `ResNet` on a CPU with half of the multiplications, by Winograd's minimal filtering F(4, 3).

Four outputs of a filter with three taps take six products instead of twelve. A filter with
five taps and a stride of two has three taps on the even and odd samples side by side. Values are shaped (time, window,
channel), so that each transform is one long loop. numba is slow to import, so import this late.
"""

from typing import NamedTuple, Self

import numpy as np
import torch
from numpy import float32
from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm

from har_al.learners.backbones.base import with_movement
from har_al.learners.backbones.resnet import ResNet
from har_al.signals.jit import compiled

_WINDOWS = 128  # At a time, so that their values stay in the cache.
_FILTER_TRANSFORM = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]], "f") / 24


class _Layer(NamedTuple):
    """A convolution and its BatchNorm. `filters` are shaped (product, input, output); `bias` repeats by window."""

    filters: Tensor
    bias: np.ndarray
    stride: int

    @classmethod
    def of(cls, convolution: nn.Conv2d, norm: _BatchNorm) -> Self:
        (scale, shift), stride = _affine(norm), convolution.stride[1]
        filters = np.empty((6, stride * convolution.in_channels, len(scale)), float32)
        _transform_filters(convolution.weight.detach()[:, :, 0].contiguous().numpy(), scale, filters)
        return cls(torch.from_numpy(filters), np.tile(shift, _WINDOWS), stride)

    def __call__(self, values: np.ndarray, residual: np.ndarray | None = None) -> np.ndarray:
        """Apply the layer, add the `residual`, and set negative values to zero."""
        steps, windows, width = -(-len(values) // self.stride), values.shape[1], self.filters.shape[2]
        tiles = np.empty((6, -(-steps // 4), windows * self.filters.shape[1]), float32)
        _transform_inputs(_paired(values) if self.stride == 2 else values.reshape(steps, -1), tiles)
        products = torch.bmm(torch.from_numpy(tiles).view(6, -1, self.filters.shape[1]), self.filters).numpy()
        result = np.empty((steps, windows * width), float32)
        added = result[:0] if residual is None else residual.reshape(steps, -1)
        _transform_outputs(products.reshape(6, -1, windows * width), self.bias, added, result)
        return result.reshape(steps, windows, width)


def sequence(network: ResNet, signals: Tensor) -> Tensor:
    """What `network.sequence` gives in evaluation mode, up to rounding. Its `kernel` must be 3, and `blocks` 1."""
    first, *norms = (one for one in network.modules() if isinstance(one, _BatchNorm))
    convolutions = (one for one in network.modules() if isinstance(one, nn.Conv2d))
    stem, *layers = map(_Layer.of, convolutions, norms)
    (scale, shift), inputs, found = _affine(first), with_movement(signals).contiguous().numpy(), []
    for at in range(0, len(inputs), _WINDOWS):
        values = stem(_by_time(inputs[at : at + _WINDOWS], scale, shift))
        for halving, inner, outer in zip(layers[::3], layers[1::3], layers[2::3], strict=True):
            values = halving(values)
            values = outer(inner(values), values)
        found.append(values)
    return torch.from_numpy(np.concatenate(found, axis=1)).permute(1, 2, 0)


def _affine(norm: _BatchNorm) -> tuple[np.ndarray, np.ndarray]:
    """The scale and shift that a BatchNorm applies in evaluation mode."""
    values = {name: tensor.numpy() for name, tensor in norm.state_dict().items()}
    scale = values.get("weight", 1) / np.sqrt(values["running_var"] + float32(norm.eps))
    return scale, values.get("bias", 0) - values["running_mean"] * scale


@compiled
def _by_time(signals: np.ndarray, scale: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Scale and shift each channel of (window, channel, time), and put time first."""
    windows, channels, steps = signals.shape
    values = np.empty((steps, windows, channels), float32)
    for window in range(windows):
        for step in range(steps):
            for channel in range(channels):
                values[step, window, channel] = signals[window, channel, step] * scale[channel] + shift[channel]
    return values


@compiled
def _transform_filters(weights: np.ndarray, scale: np.ndarray, filters: np.ndarray) -> None:
    """Fill `filters` from `weights` shaped (output, input, tap), with each output scaled."""
    outputs, inputs, length = weights.shape
    stride, taps = filters.shape[1] // inputs, np.zeros((6, outputs), float32)
    for channel in range(inputs):
        for output in range(outputs):
            for tap in range(length):
                taps[tap, output] = weights[output, channel, tap] * scale[output]
        for phase in range(stride):
            for product, (a, b, c) in enumerate(_FILTER_TRANSFORM):
                first, middle, last = taps[phase], taps[phase + stride], taps[phase + 2 * stride]
                out = filters[product, phase * inputs + channel]
                for at in range(outputs):
                    out[at] = a * first[at] + b * middle[at] + c * last[at]


@compiled
def _paired(values: np.ndarray) -> np.ndarray:
    """Put each even step's channels beside those of the next step, with zeros after the end."""
    steps, windows, width = values.shape
    pairs = np.empty((-(-steps // 2), windows, 2, width), float32)
    pairs[-1] = 0
    for step in range(steps):
        for window in range(windows):
            source, target = values[step, window], pairs[step // 2, window, step % 2]
            for at in range(width):
                target[at] = source[at]
    return pairs.reshape(len(pairs), -1)


@compiled
def _transform_inputs(values: np.ndarray, tiles: np.ndarray) -> None:
    """Fill `tiles`, shaped (product, tile, value), from six steps each. Beyond the ends there are zeros."""
    zeros, two, four, five = np.zeros(values.shape[1], float32), float32(2), float32(4), float32(5)
    for tile in range(tiles.shape[1]):
        a, b, c, d, e, f = [values[at] if 0 <= at < len(values) else zeros for at in range(4 * tile - 1, 4 * tile + 5)]
        u, v, w, x, y, z = [tiles[product, tile] for product in range(6)]
        for at in range(len(zeros)):
            u[at] = four * a[at] - five * c[at] + e[at]
        for at in range(len(zeros)):
            even, odd = e[at] - four * c[at], d[at] - four * b[at]
            near, far = e[at] - c[at], two * (d[at] - b[at])
            v[at], w[at], x[at], y[at] = even + odd, even - odd, near + far, near - far
        for at in range(len(zeros)):
            z[at] = four * b[at] - five * d[at] + f[at]


@compiled
def _transform_outputs(products: np.ndarray, bias: np.ndarray, added: np.ndarray, result: np.ndarray) -> None:
    """Fill `result` with four steps from each tile's six products, plus `bias` and any `added`, and rectify it."""
    count, zero = result.shape[1], float32(0)
    zeros = np.zeros(count, float32)
    for tile in range(products.shape[1]):
        a, b, c, d, e, f = [products[product, tile] for product in range(6)]
        for step in range(4 * tile, min(4 * tile + 4, len(result))):
            out, more, power = result[step], added[step] if len(added) else zeros, step % 4
            sign, weight = float32((-1) ** power), float32(2**power)
            end = a if power == 0 else f if power == 3 else zeros
            for at in range(count):
                value = end[at] + b[at] + sign * c[at] + weight * (d[at] + sign * e[at]) + bias[at] + more[at]
                out[at] = zero if value < zero else value
