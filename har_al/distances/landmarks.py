"""A space for large pools, in which a bounded number of windows stand for all."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag

from har_al.distances.approximate import nearly_nearest
from har_al.distances.graph import Edges, Graph
from har_al.distances.neighbours import Neighbours, without_themselves
from har_al.distances.space import Space
from har_al.signals import Windows

MAX_LANDMARKS = 20_000

MIN_STRIDE = 3
"""How thinly the smallest large pool is sampled. A smaller one that is treated as large gets no finer a sample."""


class LandmarkGraph(Graph):
    """A graph of landmarks, which each window enters and leaves by its `links` to some of them.

    Args:
        links: Node numbers, shaped (window, link).
        shares: The weight of each link. A window's sum to 1.
    """

    def __init__(self, size: int, *edges: Edges, links: Tensor, shares: Tensor) -> None:
        super().__init__(size, *edges)
        self.links, self.shares = links, shares

    def spread(self, seeds: Tensor, alpha: float) -> Tensor:
        sown = seeds.any(dim=1).nonzero()[:, 0]
        entering = seeds.new_zeros(len(self.affinity), seeds.shape[1])
        for links, shares in zip(self.links[sown].T, self.shares[sown].T, strict=True):
            entering.index_put_((links,), shares[:, None] * seeds[sown], accumulate=True)
        return embedding_bag(self.links, super().spread(entering, alpha), mode="sum", per_sample_weights=self.shares)


class LandmarkSpace(Space):
    """Only landmarks count as neighbours, and the search among them is approximate.

    Neighbourhoods thus stop shrinking as the pool grows, and an answer carries as far as in a smaller one.

    Args:
        landmarks: Their ids, in rising order. By default they are evenly spaced in time.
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
        """Of a given sample, the median is over the steps that begin at a landmark."""
        earlier, _, steps = self._steps(self.windows.steps_apart)
        own = steps[torch.isin(earlier, self.landmarks)] if self._sampled else steps
        return (own if len(own) else steps).median().clamp(min=1e-4)

    def _search(self, k: int) -> Neighbours:
        distances, nodes = nearly_nearest(self.points, self.points[self.landmarks], k + 1)
        return without_themselves(Neighbours(distances, self.landmarks[nodes]))

    def _graph(self, k: int, time_weight: float, across_people: int) -> Graph:
        landmarks, exponents = self.landmarks, self._exponents(k)
        links = torch.searchsorted(landmarks, self.neighbours(k).ids.contiguous())
        own = torch.arange(len(landmarks), device=links.device).repeat_interleave(links.shape[1])
        similar = Edges(own, links[landmarks].flatten(), exponents[landmarks].exp().flatten())
        in_time = (
            Edges(links[earlier, 0], links[later, 0], weights * len(landmarks) / len(links))
            for earlier, later, weights in self._edges_in_time(time_weight)
        )
        edges = similar, *in_time, *self._edges_across_people(across_people, self._ids)
        return LandmarkGraph(len(landmarks), *edges, links=links, shares=exponents.softmax(dim=1))
