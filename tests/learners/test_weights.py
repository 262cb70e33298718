"""Pseudo-labels reach the loss with their weights."""

import numpy as np
import pytest
import sklearn
import torch
from packaging.version import Version
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression

from har_al.learners import CNN, MLP, Examples, Linear, RandomForest, ScikitLearn, TrainerSettings, TrainingData
from har_al.learners.linear import logistic_regression
from har_al.learners.trainer import seeded


def contested(shape, answers, pseudo_labels, weight):
    """Identical windows: answers say class 0, and pseudo-labels class 1. The best guess is each side's weight."""
    data = TrainingData(torch.ones(answers + pseudo_labels, *shape), n_classes=2)
    answered, guessed = torch.arange(len(data.inputs)).split([answers, pseudo_labels])
    data.labelled = Examples(answered, torch.zeros_like(answered), torch.ones(answers))
    data.pseudo_labelled = Examples(guessed, torch.ones_like(guessed), torch.full((pseudo_labels,), weight))
    return data


@pytest.mark.parametrize(("weight", "expected"), [(0.005, 0.2), (0.06, 0.75)])
@pytest.mark.parametrize(
    "learner",
    [
        Linear(penalty=1e-3, balance=0, max_pseudo_labels=50),
        MLP(widths=(8,), dropout=0, steps=80, learning_rate=0.05, weight_decay=0),
        CNN(widths=(8,), dropout=0, steps=80, learning_rate=0.05, weight_decay=0),
        ScikitLearn(DummyClassifier()),
        RandomForest(trees=40),
    ],
    ids=lambda learner: type(learner).__name__,
)
def test_the_fit_settles_at_the_weighted_share(learner, weight, expected):
    data = contested((2, 8) if learner.reads_signals else (2,), answers=4, pseudo_labels=200, weight=weight)
    with seeded(0):
        model = learner.fit(data, TrainerSettings("cpu"))
    is_rough = isinstance(learner, RandomForest) and Version(sklearn.__version__) < Version("1.9")
    assert float(model.predict(data.inputs)[0, 1]) == pytest.approx(expected, abs=0.08 if is_rough else 0.04)


def test_a_batch_holds_the_answers_and_stands_for_all_pseudo_labels():
    batches = list(contested((2,), answers=4, pseudo_labels=200, weight=0.5).batched(16, steps=3).train_dataloader())
    assert len(batches) == 3
    for _, labels, weights in batches:
        assert labels.bincount().tolist() == [4, 12]
        assert labels.bincount(weights).tolist() == pytest.approx([4, 100])


@pytest.mark.parametrize("penalty", [0.1, 3.0])
def test_logistic_regression_matches_scikit_learn(penalty):
    random = np.random.default_rng(0)
    labels, weights = np.arange(150) % 3, random.uniform(0.1, 2, 150)
    features = (random.normal(size=(150, 5)) + np.eye(5)[labels]) * [1, 5, 0.2, 1, 1]
    reference = LogisticRegression(C=1 / penalty, fit_intercept=False, tol=1e-10, max_iter=5000)
    reference.fit(features, labels, sample_weight=weights)
    found = logistic_regression(
        torch.tensor(features).float(), torch.tensor(labels), torch.tensor(weights).float(), torch.zeros(3, 5), penalty
    )
    probs = (torch.tensor(features).float() @ found.T).softmax(dim=1)
    np.testing.assert_allclose(probs, reference.predict_proba(features), atol=5e-3)
    np.testing.assert_allclose(found, reference.coef_, atol=0.05)
