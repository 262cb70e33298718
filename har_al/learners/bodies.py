"""The layers under a network's head. Each turns inputs into embeddings of `width` values."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from har_al.aliases import keep_old_names
from har_al.parts import Part


class Body(Part, nn.Module):
    width: int


class Identity(Body):
    """A body without layers, so that the head reads the features directly."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width

    def forward(self, features: Tensor) -> Tensor:
        return features


class Perceptron(Body):
    """Fully connected layers. They are normalised a window at a time, so that a batch of one trains too."""

    def __init__(self, n_features: int, widths: Sequence[int], dropout: float) -> None:
        super().__init__()
        self.width = widths[-1]
        self.layers = nn.Sequential()
        for before, after in pairwise([n_features, *widths]):
            self.layers.extend([nn.Linear(before, after), nn.LayerNorm(after), nn.ReLU(), nn.Dropout(dropout)])

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(features)


keep_old_names(__name__)
