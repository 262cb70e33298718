"""Approximate nearest neighbours. Queries that lie close together share one shortlist of the points."""

import torch
from torch import Tensor

from har_al.distances.kmeans import k_means
from har_al.distances.neighbours import Neighbours, nearest
from har_al.signals.blocks import blocks

CELL = 64
"""The mean number of points in a k-means cell."""

SHORTLIST = 1 / 8
"""The share of the points that a query is compared with."""


def approximate_nearest(queries: Tensor, points: Tensor, k: int) -> Neighbours:
    """Find each query's `k` nearest points (or all, if fewer) within a shortlist. The distances are exact.

    k-means cuts space into cells. A cell's shortlist holds its own points and those that come closest to belonging to
    it. The result depends on the arguments alone, and torch's generator is left as it was.
    """
    k, centres = min(k, len(points)), _centres(points)
    length = min(len(points), max(round(SHORTLIST * len(points)), 8 * k, 2 * CELL))
    to_own_centre = nearest(points, centres, 1).distances[:, 0].square()
    cells = nearest(queries, centres, 1).ids[:, 0]
    found = Neighbours(queries.new_empty(len(queries), k), cells.new_empty(len(queries), k))
    for centre, members in zip(centres, _groups(cells, len(centres)), strict=True):
        extra_distances = torch.cdist(centre[None], points)[0].square() - to_own_centre
        shortlist = extra_distances.topk(length, largest=False, sorted=False).indices
        for ids in (members[block] for block in blocks(len(members))):
            distances, positions = nearest(queries[ids], points[shortlist], k)
            found.distances[ids], found.ids[ids] = distances, shortlist[positions]
    return found


def _centres(points: Tensor) -> Tensor:
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        cells = k_means(points, -(-len(points) // CELL))
    return torch.stack([points[ids].mean(dim=0) for ids in _groups(cells) if len(ids)])


def _groups(cells: Tensor, count: int = 0) -> tuple[Tensor, ...]:
    """Return, for each cell, the positions of the points that are assigned to it."""
    return cells.argsort(stable=True).split(cells.bincount(minlength=count).tolist())
