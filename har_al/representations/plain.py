"""Representations that only scale their input: handcrafted features, and raw windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor
from torch.nn.functional import normalize

from har_al.features import Classic, FeatureSet, extract
from har_al.features.cache import in_blocks, stacked
from har_al.learners import TrainerSettings
from har_al.representations.base import Embedder, Representation
from har_al.signals import Windows
from har_al.signals.blocks import blocks, stride
from har_al.signals.channels import unit
from har_al.signals.resample import resampling_matrix

LIMIT = 6.0
"""Scaled features are clipped here, so that one that barely varied in the pool can't swamp the rest later."""

SHORTEST = 1e-3
"""A vector shorter than this has no reliable direction, and is not scaled to a length of 1."""


def scaled(values: Tensor, shift: Tensor, scale: Tensor) -> Tensor:
    return (values - shift).div_(scale).clamp_(-LIMIT, LIMIT)


def projected(values: Tensor, matrix: Tensor | None, unit_length: bool) -> Tensor:
    if matrix is None:
        return values
    values = values @ matrix.to(values.device)
    return normalize(values, eps=SHORTEST) if unit_length else values


def nonzero(scale: Tensor) -> Tensor:
    """Replace zeros in a divisor, so that a constant feature is left unchanged."""
    return torch.where(scale > 1e-6, scale, 1)


class Projection(Embedder):
    """An embedder that shifts, scales and clips features, and may then project by `matrix` and normalise them."""

    def __init__(
        self,
        features: FeatureSet,
        shift: Tensor,
        scale: Tensor,
        matrix: Tensor | None = None,
        unit_length: bool = False,
    ) -> None:
        super().__init__()
        self.features, self.shift, self.scale = features, shift, scale
        self.matrix, self.unit_length = matrix, unit_length

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        return stacked(map(self._project, in_blocks(self.features, windows, device)), len(windows))

    def _project(self, rows: Tensor) -> Tensor:
        values = scaled(rows, self.shift.to(rows.device), self.scale.to(rows.device))
        return projected(values, self.matrix, self.unit_length)

    def names(self, channels: Sequence[str]) -> list[str]:
        return self.features.names(channels) if self.matrix is None else []


@dataclass(frozen=True)
class Features(Representation):
    """Represents each window by scaled handcrafted features.

    Args:
        features: The feature set to compute.
        scaling: `minmax` maps the pool to 0...1, `standard` to z-scores, and `centre` only removes its mean.
    """

    features: FeatureSet = Classic()
    scaling: Literal["minmax", "standard", "centre"] = "minmax"

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Projection:
        values = extract(self.features, windows, trainer.device)
        if self.scaling == "minmax":
            low, high = values.aminmax(dim=0)
            return Projection(self.features, low, nonzero(high - low))
        mean = values.mean(dim=0)
        scale = nonzero(values.std(dim=0, correction=0)) if self.scaling == "standard" else torch.ones_like(mean)
        return Projection(self.features, mean, scale)


class Signals(Embedder):
    """An embedder that gives raw samples, shaped (window, channel, time), with each channel shifted and scaled."""

    def __init__(self, shift: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.shift, self.scale = shift, scale

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        return torch.from_numpy(windows.signals()).sub_(self.shift[:, None]).div_(self.scale[:, None]).to(device)

    def from_windows(self, signals: Tensor) -> Tensor:
        """Do the same to a tensor of windows, in steps that can be exported."""
        return (signals - self.shift.to(signals)[:, None]) / self.scale.to(signals)[:, None]

    def length_from(self, length: int) -> int:
        """The samples in the output for a window of `length` samples."""
        return length


class SignalsAtRate(Signals):
    """Scaled samples that are brought from `rate` to the `network_rate`, at which a network's filters were trained."""

    def __init__(self, shift: Tensor, scale: Tensor, rate: float, network_rate: float) -> None:
        super().__init__(shift, scale)
        self.rate, self.network_rate = rate, network_rate

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        pieces = (torch.from_numpy(windows.signals(block)).to(device) for block in blocks(len(windows)))
        return stacked(map(self.from_windows, pieces), len(windows))

    def from_windows(self, signals: Tensor) -> Tensor:
        matrix = resampling_matrix(signals.shape[-1], self.rate, self.network_rate)
        return super().from_windows(signals) @ torch.from_numpy(matrix).to(signals)

    def length_from(self, length: int) -> int:
        return resampling_matrix(length, self.rate, self.network_rate).shape[1]


@dataclass(frozen=True)
class Raw(Representation):
    """Represents windows by their raw samples.

    Acceleration and rotation keep their units, so that they stay vectors. Other channels become z-scores.
    """

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Signals:
        samples = torch.cat([torch.tensor(segment.samples[:: stride(len(windows))]) for segment in windows.segments])
        spread, mean = torch.std_mean(samples, dim=0)
        physical = torch.tensor([bool(unit(channel)) for channel in windows.channels])
        return Signals(torch.where(physical, 0, mean), torch.where(physical, 1, nonzero(spread)))
