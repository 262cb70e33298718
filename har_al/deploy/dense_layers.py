"""Convert har-al's linear head and MLP, and scikit-learn's MLP, to a plain list of layers."""

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier
from torch import nn

from har_al.learners import Classifier, Encoder, FittedEstimator, Identity, Network, Perceptron

_ACTIVATIONS = {"identity": nn.Identity, "logistic": nn.Sigmoid, "tanh": nn.Tanh, "relu": nn.ReLU}
_NEVER = -1e4
"""The logit of a class that the model never saw."""


def dense_layers(classifier: Classifier) -> list[nn.Module] | None:
    """Return the layers from inputs to logits, each `Linear` followed by at most a `LayerNorm` and an activation.

    None if the classifier is no such network.
    """
    if type(classifier) is Network and type(classifier.body) is Identity:
        return [classifier.head]
    if type(classifier) is Network and type(classifier.body) is Perceptron:
        return [*(layer for layer in classifier.body.layers if not isinstance(layer, nn.Dropout)), classifier.head]
    if type(classifier) is FittedEstimator and type(classifier.estimator) is MLPClassifier:
        return _from_scikit_learn(classifier.estimator, classifier.n_classes)
    return None


def _from_scikit_learn(mlp: MLPClassifier, n_classes: int) -> list[nn.Module]:
    *hidden, (weights, biases) = zip(mlp.coefs_, mlp.intercepts_, strict=True)
    head, bias = np.zeros((len(weights), n_classes)), np.full(n_classes, _NEVER)
    bias[mlp.classes_] = 0
    scored = mlp.classes_[-len(biases) :]  # Of two classes, only the second has a logit: the first's is 0.
    head[:, scored], bias[scored] = weights, biases
    layers = [layer for pair in hidden for layer in (_linear(*pair), _ACTIVATIONS[mlp.activation]())]
    return [*layers, _linear(head, bias)]


def _linear(weights: NDArray[np.floating], biases: NDArray[np.floating]) -> nn.Linear:
    layer = nn.utils.skip_init(nn.Linear, *weights.shape)
    layer.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(biases)})
    return layer


def kind_of(classifier: Classifier) -> str:
    """Return the name of a classifier's kind, for use in a message."""
    if isinstance(classifier, FittedEstimator):
        return type(classifier.estimator).__name__
    return "CNN" if isinstance(getattr(classifier, "body", None), Encoder) else type(classifier).__name__
