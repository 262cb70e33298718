"""A pretrained encoder's embedding of each window alone, as a feature set."""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import normalize

from har_al.features import FeatureSet
from har_al.learners.backbones.invariant import InvariantResNet, embedded
from har_al.signals.channels import accelerometers
from har_al.signals.resample import resampling_matrix

STILL, MOVING = 0.015, 0.03
"""Standard deviations in g. Between them the embedding fades in from zero, so a still window skips the network."""

_CHUNK = 2048


class Encoded(nn.Module, FeatureSet):
    """For each accelerometer, a pretrained network's embedding at a length of 1, or zeros while the sensor is still.

    A window that is shorter than the network's input is mirrored at its ends. Nothing outside it is read, so the
    features are the same in a recording, in a live stream and in an export.

    Args:
        network: Reads `length` samples at `rate`, or more.
        fingerprint: A hash of the network's weights, which keeps its features apart from another's in the cache.
    """

    def __init__(self, network: InvariantResNet, rate: float, length: int, fingerprint: str) -> None:
        super().__init__()
        self.network, self.rate, self.length, self.fingerprint = network, rate, length, fingerprint

    def forward(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        if self.network.walking.weight.device != signals.device:
            self.network.to(signals.device)
        matrix = torch.from_numpy(resampling_matrix(signals.shape[-1], rate, self.rate, self.length))
        axes = [axis for sensor in accelerometers(channels) for axis in sensor.axes]
        resampled = signals.index_select(1, torch.tensor(axes, device=signals.device)) @ matrix.to(signals)
        each = rearrange(resampled, "window (sensor xyz) time -> (window sensor) xyz time", xyz=3)
        squares = (each - each.mean(dim=2, keepdim=True)).square().sum(dim=(1, 2))[:, None]  # `var` is slow on a CPU.
        lengths = (((squares / (each.shape[2] - 1)).sqrt() - STILL) / (MOVING - STILL)).clamp(0, 1)
        if torch.compiler.is_exporting() or each.is_meta:  # Neither can choose rows by their values.
            embeddings = normalize(self.network(each))
        else:
            embeddings, moving = each.new_zeros(len(each), self.network.width), lengths[:, 0].nonzero()[:, 0]
            for ids in moving.split(_CHUNK) if len(moving) else ():
                embeddings[ids] = normalize(embedded(self.network, each.index_select(0, ids)))
        embeddings = embeddings * lengths
        return rearrange(embeddings, "(window sensor) width -> window (sensor width)", sensor=len(axes) // 3)

    def names(self, channels: Sequence[str]) -> list[str]:
        return [
            f"{sensor.name}.encoded_{at}" for sensor in accelerometers(channels) for at in range(self.network.width)
        ]
