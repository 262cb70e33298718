"""Graph edges between different people's windows.

A window's nearest neighbours are mostly the same person's, so without these an answer would hardly reach anyone else.
"""

import torch
from torch import Tensor

from har_al.distances.graph import Edges
from har_al.distances.neighbours import CHUNK_CELLS

SAMPLE = 2000
"""The most points, evenly spaced, that edges between people can end at. This keeps the search linear in time."""


def cross_person_edges(points: Tensor, people: Tensor, k: int) -> Edges:
    """Return edges from each point to its `k` nearest points of other people.

    Weights fall with distance. Where there are fewer than `k` such points, the remaining edges weigh 0.

    >>> links = cross_person_edges(torch.tensor([[0.0], [0.1], [5.0], [9.0]]), torch.tensor([0, 0, 1, 1]), k=1)
    >>> links.second
    tensor([2, 2, 1, 1])
    """
    step, rows = -(-len(points) // SAMPLE), CHUNK_CELLS // SAMPLE
    ends, owners = points[::step].contiguous(), people[::step]
    found = [
        torch.cdist(chunk, ends).masked_fill_(own[:, None] == owners, torch.inf).topk(min(k, len(ends)), largest=False)
        for chunk, own in zip(points.split(rows), people.split(rows), strict=True)
    ]
    distances, ids = torch.cat([top.values for top in found]), step * torch.cat([top.indices for top in found])
    radius = distances[:, -1].clamp(min=1e-4)
    weights = (-distances.square() / (radius[:, None] * radius[ids])).exp().nan_to_num(0)
    first = torch.arange(len(ids), device=ids.device).repeat_interleave(ids.shape[1])
    return Edges(first, ids.flatten(), weights.flatten())
