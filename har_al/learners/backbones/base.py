"""The base class of the built-in backbones, and the layers that they share."""

from abc import ABC, abstractmethod

import torch
from einops import rearrange
from torch import Tensor, nn

from har_al.learners.bodies import Body


class Backbone(Body, ABC):
    """A network that gives a vector for each step of time, and their mean as a window's embedding.

    Where a weight has several entries for each channel along one axis, the channel varies fastest. Fine-tuning relies
    on that to carry weights over to other channels.
    """

    @abstractmethod
    def sequence(self, signals: Tensor) -> Tensor:
        """Encode (window, channel, time) as (window, width, step). There may be fewer steps than samples."""

    def forward(self, signals: Tensor) -> Tensor:
        return self.sequence(signals).mean(dim=-1)


def with_movement(signals: Tensor) -> Tensor:
    """Return each channel twice: unchanged, which holds posture, and as movement about the window's mean.

    The movement's amplitude is compressed, so that the sway of standing and the impacts of running are both in range.
    """
    movement = signals - signals.mean(dim=-1, keepdim=True)
    power = movement.square().mean(dim=-1, keepdim=True)
    return torch.cat([signals, movement / (power + 1e-4) ** 0.25], dim=1)


def as_image(signals: Tensor) -> Tensor:
    """Reshape windows as images one row high and channels last, which halves a convolution's time on a CPU."""
    image = rearrange(signals, "window channel time -> window channel 1 time")
    return image.contiguous(memory_format=torch.channels_last)


def convolution(before: int, after: int, kernel: int = 5, stride: int = 1) -> list[nn.Module]:
    """A convolution along the rows of an image, and its BatchNorm."""
    layer = nn.Conv2d(before, after, (1, kernel), stride=(1, stride), padding=(0, kernel // 2), bias=False)
    return [layer, nn.BatchNorm2d(after)]
