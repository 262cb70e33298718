"""Drawing a sample of windows in proportion to their weights."""

import torch
from torch import Tensor


def systematic_sample(weights: Tensor, count: int, shuffle: bool = True) -> tuple[Tensor, Tensor]:
    """Draw at most `count` positions, evenly spaced by weight. Return them with weights that represent all positions.

    With `shuffle`, the spacing begins at a random offset. All positions are returned if there are no more than `count`.

    >>> systematic_sample(torch.tensor([1.0, 1, 1, 1, 4, 4]), 3, shuffle=False)
    (tensor([3, 4, 5]), tensor([4., 4., 4.]))
    """
    if len(weights) <= count:
        return torch.arange(len(weights), device=weights.device), weights
    spacing = weights.sum() / count
    offset = float(torch.rand(())) if shuffle else 1e-9
    passed = ((weights / spacing).clamp(max=1).double().cumsum(dim=0) + offset).floor()
    drawn = passed.diff(prepend=passed.new_zeros(1)).nonzero()[:, 0]
    return drawn, weights[drawn].maximum(spacing)
