"""k-means on the device that the points are on."""

from collections.abc import Iterator

import torch
from torch import Tensor

CHUNK_CELLS = 2**18
"""The most distances that are held at once: few enough to stay in a processor's cache."""

POINTS_PER_CENTRE = 20


def squared_distance_to_nearest(points: Tensor, centres: Tensor) -> Tensor:
    """Each point's squared distance to the nearest centre.

    >>> squared_distance_to_nearest(torch.tensor([[0.0], [4.0]]), torch.tensor([[1.0], [7.0]]))
    tensor([1., 9.])
    """
    least = torch.cat([chunk.amin(dim=1) for chunk in _shifted_distances(points, centres)])
    return (least + points.norm(dim=1).square()).clamp_(min=0)


def k_means(points: Tensor, count: int, iterations: int = 10) -> Tensor:
    """Return each point's cluster, by Lloyd's algorithm on a sample from random centres. A cluster may be empty."""
    sample = points[torch.randperm(len(points))[: max(1000, POINTS_PER_CENTRE * count)].to(points.device)]
    centres = sample[:count]
    for _ in range(iterations):
        clusters = _assign(sample, centres)
        sums = torch.zeros_like(centres).index_add_(0, clusters, sample)
        sizes = torch.zeros_like(centres[:, :1]).index_add_(0, clusters, torch.ones_like(sample[:, :1]))
        centres = torch.where(sizes > 0, sums / sizes, centres)
    return _assign(points, centres)


def _assign(points: Tensor, centres: Tensor) -> Tensor:
    return torch.cat([chunk.min(dim=1).indices for chunk in _shifted_distances(points, centres)])


def _shifted_distances(points: Tensor, centres: Tensor) -> Iterator[Tensor]:
    """Yield the squared distances to the centres, minus each point's squared length, for each chunk of points."""
    lengths = centres.square().sum(dim=1)
    for chunk in points.split(max(1, CHUNK_CELLS // len(centres))):
        yield torch.addmm(lengths, chunk, centres.T, alpha=-2)
