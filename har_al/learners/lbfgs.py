"""L-BFGS for small problems, on which `torch.optim.LBFGS` spends more time in itself than in the objective."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor

HISTORY, MAX_EVALUATIONS = 24, 250

CHECK_EVERY = 8
"""Evaluations between two tests for the end on an accelerator, where each test makes the host wait for the device."""

Vector = TypeVar("Vector", np.ndarray, Tensor)


def on_host(values: np.ndarray | Tensor) -> bool:
    return isinstance(values, np.ndarray) or values.is_cpu


def minimise(objective: Callable[[Vector], tuple[Any, Vector]], start: Vector, tolerance: float = 1e-4) -> Vector:
    """Minimise a convex `objective`, which returns its value and gradient, from the vector `start`.

    It stops once the decrease that the gradient predicts for the next step is below `tolerance`. Vectors may be
    NumPy's, whose calls cost less, or tensors. Those stay on their device, since no step branches on a value.

    >>> minimise(lambda x: (float((x - 3) @ (x - 3)), 2 * (x - 3)), np.zeros(2))
    array([3., 3.])
    """
    where, check_every = _where(start), 1 if on_host(start) else CHECK_EVERY
    point, (value, gradient), inverse_hessian = start, objective(start), _InverseHessian(start)
    length = (gradient @ gradient) ** 0.5
    step = -gradient / where(length > 1, length, 1)
    for count in range(MAX_EVALUATIONS):
        slope = gradient @ step
        is_going = (-np.inf < slope) & (slope < -tolerance)
        if count % check_every == 0 and not is_going:
            break
        new_value, new_gradient = objective(moved := point + step)
        accepted = is_going & (new_value <= value + 1e-4 * slope)  # Armijo's condition.
        new_gradient = where(accepted, new_gradient, gradient)
        inverse_hessian.update(step, new_gradient - gradient)
        point, value, gradient = where(accepted, moved, point), where(accepted, new_value, value), new_gradient
        step = where(accepted, inverse_hessian.times(-gradient), step / 2)
    return point


def _where(like: np.ndarray | Tensor) -> Callable[[Any, Any, Any], Any]:
    return torch.where if isinstance(like, Tensor) else lambda condition, then, other: then if condition else other


class _InverseHessian:
    """The estimate from the latest steps and the gradient's changes over them, as a few matrix products.

    This is the compact form of the two-loop recursion (Byrd, Nocedal and Schnabel 1994). `inverse` is that of the
    triangular matrix of the products of each step with its own change and all later ones.
    """

    def __init__(self, like: Any) -> None:
        zeros = like.new_zeros if isinstance(like, Tensor) else lambda shape: np.zeros(shape, like.dtype)
        self.steps, self.changes = zeros((2, HISTORY, len(like)))
        self.inverse, self.curvatures = zeros((HISTORY, HISTORY)), zeros(HISTORY)
        self.scale, self.count, self.where = zeros(()) + 1, 0, _where(like)

    def update(self, step: Any, change: Any) -> None:
        """Replace the oldest pair. One without positive curvature gets no weight."""
        row, self.count = self.count % HISTORY, self.count + 1
        self.steps[row], self.changes[row] = step, change
        products = self.steps @ change
        self.curvatures[row] = curvature = products[row]
        is_convex = curvature > 1e-10
        weight = is_convex / self.where(is_convex, curvature, curvature * 0 + 1)
        self.inverse[row] = self.inverse[:, row] = 0
        self.inverse[:, row] = self.inverse @ products * -weight
        self.inverse[row, row] = weight
        self.scale = self.where(is_convex, curvature / (change @ change + 1e-30), self.scale)

    def times(self, vector: Any) -> Any:
        shares = self.inverse @ (self.steps @ vector)
        rest = (vector - shares @ self.changes) * self.scale
        return rest + (self.curvatures * shares - self.changes @ rest) @ self.inverse @ self.steps
