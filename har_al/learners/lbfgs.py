"""L-BFGS for small convex problems, on which `torch.optim.LBFGS` spends more time in itself than in the objective.

Its vectors are short, so they are NumPy's, whose calls cost less. The objective may do its own work on any device.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

HISTORY, MAX_STEPS = 8, 200

_Update = tuple[np.ndarray, np.ndarray, float]
"""An entry of the L-BFGS history: a step, the change of the gradient over it, and their inner product."""


def minimise(
    objective: Callable[[np.ndarray], tuple[float, np.ndarray]], start: np.ndarray, tolerance: float = 1e-4
) -> np.ndarray:
    """Minimise a convex `objective`, which returns its value and gradient, by L-BFGS from the vector `start`.

    It stops once the decrease that the gradient predicts for the next step is below `tolerance`. On small problems,
    `torch.optim.LBFGS` spends more time in itself than in the objective. The vectors are short, so they are NumPy's,
    whose calls cost less. The objective may do its own work on any device.

    >>> minimise(lambda x: (float((x - 3) @ (x - 3)), 2 * (x - 3)), np.zeros(2))
    array([3., 3.])
    """
    point, (value, gradient) = start, objective(start)
    history: deque[_Update] = deque(maxlen=HISTORY)
    for _ in range(MAX_STEPS):
        step = _step(gradient, history)
        slope = float(gradient @ step)
        while -np.inf < slope < -tolerance:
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


def _step(gradient: np.ndarray, history: Sequence[_Update]) -> np.ndarray:
    """Compute the L-BFGS step by the two-loop recursion. The first is against the gradient, and at most 1 long."""
    if not history:
        return -gradient / max(1.0, float(np.linalg.norm(gradient)))
    result, shares = -gradient, []
    for step, change, curvature in reversed(history):
        shares.append(float(step @ result) / curvature)
        result -= shares[-1] * change
    _, change, curvature = history[-1]
    result *= curvature / float(change @ change)
    for (step, change, curvature), share in zip(history, reversed(shares), strict=True):
        result += (share - float(change @ result) / curvature) * step
    return result
