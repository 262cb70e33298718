"""The loss and gradient of a linear classifier on a CPU, compiled by numba.

BLAS is slow on products with only a few classes. Here a tile of windows is used for both products while it is in the
cache, and each inner loop runs along its windows for four features and two classes at once.
"""

from functools import partial

import numpy as np

from har_al.signals.jit import compiled

TILE = 384
"""The most windows in a tile."""


class CrossEntropy:
    """`sum(weights * cross-entropy)` and its gradient, as a function of coefficients shaped (class, feature)."""

    def __init__(self, features: np.ndarray, labels: np.ndarray, weights: np.ndarray, n_classes: int) -> None:
        count, width = features.shape
        tiles = count // TILE + 1
        length = _rounded_up(-(-count // tiles), 32)
        self._tiles = np.zeros((tiles, _rounded_up(width, 4), length), np.float32)
        self._labels, self._weights = np.zeros((tiles, length), np.int64), np.zeros((tiles, length), np.float32)
        self._labels.ravel()[:count], self._weights.ravel()[:count] = labels, weights
        _transpose(np.ascontiguousarray(features, np.float32), self._tiles)
        self._coefficients = np.zeros((_rounded_up(n_classes, 2), _rounded_up(width, 4)), np.float32)
        self._used = np.s_[:n_classes, :width]
        if count and not 0 <= labels.min() <= labels.max() < n_classes:  # Compiled code doesn't check bounds.
            raise ValueError(f"Labels run from 0 to {n_classes - 1}.")

    def __call__(self, coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        self._coefficients[self._used], gradient = coefficients, np.zeros(self._coefficients.shape, np.float32)
        loss = _evaluate(self._tiles, self._labels, self._weights, self._coefficients, len(coefficients), gradient)
        return loss, gradient[self._used]


def _rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


@compiled
def _transpose(features: np.ndarray, tiles: np.ndarray) -> None:
    length = tiles.shape[2]
    for first in range(0, len(features), 16):
        rows, tile, place = features[first : first + 16], tiles[first // length], first % length
        for feature in range(features.shape[1]):
            into = tile[feature, place:]
            for row in range(len(rows)):
                into[row] = rows[row, feature]


@compiled
def _evaluate(
    tiles: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    coefficients: np.ndarray,
    n_classes: int,
    gradient: np.ndarray,
) -> float:
    scores, loss = np.empty((len(coefficients), tiles.shape[2]), np.float32), 0.0
    for tile in range(len(tiles)):
        _logits(tiles[tile], coefficients, scores)
        loss += _to_errors(scores, n_classes, labels[tile], weights[tile])
        _add_gradient(tiles[tile], scores, gradient)
    return loss


@compiled
def _logits(x: np.ndarray, coefficients: np.ndarray, logits: np.ndarray) -> None:
    logits.fill(0)
    for f in range(0, len(x), 4):
        for c in range(0, len(logits), 2):
            a0, a1, a2, a3 = coefficients[c, f], coefficients[c, f + 1], coefficients[c, f + 2], coefficients[c, f + 3]
            d = c + 1
            b0, b1, b2, b3 = coefficients[d, f], coefficients[d, f + 1], coefficients[d, f + 2], coefficients[d, f + 3]
            for i in range(x.shape[1]):
                x0, x1, x2, x3 = x[f, i], x[f + 1, i], x[f + 2, i], x[f + 3, i]
                logits[c, i] = logits[c, i] + a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
                logits[d, i] = logits[d, i] + b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3


@compiled
def _to_errors(scores: np.ndarray, n_classes: int, labels: np.ndarray, weights: np.ndarray) -> float:
    """Replace logits, shaped (class, window), by the loss's derivatives with respect to them. Returns the loss."""
    length, loss = len(labels), 0.0
    highest, totals = scores[0].copy(), np.zeros(length, np.float32)
    for c in range(1, n_classes):
        for i in range(length):
            highest[i] = max(highest[i], scores[c, i])
    for i in range(length):
        loss += weights[i] * (highest[i] - scores[labels[i], i])
    for c in range(n_classes):
        for i in range(length):
            scores[c, i] = _exp(scores[c, i] - highest[i])
            totals[i] += scores[c, i]
    for c in range(n_classes):
        for i in range(length):
            scores[c, i] *= weights[i] / totals[i]
    for i in range(length):
        loss += weights[i] * np.log(totals[i])
        scores[labels[i], i] -= weights[i]
    return loss


@compiled
def _exp(power: np.float32) -> np.float32:
    """The exponential of a power up to 0, to five digits. Unlike a call to the C library, it can be vectorised."""
    small, one = max(power, np.float32(-20)) * np.float32(1 / 32), np.float32(1)
    result = one
    for order in range(7, 0, -1):
        result = one + result * (small * np.float32(1 / order))
    for _ in range(5):
        result *= result
    return result


@partial(compiled, reorder=True)
def _add_gradient(x: np.ndarray, errors: np.ndarray, gradient: np.ndarray) -> None:
    for f in range(0, len(x), 4):
        for c in range(0, len(errors), 2):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
            for i in range(x.shape[1]):
                x0, x1, x2, x3, a, b = x[f, i], x[f + 1, i], x[f + 2, i], x[f + 3, i], errors[c, i], errors[c + 1, i]
                a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
                b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
            for at, (of_first, of_second) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                gradient[c, f + at] += of_first
                gradient[c + 1, f + at] += of_second
