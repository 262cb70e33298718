"""A ResNet for accelerometers whose embedding does not depend on how the sensor is turned or mirrored."""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import normalize, one_hot

from har_al.learners.backbones.base import Backbone
from har_al.learners.backbones.resnet import ResNet

LINEAR_RANGE = 0.2
"""In g. Larger accelerations are compressed logarithmically."""


def centre_weights(like: Tensor, spread: float) -> Tensor:
    """Gaussian weights along the last axis of `like` that sum to 1. `spread` is a share of that axis's length."""
    count = like.shape[-1]
    positions = torch.arange(count, device=like.device) - (count - 1) / 2
    return (-((positions / (spread * count)) ** 2) / 2).softmax(dim=0)


def gravity_frame(acceleration: Tensor) -> Tensor:
    """Express the movement in windows shaped (window, axis, time) in a frame that the movement itself defines.

    The four channels are the vertical part, the horizontal parts along the largest and the smallest variance, and the
    magnitude. Each horizontal axis points the way that makes its skewness positive. The window's middle counts most.
    """
    near, wide = centre_weights(acceleration, 0.16), centre_weights(acceleration, 0.24)
    gravity, magnitude = (acceleration * near).sum(dim=-1), acceleration.norm(dim=1, keepdim=True)
    up = normalize(gravity + 1e-9, dim=1)
    first = normalize(torch.linalg.cross(up, one_hot(up.abs().argmin(dim=1), 3).to(up)), dim=1)
    axes = torch.stack([up, first, torch.linalg.cross(up, first)], dim=1)
    vertical, x, y = (axes[..., None] * (acceleration - gravity[..., None])[:, None]).sum(dim=2).split(1, dim=1)
    angle = torch.atan2(*((part * wide).sum(dim=-1, keepdim=True) for part in (2 * x * y, x * x - y * y))) / 2
    horizontal = torch.cat([x * angle.cos() + y * angle.sin(), y * angle.cos() - x * angle.sin()], dim=1)
    signs = torch.where((horizontal**3 * wide).sum(dim=-1, keepdim=True) < 0, -1, 1)
    return torch.cat([vertical, horizontal * signs, magnitude - (magnitude * near).sum(dim=-1, keepdim=True)], dim=1)


class InvariantResNet(Backbone):
    """Embeds each accelerometer of a window separately, in its `gravity_frame`, and joins the embeddings.

    The embedding describes the middle of the window, and the rest is context. `walking` gives the log-odds that the
    wearer walks, from one sensor's embedding. Until it is trained, it finds no walking.
    """

    def __init__(self, widths: Sequence[int] = (32, 48, 64, 96)) -> None:
        super().__init__()
        self.width, self.network, self.walking = widths[-1], ResNet(4, widths), nn.Linear(widths[-1], 1)
        nn.init.zeros_(self.walking.weight)
        nn.init.constant_(self.walking.bias, -1.0)

    def sequence(self, signals: Tensor) -> Tensor:
        each = rearrange(signals, "window (sensor xyz) time -> (window sensor) xyz time", xyz=3)
        steps = self.network.sequence((gravity_frame(each) / LINEAR_RANGE).asinh())
        return rearrange(steps, "(window sensor) width step -> window (sensor width) step", window=signals.shape[0])

    def forward(self, signals: Tensor) -> Tensor:
        steps = self.sequence(signals)
        return (steps * centre_weights(steps, 0.16)).sum(dim=-1)
