"""Neighbours and graphs for large pools, computed on a bounded sample of the windows: the landmarks."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag

from har_al.distances.approximate import approximate_nearest
from har_al.distances.graph import Edges, Graph
from har_al.distances.neighbours import Neighbours, drop_self_matches
from har_al.distances.space import Space
from har_al.signals import Windows

MAX_LANDMARKS = 20_000

MIN_STRIDE = 3
"""Evenly spaced landmarks are at least this many windows apart."""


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
