"""A plain 1D convolutional network."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from har_al.learners.backbones.base import Backbone, as_image, convolution, with_movement


class Encoder(Backbone):
    """A 1D-CNN in which each layer halves the length.

    Args:
        widths: The number of filters in each layer.
        dropout: The share of filters that is dropped after each layer.
    """

    def __init__(self, n_channels: int, widths: Sequence[int] = (32, 64, 64, 96), dropout: float = 0.0) -> None:
        super().__init__()
        self.width = widths[-1]
        self.layers = nn.Sequential(nn.BatchNorm2d(2 * n_channels, affine=False))
        for before, after in pairwise([2 * n_channels, *widths]):
            self.layers.extend([*convolution(before, after, stride=2), nn.ReLU(inplace=True), nn.Dropout2d(dropout)])

    def sequence(self, signals: Tensor) -> Tensor:
        return self.layers(as_image(with_movement(signals))).squeeze(2)
