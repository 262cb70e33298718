"""Exact nearest neighbours in bounded memory."""

from typing import NamedTuple

import torch
from torch import Tensor

from har_al.distances.base import Distance, Euclidean

CHUNK_CELLS = 2**21
"""The most distances that are held at once."""


class Neighbours(NamedTuple):
    """The distances and ids of each query's nearest points, both shaped (query, neighbour), nearest first."""

    distances: Tensor
    ids: Tensor


def nearest(queries: Tensor, points: Tensor, k: int, distance: Distance = Euclidean()) -> Neighbours:
    """Find the `k` points nearest to each query, or all points if there are fewer.

    >>> nearest(torch.tensor([[0.9]]), torch.tensor([[0.0], [1.0], [5.0]]), k=2).ids
    tensor([[1, 0]])
    """
    rows = max(1, CHUNK_CELLS // max(1, len(points)))
    found = [distance(chunk, points).topk(min(k, len(points)), largest=False) for chunk in queries.split(rows)]
    return Neighbours(torch.cat([top.values for top in found]), torch.cat([top.indices for top in found]))


def nearest_others(points: Tensor, k: int) -> Neighbours:
    """Find each point's `k` nearest neighbours, leaving out the point itself even where it has exact duplicates."""
    return drop_self_matches(nearest(points, points, k + 1))


def drop_self_matches(found: Neighbours) -> Neighbours:
    """Drop each point from its own neighbours, or the furthest neighbour if it is not among them."""
    distances, ids = found
    itself = ids == torch.arange(len(ids), device=ids.device)[:, None]
    others = itself.byte().argsort(dim=1, stable=True)[:, :-1]
    return Neighbours(distances.gather(1, others), ids.gather(1, others))
