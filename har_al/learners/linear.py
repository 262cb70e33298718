"""Logistic regression, fitted to convergence in a few milliseconds by a lightweight L-BFGS."""

import copy
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Identity
from har_al.learners.data import Examples, TrainingData, systematic_sample
from har_al.learners.network import Network
from har_al.learners.trainer import TrainerSettings

USUAL_CURVATURE = 0.002
"""A guess at p * (1 - p) for a fitted probability p. It affects the number of iterations, but not the minimum."""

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


@torch.no_grad()
def logistic_regression(features: Tensor, labels: Tensor, weights: Tensor, prior: Tensor, penalty: float) -> Tensor:
    """Return the coefficients, shaped (class, feature) like `prior`, that minimise

        sum(weights * cross-entropy) + penalty / 2 * |coefficients - prior|^2.

    L-BFGS works in a basis where the features are whitened, which saves most of its iterations.
    """
    curvature = (features.T @ (features * weights[:, None])).double() * USUAL_CURVATURE
    curvature.diagonal().mul_(1 + 1e-4).add_(penalty)  # The factor keeps it positive definite in spite of rounding.
    identity = torch.eye(len(curvature), dtype=torch.float64, device=features.device)
    basis = torch.linalg.solve_triangular(torch.linalg.cholesky(curvature), identity, upper=False).float()
    targets, offset = one_hot(labels, len(prior)).T.contiguous() * weights, prior @ features.T  # (class, window)

    def shift_at(point: np.ndarray) -> Tensor:
        return torch.from_numpy(point.reshape(prior.shape)).to(basis.device) @ basis

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        shift = shift_at(point)
        log_probs = torch.addmm(offset, shift, features.T).log_softmax(dim=0)
        loss = penalty / 2 * float(shift.norm()) ** 2 - float((targets * log_probs).sum())
        gradient = torch.addmm(shift, log_probs.exp_().mul_(weights).sub_(targets), features, beta=penalty)
        return loss, (gradient @ basis.T).cpu().numpy().ravel()

    return prior + shift_at(minimise(objective, np.zeros(prior.numel(), np.float32)))


def balanced(labels: Tensor, weights: Tensor, n_classes: int, strength: float) -> Tensor:
    """Shift weight toward rare classes, keeping the sum: not at all at strength 0, to equal class totals at 1.

    >>> balanced(torch.tensor([0, 0, 0, 1]), torch.ones(4), n_classes=2, strength=1)
    tensor([0.6667, 0.6667, 0.6667, 2.0000])
    """
    totals = weights @ one_hot(labels, n_classes).to(weights)
    shifted = weights / totals[labels] ** strength
    return shifted * weights.sum() / shifted.sum()


@dataclass(frozen=True)
class Linear(Learner):
    """A linear head on the representation. From a checkpoint, it is regularised toward that head instead of zero.

    Args:
        penalty: The strength of the L2 penalty, against a loss in which each answer weighs 1.
        balance: How far to make up for rare classes, from 0 (not at all) to 1 (every class weighs the same).
        max_pseudo_labels: With more pseudo-labels than this, a reweighted random sample of this size is used.
        draw_by_weight: Draw that sample in proportion to their weights, which keeps the few that weigh much.
    """

    penalty: float = 0.03
    balance: float = 0.25
    max_pseudo_labels: int = 4000
    draw_by_weight: bool = False

    def __post_init__(self) -> None:
        require(self.penalty > 0, f"learner.penalty must be above 0, not {self.penalty}.")
        require(0 <= self.balance <= 1, f"learner.balance must be from 0 to 1, not {self.balance}.")
        require(self.max_pseudo_labels > 0, "learner.max_pseudo_labels must be above 0.")

    def continues(self, start: Classifier) -> bool:
        return isinstance(start, Network) and isinstance(start.body, Identity)

    @torch.no_grad()
    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Network:
        if isinstance(start, Network):
            network = copy.deepcopy(start)
        else:
            network = Network(Identity(data.inputs.shape[1]), data.n_classes)
        head = network.to(data.inputs.device).head
        ids, labels, weights = data.labelled.plus(self._drawn(data.pseudo_labelled))
        if len(ids):
            weights = balanced(labels, weights, data.n_classes, self.balance)
            prior = torch.column_stack([head.weight, head.bias])
            features = pad(data.inputs.index_select(0, ids), (0, 1), value=1)
            fitted = logistic_regression(features, labels, weights, prior, self.penalty)
            head.weight.copy_(fitted[:, :-1])
            head.bias.copy_(fitted[:, -1])
        return network.eval()

    def _drawn(self, examples: Examples) -> Examples:
        if not self.draw_by_weight:
            return examples.draw(self.max_pseudo_labels)
        drawn, weights = systematic_sample(examples.weights, self.max_pseudo_labels)
        return Examples(examples.ids[drawn], examples.labels[drawn], weights)
