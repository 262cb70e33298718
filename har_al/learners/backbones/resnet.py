"""A residual network in one dimension."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from har_al.learners.backbones.base import Backbone, as_image, convolution, with_movement


class _Residual(nn.Module):
    def __init__(self, width: int, kernel: int) -> None:
        super().__init__()
        first, second = convolution(width, width, kernel), convolution(width, width, kernel)
        self.layers = nn.Sequential(*first, nn.ReLU(inplace=True), *second)

    def forward(self, image: Tensor) -> Tensor:
        return (image + self.layers(image)).relu_()


class ResNet(Backbone):
    """A 1D ResNet. A first layer halves the length; each stage halves it again and then applies residual blocks.

    Args:
        widths: The number of filters in the first layer and in each stage.
        blocks: Residual blocks in a stage.
        kernel: The length of a block's filters, an odd number.
        dropout: The share of filters that is dropped after each stage.
    """

    def __init__(
        self,
        n_channels: int,
        widths: Sequence[int] = (32, 48, 64, 96),
        blocks: int = 1,
        kernel: int = 3,
        dropout: float = 0.05,
    ) -> None:
        super().__init__()
        self.width = widths[-1]
        first = convolution(2 * n_channels, widths[0], stride=2)
        self.stem = nn.Sequential(nn.BatchNorm2d(2 * n_channels, affine=False), *first, nn.ReLU(inplace=True))
        self.stages = nn.Sequential()
        for before, after in pairwise(widths):
            halving = *convolution(before, after, stride=2), nn.ReLU(inplace=True)
            residuals = (_Residual(after, kernel) for _ in range(blocks))
            self.stages.append(nn.Sequential(*halving, *residuals, nn.Dropout2d(dropout)))

    def sequence(self, signals: Tensor) -> Tensor:
        return self.stages(self.stem(as_image(with_movement(signals)))).squeeze(2)
