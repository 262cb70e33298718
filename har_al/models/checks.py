"""Checks that say when a recording is unlike those that a model was trained on."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

import torch
from torch import Tensor, nn

from har_al.errors import InputWarning, first_few
from har_al.learners import Classifier
from har_al.parts import Part
from har_al.representations import Embedder
from har_al.representations.tilt import TILT_WIDTH
from har_al.signals import Windows

LEAST_WINDOWS = 15
"""A check gives no verdict on fewer windows than this."""

_LIKELIER = 1.5  # Another placement is named if it gets this many times the probability of the expected one.


class InputCheck(Part, nn.Module, ABC):
    """Scores each window from the classifier's inputs, and then judges a whole recording by those scores."""

    @abstractmethod
    def forward(self, inputs: Tensor, windows: Windows, embedder: Embedder, classifier: Classifier) -> Tensor:
        """Compute a row of scores for each window."""

    @abstractmethod
    def verdict(self, scores: Tensor) -> dict[str, str]:
        """Judge the scores of a recording's worn windows. Returns a sentence for each problem, under a short name."""


class PlacementCheck(InputCheck):
    """Recognises a sensor's place on the body from the embedding of its gait, and notices if there is no walking.

    The inputs begin with those of an `EncoderWithTilt` for one sensor.

    Args:
        coefficients: A logistic regression on the embedding, with the bias last. It has a row for each of the
            `placements`, and a last one for windows without gait.
        expected: The placement that the model is for.
    """

    def __init__(self, coefficients: Tensor, placements: Sequence[str], expected: str) -> None:
        super().__init__()
        self.coefficients, self.placements, self.expected = coefficients, placements, expected

    def forward(self, inputs: Tensor, windows: Windows, embedder: Embedder, classifier: Classifier) -> Tensor:
        weights, bias = self.coefficients.to(inputs).tensor_split([-1], dim=1)
        embeddings, tilt, _ = inputs.tensor_split([weights.shape[1], weights.shape[1] + TILT_WIDTH], dim=1)
        return torch.cat([(embeddings @ weights.T + bias.T).softmax(dim=1), tilt.any(dim=1, keepdim=True)], dim=1)

    def verdict(self, scores: Tensor) -> dict[str, str]:
        no_tilt = (
            "No walking was found, so the model doesn't know which way is up, and may confuse lying, sitting and "
            "standing. Join a person's files into one recording, or check the placement."
        )
        return ({} if scores[:, -1].any() else {"no walking": no_tilt}) | self.placement_verdict(scores)

    def placement_verdict(self, scores: Tensor) -> dict[str, str]:
        gait = scores[scores[:, -2] < 0.2, :-2]
        totals = dict(zip(self.placements, gait.sum(dim=0).tolist(), strict=True))
        likeliest = max(totals, key=totals.__getitem__)
        if len(gait) < LEAST_WINDOWS or totals[likeliest] <= _LIKELIER * totals[self.expected]:
            return {}
        return {
            "another placement": (
                f"The walking looks as if the sensor was on the {likeliest}, not the {self.expected}, so labels may "
                f"be wrong. The model `{likeliest}` may fit better."
            )
        }


def verdict_messages(verdicts: Mapping[str, Mapping[str, str]]) -> list[str]:
    """Write each different sentence once, after the names of the recordings that got it."""
    names: dict[str, list[str]] = {}
    for name, verdict in verdicts.items():
        for sentence in verdict.values():
            names.setdefault(sentence, []).append(f"'{name}'")
    return [f"In {first_few(some, 3)}: {sentence}" for sentence, some in names.items()]


def warn_of_verdicts(verdicts: Mapping[str, Mapping[str, str]]) -> None:
    for message in verdict_messages(verdicts):
        warnings.warn(message, InputWarning, stacklevel=3)
