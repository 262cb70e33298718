"""Predict whether the annotator can answer a question."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.errors import require
from har_al.learners.linear import logistic_regression
from har_al.pool import Pool
from har_al.queries.base import Scorer
from har_al.signals import UNKNOWN
from har_al.signals.blocks import blocks


@dataclass(frozen=True)
class Answerable(Scorer):
    """Scores each window by the probability that the annotator answers with a class, and not with "can't tell".

    A logistic regression on the answers so far, from a window's embedding and its `Space.unsteadiness`. Its prior is
    that steady stretches are easier, which the answers can overrule.

    Args:
        penalty: The strength of that prior, against a loss in which each answer weighs 1.
    """

    penalty: float = 0.3

    def __post_init__(self) -> None:
        require(self.penalty > 0, f"Answerable's penalty must be above 0, not {self.penalty}.")

    def score(self, pool: Pool) -> Tensor:
        space, (ids, labels) = pool.space, pool.answers
        scale = 2 / space.spread

        def unsteadiness(rows: Tensor) -> Tensor:
            return space.unsteadiness[rows].clamp(0.5, 8).log2()

        coefficients = space.points.new_zeros(2, 2 + space.points.shape[1])
        coefficients[0, 0], coefficients[0, 1] = 1, -1  # Even odds at twice the usual step, better when steadier.
        if len(ids):
            ones, cant_tell = space.points.new_ones(len(ids)), (labels == UNKNOWN).long()
            features = torch.column_stack([ones, unsteadiness(ids), space.points[ids] * scale])
            coefficients = logistic_regression(features, cant_tell, ones, coefficients, self.penalty)
        bias, slope, direction = (coefficients[0] - coefficients[1]).tensor_split([1, 2])
        parts = (space.points.index_select(0, pool.candidates[block]) for block in blocks(len(pool.candidates)))
        by_embedding = torch.cat([part @ direction for part in parts]) * scale
        return (bias + slope * unsteadiness(pool.candidates) + by_embedding).sigmoid()
