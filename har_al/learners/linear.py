"""Logistic regression, fitted to convergence in a few milliseconds by a lightweight L-BFGS."""

import copy
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Identity
from har_al.learners.data import Examples, TrainingData
from har_al.learners.lbfgs import minimise
from har_al.learners.network import Network
from har_al.learners.sampling import systematic_sample
from har_al.learners.trainer import TrainerSettings

USUAL_CURVATURE = 0.002
"""A guess at p * (1 - p) for a fitted probability p. It affects the number of iterations, but not the minimum."""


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
