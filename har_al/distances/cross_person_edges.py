"""Links between people. A window's nearest are mostly the same person's, so an answer alone would stay with them."""

import torch
from torch import Tensor

from har_al.distances.graph import Edges
from har_al.distances.neighbours import CHUNK_CELLS

SAMPLE = 2000
"""Links end at evenly spaced points, at most this many, so that the search grows only in step with the pool."""


def cross_person_edges(points: Tensor, people: Tensor, k: int) -> Edges:
    """Each point's links to the `k` nearest of other people's. They weaken with distance, and are void with no others.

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
