"""L-BFGS for small convex problems, on which `torch.optim.LBFGS` spends more time in itself than in the objective."""

from collections import deque
from collections.abc import Callable, Sequence

import torch
from torch import Tensor

HISTORY, MAX_STEPS = 8, 200

_Update = tuple[Tensor, Tensor, float]
"""A step, the change of the gradient over it, and their inner product."""


def minimise(objective: Callable[[Tensor], tuple[float, Tensor]], start: Tensor, tolerance: float = 1e-4) -> Tensor:
    """The vector at which a convex `objective`, which returns its value and gradient, is lowest.

    It stops once the gradient promises less than `tolerance` from the next step.

    >>> minimise(lambda x: (float((x - 3).square().sum()), 2 * (x - 3)), torch.zeros(2))
    tensor([3., 3.])
    """
    point, (value, gradient) = start, objective(start)
    history: deque[_Update] = deque(maxlen=HISTORY)
    for _ in range(MAX_STEPS):
        step = _step(gradient, history)
        slope = float(gradient @ step)
        while -torch.inf < slope < -tolerance:
            new_value, new_gradient = objective(point + step)
            if new_value <= value + 1e-4 * slope:  # Armijo's condition.
                break
            step, slope = step / 2, slope / 2
        else:
            break
        change = new_gradient - gradient
        if (curvature := float(step @ change)) > 1e-10:
            history.append((step, change, curvature))
        point, value, gradient = point + step, new_value, new_gradient
    return point


def _step(gradient: Tensor, history: Sequence[_Update]) -> Tensor:
    """The quasi-Newton step, by the two-loop recursion. The first is against the gradient, and at most 1 long."""
    if not history:
        return -gradient / gradient.norm().clamp(min=1)
    result, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(float(step @ result) / curvature)
        result.sub_(change, alpha=shares[-1])
    _, change, curvature = history[-1]
    result *= curvature / float(change @ change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        result.add_(step, alpha=share - float(change @ result) / curvature)
    return result
