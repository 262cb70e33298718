"""A small transformer over patches of a window."""

from torch import Tensor, nn
from torch.nn.functional import scaled_dot_product_attention

from har_al.errors import require
from har_al.learners.backbones.base import Backbone, with_movement


class _Block(nn.Module):
    """A block of self-attention and an MLP. PyTorch's own skips dropout at inference, which MC dropout needs."""

    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.heads = heads
        self.before_attention = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 3 * width))
        self.after_attention = nn.Linear(width, width)
        self.perceptron = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.GELU(), nn.Linear(2 * width, width)
        )
        self.dropout = nn.Dropout(dropout)

    def forward(self, tokens: Tensor) -> Tensor:
        queries, keys, values = self.before_attention(tokens).unflatten(2, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        attended = scaled_dot_product_attention(queries, keys, values).transpose(1, 2).flatten(2)
        tokens = tokens + self.after_attention(attended)
        return tokens + self.dropout(self.perceptron(tokens))


class Transformer(Backbone):
    """Self-attention among overlapping patches. A convolution encodes their positions, so any length of window fits.

    Args:
        width: The size of a patch's vector.
        layers: The number of attention blocks.
        heads: Attention heads in a block. It must divide `width`.
        patch: Samples from one patch to the next. A patch is twice as long.
        dropout: The share of each perceptron's outputs that is dropped.
    """

    def __init__(
        self, n_channels: int, width: int = 64, layers: int = 2, heads: int = 4, patch: int = 8, dropout: float = 0.1
    ) -> None:
        super().__init__()
        require(width % heads == 0, f"Transformer's width, {width}, must be a multiple of its heads, {heads}.")
        self.width = width
        self.patches = nn.Sequential(
            nn.BatchNorm1d(2 * n_channels, affine=False),
            nn.Conv1d(2 * n_channels, width, 2 * patch + 1, stride=patch, padding=patch),
            nn.GELU(),
        )
        self.position = nn.Conv1d(width, width, 5, padding=2, groups=width)
        self.blocks = nn.Sequential(*(_Block(width, heads, dropout) for _ in range(layers)), nn.LayerNorm(width))

    def sequence(self, signals: Tensor) -> Tensor:
        patches = self.patches(with_movement(signals))
        return self.blocks((patches + self.position(patches)).mT).mT
