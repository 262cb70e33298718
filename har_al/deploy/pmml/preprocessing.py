"""The scaling and mixing between the features and the classifier, as a few arrays."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Self
from xml.etree.ElementTree import Element

import torch
from torch import Tensor

from har_al.deploy.input_stages import InputStage, InputStages
from har_al.deploy.pmml.elements import apply, derived, element, weighted_sum
from har_al.representations.plain import LIMIT, SHORTEST, scaled


@dataclass(frozen=True, eq=False)
class Preprocessing:
    """The map from features to a classifier's inputs: `scaled(features) @ matrix * weights`, scaling only `is_scaled`.

    The features of a stage of unit length don't fit that form. Its outputs are `defined` first, and take their place.
    """

    defined: list[Element]
    names: list[str]
    is_scaled: Tensor
    shift: Tensor
    scale: Tensor
    matrix: Tensor
    weights: Tensor

    @classmethod
    def of(cls, inputs: InputStages) -> Self:
        stages, defined = zip(*(_made_linear(stage, at) for at, stage in enumerate(inputs.stages)), strict=True)
        is_scaled, shifts, scales, matrices, weights = zip(*map(_arrays, stages), strict=True)
        names = [name for stage in stages for name in stage.names]
        mixing = torch.block_diag(*matrices)[:, inputs.order], torch.cat(weights)[inputs.order]
        return cls([*chain(*defined)], names, torch.cat(is_scaled), torch.cat(shifts), torch.cat(scales), *mixing)

    @property
    def mixing(self) -> Tensor:
        """The matrix from the `fields` to the classifier's inputs, in double precision."""
        return self.matrix.double() * self.weights.double()

    @property
    def fields(self) -> list[str]:
        """The names of the scaled features. They are short, because every weight repeats one."""
        return [f"x[{at}]" if self.is_scaled[at] else name for at, name in enumerate(self.names)]

    def scaling(self) -> list[Element]:
        """Return the PMML derived fields that define the scaled features."""
        rows = zip(self.names, self.fields, self.shift.tolist(), self.scale.tolist(), strict=True)
        return [
            derived(_clipped(name, shift, scale), name=field) for name, field, shift, scale in rows if field != name
        ]

    def through(self, values: Tensor, features: Tensor, inputs: Tensor) -> Tensor:
        """Compute the classifier `inputs` that each use one of `features` from its `values`, with har-al's rounding."""
        values = scaled(values, self.shift[features], self.scale[features]).where(self.is_scaled[features], values)
        return values * self.matrix[features, inputs] * self.weights[inputs]


def _made_linear(stage: InputStage, number: int) -> tuple[InputStage, list[Element]]:
    """Return an equivalent stage without the scaling to unit length, and the derived fields that it reads instead."""
    if not (stage.unit_length and stage.scaling and stage.matrix is not None):
        return stage, []
    inputs = [f"s{number}[{at}]" for at in range(len(stage.names))]
    sums, outputs = ([f"{letter}{number}[{at}]" for at in range(stage.width)] for letter in "pu")
    length, squares = f"length[{number}]", apply("sum", *(apply("*", name, name) for name in sums))
    scaling = zip(stage.names, *(values.tolist() for values in stage.scaling), strict=True)
    values = [
        *(_clipped(*feature) for feature in scaling),
        *(weighted_sum(inputs, column) for column in stage.matrix.T.tolist()),
        apply("max", apply("sqrt", squares), SHORTEST),
        *(apply("/", name, length) for name in sums),
    ]
    defined = [
        derived(value, name=name) for value, name in zip(values, [*inputs, *sums, length, *outputs], strict=True)
    ]
    return replace(stage, kept=list(range(stage.width)), names=outputs, scaling=None, matrix=None), defined


def _arrays(stage: InputStage) -> tuple[Tensor, ...]:
    count = len(stage.names)
    shift, scale = stage.scaling or (torch.zeros(count), torch.ones(count))
    matrix = torch.eye(count) if stage.matrix is None else stage.matrix
    return torch.full([count], bool(stage.scaling)), shift, scale, matrix, stage.weight * torch.ones(stage.width)


def _clipped(name: str, shift: float, scale: float) -> Element:
    ends = (element("LinearNorm", orig=shift + end * scale, norm=end) for end in (-LIMIT, LIMIT))
    return element("NormContinuous", *ends, field=name, outliers="asExtremeValues")
