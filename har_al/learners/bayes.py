"""Gaussian naive Bayes, which learns from unlabelled windows by expectation-maximisation."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.data import TrainingData
from har_al.learners.linear import Linear
from har_al.learners.trainer import TrainerSettings

TOLERANCE = 1e-4
"""EM has converged when a step moves no more than this share of the unlabelled windows to another class."""


class Gaussians(Classifier):
    """A Gaussian naive Bayes model: class priors, and means and variances shaped (class, feature), in float64."""

    def __init__(self, priors: Tensor, means: Tensor, variances: Tensor) -> None:
        super().__init__()
        self.priors, self.means, self.variances = priors, means, variances

    def forward(self, inputs: Tensor) -> Tensor:
        return self.posteriors(_with_squares(inputs)).float()

    def posteriors(self, powers: Tensor) -> Tensor:
        """Compute class probabilities from the features and their squares, in which a log-Gaussian is linear."""
        slopes = torch.cat([self.means / self.variances, -0.5 / self.variances], dim=1)
        offsets = self.priors.log() - (self.means.square() / self.variances + self.variances.log()).sum(dim=1) / 2
        return (powers @ slopes.T.to(powers.device) + offsets.to(powers.device)).softmax(dim=1)


def _with_squares(inputs: Tensor) -> Tensor:
    return torch.cat([inputs.double(), inputs.double().square()], dim=1)


@torch.no_grad()
def expectation_maximisation(
    labelled: Tensor, shares: Tensor, unlabelled: Tensor, ridge: float, steps: int
) -> Gaussians:
    """Fit Gaussian naive Bayes by EM to unlabelled windows and to labelled ones, whose class weights are `shares`.

    `ridge` times a feature's variance over all these windows is added to its variance in every class.
    """
    overall = torch.cat([labelled, unlabelled]).double().var(dim=0, correction=0)
    floor = ridge * torch.where(overall > 1e-12, overall, 1)

    def maximise(counts: Tensor, sums: Tensor) -> Gaussians:
        means, squares = (sums / counts.clamp(min=1e-12)[:, None]).chunk(2, dim=1)
        return Gaussians(counts / counts.sum(), means, (squares - means.square()).clamp(min=0) + floor)

    counts, sums, powers = shares.sum(dim=0), shares.T @ _with_squares(labelled), _with_squares(unlabelled)
    model, before = maximise(counts, sums), powers.new_zeros(())
    for _ in range(steps):
        posteriors = model.posteriors(powers)
        model = maximise(counts + posteriors.sum(dim=0), sums + posteriors.T @ powers)
        if (posteriors - before).abs().sum() / 2 <= TOLERANCE * len(powers):
            break
        before = posteriors
    return model


@dataclass(frozen=True)
class NaiveBayesEM(Learner):
    """Gaussian naive Bayes, fitted to the unlabelled pool too. A labelled window never changes its class.

    Args:
        steps: The most steps of expectation-maximisation; 0 leaves the unlabelled windows' classes unused.
        ridge: The share of a feature's overall variance that is added in each class, as a few examples understate it.
    """

    steps: int = 100
    ridge: float = 0.01

    def __post_init__(self) -> None:
        require(self.steps >= 0, f"learner.steps can't be negative, as {self.steps} is.")
        require(self.ridge > 0, f"learner.ridge must be above 0, not {self.ridge}.")

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        ids, labels, weights = data.examples()
        if not len(ids):
            return Linear().fit(data, trainer)
        shares = one_hot(labels, data.n_classes) * weights.double()[:, None]
        return expectation_maximisation(data.inputs[ids], shares, data.inputs[data.unlabelled], self.ridge, self.steps)
