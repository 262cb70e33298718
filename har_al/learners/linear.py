"""Logistic regression, fitted to convergence in a few milliseconds by L-BFGS."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.blas import one_blas_thread
from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Identity
from har_al.learners.data import Examples, TrainingData, systematic_sample
from har_al.learners.lbfgs import Vector, minimise, on_host
from har_al.learners.network import Network
from har_al.learners.trainer import TrainerSettings

USUAL_CURVATURE = 0.002
"""A guess at p * (1 - p) for a fitted probability p. It affects the number of iterations, but not the minimum."""

EXAMPLES_PER_FEATURE = 4
"""The curvature is estimated from an evenly spaced sample of the examples, with this many for each feature."""


@torch.no_grad()
def logistic_regression(
    features: Tensor, labels: Tensor, weights: Tensor, prior: Tensor, penalty: float, guess: Tensor | None = None
) -> Tensor:
    """Return the coefficients, shaped (class, feature) like `prior`, that minimise

        sum(weights * cross-entropy) + penalty / 2 * |coefficients - prior|^2.

    L-BFGS begins at `guess`, or else at `prior`. It works in a basis where the features are whitened, which saves most
    of its iterations.
    """
    basis = _whitening(features, weights, penalty)
    vectors = basis, prior, prior * 0 if guess is None else guess - prior
    if not on_host(features):
        return _fitted(_cross_entropy(features, labels, weights, len(prior)), penalty, *vectors)
    from har_al.learners.linear_cpu import CrossEntropy  # Importing numba takes a while.

    loss = CrossEntropy(features.detach().numpy(), labels.numpy(), weights.detach().numpy(), len(prior))
    return torch.from_numpy(_fitted(loss, penalty, *(one.detach().numpy() for one in vectors)))


def _whitening(features: Tensor, weights: Tensor, penalty: float) -> Tensor:
    """The basis, a row each, in which the usual curvature is the same in all directions."""
    every, shares = max(1, len(features) // (EXAMPLES_PER_FEATURE * features.shape[1] + 100)), weights * USUAL_CURVATURE
    curvature = (features[::every].T @ (features[::every] * (every * shares[::every, None]))).double()
    diagonal = curvature.diagonal()
    if every > 1:  # The sample may miss the few examples in which a feature is large.
        diagonal.clamp_(min=shares @ features.square() / 2)
    diagonal.mul_(1 + 1e-4).add_(penalty)  # The factor keeps it positive definite in spite of rounding.
    identity = torch.eye(len(curvature), device=features.device)
    return torch.linalg.solve_triangular(torch.linalg.cholesky(curvature).float(), identity, upper=False)


@one_blas_thread()
def _fitted(
    loss: Callable[[Vector], tuple[Any, Vector]], penalty: float, basis: Vector, prior: Vector, first_shift: Vector
) -> Vector:
    def objective(point: Vector) -> tuple[Any, Vector]:
        shift = first_shift + point.reshape(prior.shape) @ basis
        value, gradient = loss(prior + shift)
        flat = shift.ravel()
        return value + penalty / 2 * (flat @ flat), ((gradient + penalty * shift) @ basis.T).ravel()

    return prior + first_shift + minimise(objective, prior.ravel() * 0).reshape(prior.shape) @ basis


def _cross_entropy(
    features: Tensor, labels: Tensor, weights: Tensor, n_classes: int
) -> Callable[[Tensor], tuple[Tensor, Tensor]]:
    """`linear_cpu.CrossEntropy` for any device."""
    targets = one_hot(labels, n_classes).T.contiguous() * weights  # (class, window)

    def loss(coefficients: Tensor) -> tuple[Tensor, Tensor]:
        log_probs = (coefficients @ features.T).log_softmax(dim=0)
        return -(targets * log_probs).sum(), log_probs.exp_().mul_(weights).sub_(targets) @ features

    return loss


def balanced(labels: Tensor, weights: Tensor, n_classes: int, strength: float) -> Tensor:
    """Shift weight toward rare classes, keeping the sum: not at all at strength 0, to equal class totals at 1.

    >>> balanced(torch.tensor([0, 0, 0, 1]), torch.ones(4), n_classes=2, strength=1)
    tensor([0.6667, 0.6667, 0.6667, 2.0000])
    """
    totals = weights @ one_hot(labels, n_classes).to(weights)
    shifted = weights / totals[labels] ** strength
    return shifted * weights.sum() / shifted.sum()


def _coefficients(network: Network) -> Tensor:
    return torch.column_stack([network.head.weight, network.head.bias])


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
            earlier = data.earlier_fit
            guess = _coefficients(earlier) if isinstance(earlier, Network) and self.continues(earlier) else None
            features = pad(data.inputs.index_select(0, ids), (0, 1), value=1)
            fitted = logistic_regression(features, labels, weights, _coefficients(network), self.penalty, guess)
            head.weight.copy_(fitted[:, :-1])
            head.bias.copy_(fitted[:, -1])
        return network.eval()

    def _drawn(self, examples: Examples) -> Examples:
        if not self.draw_by_weight:
            return examples.draw(self.max_pseudo_labels)
        drawn, weights = systematic_sample(examples.weights, self.max_pseudo_labels)
        return Examples(examples.ids[drawn], examples.labels[drawn], weights)
