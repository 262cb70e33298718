"""Any scikit-learn classifier as a learner."""

import warnings
from dataclasses import dataclass

import numpy as np
import torch
from scipy.special import softmax
from sklearn.base import BaseEstimator, clone, is_classifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.utils.validation import has_fit_parameter
from torch import Tensor

from har_al.errors import InputError, require
from har_al.learners.base import Classifier, Learner
from har_al.learners.data import TrainingData
from har_al.learners.linear import Linear
from har_al.learners.trainer import TrainerSettings
from har_al.progress import log


class FittedEstimator(Classifier):
    """A fitted scikit-learn classifier, with a probability of zero for the classes that it never saw."""

    def __init__(self, estimator: BaseEstimator, n_classes: int) -> None:
        super().__init__()
        self.estimator, self.n_classes = estimator, n_classes

    def forward(self, inputs: Tensor) -> Tensor:
        probs = np.zeros((len(inputs), self.n_classes), dtype=np.float32)
        probs[:, self.estimator.classes_] = _probabilities(self.estimator, inputs.cpu().numpy())
        return torch.from_numpy(probs).to(inputs.device)


def _probabilities(estimator: BaseEstimator, features: np.ndarray) -> np.ndarray:
    if hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(features)
    if not hasattr(estimator, "decision_function"):
        return estimator.predict(features)[:, None] == estimator.classes_
    scores = estimator.decision_function(features)
    return softmax(np.column_stack([-scores, scores]) if scores.ndim == 1 else scores, axis=1)


@dataclass(frozen=True)
class ScikitLearn(Learner):
    """Any scikit-learn classifier. One that takes no `sample_weight` weighs a pseudo-label like an answer.

    While there are too few examples for it, as for 5 neighbours among 3 answers, logistic regression is used instead.

    Args:
        estimator: The classifier, unfitted. An unset `random_state` follows the run's seed.
    """

    estimator: BaseEstimator

    def __post_init__(self) -> None:
        require(is_classifier(self.estimator), f"learner.estimator must be a classifier, not {self.estimator}.")

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        ids, labels, weights = data.examples()
        if len(labels.unique()) < 2:
            return Linear().fit(data, trainer)
        estimator = clone(self.estimator)
        unset = [name for name, value in estimator.get_params().items() if "random_state" in name and value is None]
        estimator.set_params(**dict.fromkeys(unset, int(torch.randint(2**31 - 1, ()))))
        weighted = {"sample_weight": weights.cpu().numpy()} if has_fit_parameter(estimator, "sample_weight") else {}
        try:
            with warnings.catch_warnings():  # With one answer a class, scikit-learn suspects a regression problem.
                warnings.filterwarnings("ignore", "The number of unique classes")
                estimator.fit(data.inputs[ids].cpu().numpy(), labels.cpu().numpy(), **weighted)
            fitted = FittedEstimator(estimator, data.n_classes)
            fitted(data.inputs[:1])
        except (ValueError, np.linalg.LinAlgError) as error:
            if isinstance(error, TypeError):  # A bad setting raises what is both a ValueError and a TypeError.
                raise InputError(f"learner.estimator: {error}") from error
            log.warning("%s can't fit %d examples, so a linear head stands in: %s", estimator, len(ids), error)
            return Linear().fit(data, trainer)
        return fitted


@dataclass(frozen=True)
class RandomForest(Learner):
    """scikit-learn's random forest.

    Args:
        trees: The number of trees.
    """

    trees: int = 100

    def __post_init__(self) -> None:
        require(self.trees > 0, f"learner.trees must be above 0, not {self.trees}.")

    def fit(self, data: TrainingData, trainer: TrainerSettings, start: Classifier | None = None) -> Classifier:
        return ScikitLearn(RandomForestClassifier(self.trees)).fit(data, trainer)
