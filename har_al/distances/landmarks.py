"""Neighbours and graphs for large pools, computed on a bounded sample of the windows: the landmarks."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag

from har_al.distances.graph import Edges, Graph
from har_al.distances.kmeans import k_means
from har_al.distances.neighbours import Neighbours, drop_self_matches, nearest
from har_al.distances.space import Space
from har_al.signals import Windows
from har_al.signals.blocks import blocks

MAX_LANDMARKS = 20_000

MIN_STRIDE = 3
"""Evenly spaced landmarks are at least this many windows apart."""

CELL = 64
"""The mean number of points in a k-means cell."""

SHORTLIST = 1 / 8
"""The share of the points that a query is compared with."""


def approximate_nearest(queries: Tensor, points: Tensor, k: int) -> Neighbours:
    """Find each query's `k` nearest points (or all, if fewer) within a shortlist. The distances are exact.

    k-means cuts space into cells. The queries in a cell share a shortlist of its own points and those that come closest
    to belonging to it. The result depends on the arguments alone, and torch's generator is left as it was.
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


class LandmarkGraph(Graph):
    """A graph whose nodes are the landmarks. Each window sends and receives values through a few linked landmarks.

    Args:
        links: Node numbers, shaped (window, link).
        shares: The weight of each link. Each window's weights sum to 1.
    """

    def __init__(self, size: int, *edges: Edges, links: Tensor, shares: Tensor) -> None:
        super().__init__(size, *edges)
        self.links, self.shares = links, shares

    def spread(self, seeds: Tensor, alpha: float) -> Tensor:
        seeded = seeds.any(dim=1).nonzero()[:, 0]
        node_seeds = seeds.new_zeros(len(self.affinity), seeds.shape[1])
        for links, shares in zip(self.links[seeded].T, self.shares[seeded].T, strict=True):
            node_seeds.index_put_((links,), shares[:, None] * seeds[seeded], accumulate=True)
        return embedding_bag(self.links, super().spread(node_seeds, alpha), mode="sum", per_sample_weights=self.shares)


class LandmarkSpace(Space):
    """A space in which only landmarks count as neighbours, and the search among them is approximate.

    Neighbourhoods then stop shrinking as the pool grows, so an answer spreads as far as in a smaller pool.

    Args:
        landmarks: The landmarks' ids, in rising order. By default they are evenly spaced in time.
    """

    def __init__(
        self, points: Tensor, windows: Windows, seconds: float = 0.0, landmarks: NDArray[np.intp] | None = None
    ) -> None:
        self.stride = max(-(-len(points) // MAX_LANDMARKS), MIN_STRIDE)
        self._ids = np.arange(0, len(points), self.stride) if landmarks is None else landmarks
        self._sampled = landmarks is not None
        self.landmarks = torch.as_tensor(self._ids, device=points.device)
        super().__init__(points, windows, seconds)

    @cached_property
    def usual_step(self) -> Tensor:
        """The median distance to the next non-overlapping window; from the landmarks only, if they were given."""
        earlier, _, steps = self._steps(self.windows.steps_apart)
        own = steps[torch.isin(earlier, self.landmarks)] if self._sampled else steps
        return (own if len(own) else steps).median().clamp(min=1e-4)

    def _search(self, k: int) -> Neighbours:
        distances, nodes = approximate_nearest(self.points, self.points[self.landmarks], k + 1)
        return drop_self_matches(Neighbours(distances, self.landmarks[nodes]))

    def _graph(self, k: int, time_weight: float, across_people: int) -> Graph:
        landmarks, log_weights = self.landmarks, self._log_weights(k)
        links = torch.searchsorted(landmarks, self.neighbours(k).ids.contiguous())
        own = torch.arange(len(landmarks), device=links.device).repeat_interleave(links.shape[1])
        similar = Edges(own, links[landmarks].flatten(), log_weights[landmarks].exp().flatten())
        in_time = (
            Edges(links[earlier, 0], links[later, 0], weights * len(landmarks) / len(links))
            for earlier, later, weights in self._edges_in_time(time_weight)
        )
        edges = similar, *in_time, *self._edges_across_people(across_people, self._ids)
        return LandmarkGraph(len(landmarks), *edges, links=links, shares=log_weights.softmax(dim=1))
