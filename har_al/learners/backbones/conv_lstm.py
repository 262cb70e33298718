"""DeepConvLSTM (Ordóñez and Roggen 2016)."""

from itertools import pairwise

import torch
from einops import rearrange
from torch import Tensor, nn

from har_al.learners.backbones.base import Backbone, convolution, with_movement

torch.fx.wrap("rearrange")  # Lets MC dropout trace the network.


class DeepConvLSTM(Backbone):
    """Four convolutions that are applied to each channel separately, and an LSTM over their outputs.

    The defaults suit a CPU. The usual size is `filters=64, hidden=128, layers=2, stride=1`. Unlike the original, it has
    BatchNorm, also reads each channel less its mean, and averages the LSTM's outputs instead of taking the last.

    Args:
        filters: The number of filters in each convolution.
        hidden: The size of the LSTM's state.
        layers: The LSTM's depth.
        stride: The stride of the first two convolutions.
        dropout: The share of the LSTM's inputs that is dropped.
    """

    def __init__(
        self,
        n_channels: int,
        filters: int = 16,
        hidden: int = 64,
        layers: int = 1,
        stride: int = 2,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        self.width = hidden
        self.convolutions = nn.Sequential(nn.BatchNorm2d(2, affine=False))
        for (before, after), step in zip(pairwise([2, *[filters] * 4]), (stride, stride, 1, 1), strict=True):
            self.convolutions.extend([*convolution(before, after, stride=step), nn.ReLU(inplace=True)])
        self.dropout = nn.Dropout(dropout)
        self.lstm = nn.LSTM(filters * n_channels, hidden, layers, batch_first=True)

    def sequence(self, signals: Tensor) -> Tensor:
        image = rearrange(with_movement(signals), "window (view channel) time -> window view channel time", view=2)
        filtered = self.convolutions(image.contiguous(memory_format=torch.channels_last))
        steps = rearrange(filtered, "window filter channel step -> window step (filter channel)")
        return self.lstm(self.dropout(steps))[0].mT
