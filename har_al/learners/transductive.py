"""A support vector machine whose boundary also keeps clear of unlabelled windows."""

from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.svm import LinearSVC

from har_al.errors import require
from har_al.learners.base import Classifier, Learner
from har_al.learners.bodies import Identity
from har_al.learners.data import TrainingData
from har_al.learners.linear import Linear
from har_al.learners.network import Network
from har_al.learners.trainer import TrainerSettings

STAGES = (0.001, 0.01, 0.1, 1.0)
"""The factors by which the unlabelled windows' weight is phased in, so that early guesses can be undone."""

MAX_SWITCHES = 5
UNSEEN = -1000.0
"""The score of a class without examples: far below any other."""


def transduce(
    labelled: NDArray, inside: NDArray, weights: NDArray, unlabelled: NDArray, cost: float, unlabelled_weight: float
) -> LinearSVC:
    """Fit a boundary between the examples that are `inside` a class and the rest.

    The same share of `unlabelled` is put inside as of the examples. Fitting alternates with switching the sides of the
    unlabelled windows that fit worst. Their final total weight is `unlabelled_weight` times the examples'.
    """
    machine = LinearSVC(C=cost, dual=False).fit(labelled, inside, weights)
    if not len(unlabelled):
        return machine
    points, wanted = np.vstack([labelled, unlabelled]), round(np.average(inside, weights=weights) * len(unlabelled))

    def highest() -> NDArray[np.bool_]:
        return (-unlabelled @ machine.coef_[0]).argsort().argsort() < wanted

    sides = highest()
    for stage in STAGES:
        guessed = np.full(len(unlabelled), stage * unlabelled_weight * weights.sum() / len(unlabelled))
        for _ in range(MAX_SWITCHES):
            machine.fit(points, np.r_[inside, sides], np.r_[weights, guessed])
            before, sides = sides, highest()
            if (before == sides).all():
                break
    return machine


@dataclass(frozen=True)
class TransductiveSVM(Learner):
    """A linear transductive SVM for each class against the rest, with a squared hinge loss. It runs on the CPU.

    It assumes that classes are as common in the pool as among the examples.

    Args:
        cost: The cost of violating the margin: scikit-learn's `C`.
        unlabelled_weight: The total weight of the unlabelled windows, relative to that of the examples.
    """

    cost: float = 1.0
    unlabelled_weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.cost > 0 < self.unlabelled_weight, "learner.cost and learner.unlabelled_weight must be above 0.")

    @torch.no_grad()
    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        ids, labels, weights = data.examples()
        classes = labels.unique().tolist()
        if len(classes) < 2:
            return Linear().fit(data, trainer)
        labelled, unlabelled = (data.inputs[rows].double().cpu().numpy() for rows in (ids, data.unlabelled))
        network = Network(Identity(data.inputs.shape[1]), data.n_classes)
        network.head.bias.fill_(UNSEEN)
        for label in classes:
            inside = (labels == label).cpu().numpy()
            machine = transduce(labelled, inside, weights.cpu().numpy(), unlabelled, self.cost, self.unlabelled_weight)
            network.head.weight[label] = torch.from_numpy(machine.coef_[0])
            network.head.bias[label] = float(machine.intercept_[0])
        return network.to(data.inputs.device).eval()
