"""Concatenate several representations."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from har_al.errors import require
from har_al.features import Gravity
from har_al.features.cache import stacked
from har_al.learners import TrainerSettings
from har_al.representations.base import Embedder, Representation
from har_al.representations.plain import Features
from har_al.representations.slow import Slow
from har_al.signals import Windows
from har_al.signals.blocks import blocks


class Concatenation(Embedder):
    """An embedder that concatenates the outputs of several embedders, each multiplied by its weight."""

    def __init__(self, parts: Sequence[Embedder], weights: Sequence[float]) -> None:
        super().__init__()
        self.parts, self.weights = nn.ModuleList(parts), weights

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        tables = list(zip((part(windows, device).flatten(1) for part in self.parts), self.weights, strict=True))
        joined = (torch.cat([weight * rows[block] for rows, weight in tables], dim=1) for block in blocks(len(windows)))
        return stacked(joined, len(windows))

    def names(self, channels: Sequence[str]) -> list[str]:
        each = [part.names(channels) for part in self.parts if isinstance(part, Embedder)]
        return [name for names in each for name in names] if all(each) else []


@dataclass(frozen=True)
class Combined(Representation):
    """Concatenates several representations, each multiplied by a weight.

    Args:
        parts: The representations.
        weights: The factor for each part, which sets how much it counts in distances.
    """

    parts: Sequence[Representation] = (Slow(), Features(Gravity(), "centre"))
    weights: Sequence[float] = (1.0, 0.5)

    def __post_init__(self) -> None:
        require(
            0 < len(self.parts) == len(self.weights),
            f"representation has {len(self.parts)} parts and {len(self.weights)} weights. Give one weight a part.",
        )

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Concatenation:
        return Concatenation([part.fit(windows, trainer) for part in self.parts], self.weights)


def parts_of(representation: Representation) -> list[Representation]:
    """The representations that this one combines, at any depth, or else itself."""
    if not isinstance(representation, Combined):
        return [representation]
    return [one for part in representation.parts for one in parts_of(part)]


def contains(representation: Representation, kind: type) -> bool:
    return any(isinstance(part, kind) for part in parts_of(representation))
