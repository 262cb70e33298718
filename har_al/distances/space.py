"""Windows as points in an embedding space, with their neighbours by distance and in time."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.distances.bilateral_filter import bilateral_filter
from har_al.distances.cross_person_edges import cross_person_edges
from har_al.distances.graph import Edges, Graph
from har_al.distances.neighbours import Neighbours, nearest_others
from har_al.signals import Windows
from har_al.signals.blocks import blocks, stride

NEIGHBOURS = 10
"""The number of neighbours that defines a window's `radius`."""


class Space:
    """An embedding space with a point for every window of a grid, in the pool or not. It caches neighbours and graphs.

    With `seconds`, each point is averaged with the similar ones that are this close in time.
    """

    def __init__(self, points: Tensor, windows: Windows, seconds: float = 0.0) -> None:
        self.windows = windows
        self.points = self._unaveraged = points.flatten(1)
        if seconds and len(windows.pairs(windows.steps_apart)[0]):
            self.points = bilateral_filter(self.points, windows, seconds, self.usual_step)
        self._neighbours: Neighbours | None = None
        self._searched_for = 0
        self._graphs: dict[tuple[int, float, int], Graph] = {}

    def neighbours(self, k: int) -> Neighbours:
        """Return each window's `k` nearest neighbours, or fewer if there aren't that many."""
        if self._neighbours is None or self._searched_for < min(k, len(self.points) - 1):
            self._searched_for = max(k, NEIGHBOURS)
            self._neighbours = self._search(self._searched_for)
        return Neighbours(self._neighbours.distances[:, :k], self._neighbours.ids[:, :k])

    @cached_property
    def radius(self) -> Tensor:
        """Each window's distance to its tenth nearest neighbour; never zero."""
        return torch.nn.functional.pad(self.neighbours(NEIGHBOURS).distances, (1, 0)).amax(dim=1).clamp(min=1e-4)

    @cached_property
    def spread(self) -> Tensor:
        """The root mean square distance of the points from their mean; never zero."""
        return self.points[:: stride(len(self.points))].var(dim=0, correction=0).sum().sqrt().clamp(min=1e-6)

    @cached_property
    def unsteadiness(self) -> Tensor:
        """Each window's distance to the one before or after it, whichever is larger, in units of `usual_step`."""
        earlier, later, steps = self._steps(self.windows.steps_apart)
        largest = torch.zeros_like(self.points[:, 0])
        for ends in (earlier, later):
            largest.scatter_reduce_(0, ends, steps / self.usual_step, "amax")
        return largest

    def graph(self, k: int, time_weight: float, across_people: int = 0) -> Graph:
        """Return the graph of `edges`, plus edges from each window to its `across_people` nearest of other people."""
        if (key := (k, time_weight, across_people)) not in self._graphs:
            self._graphs[key] = self._graph(*key)
        return self._graphs[key]

    def edges(self, k: int, time_weight: float) -> list[Edges]:
        """Return edges from each window to its `k` nearest and to the next in time. Weights fall with distance."""
        ids = self.neighbours(k).ids
        own = torch.arange(len(ids), device=ids.device)[:, None].expand_as(ids)
        similar = Edges(own.flatten(), ids.flatten(), self._log_weights(k).exp().flatten())
        return [similar, *self._edges_in_time(time_weight)]

    def _search(self, k: int) -> Neighbours:
        return nearest_others(self.points, k)

    def _graph(self, k: int, time_weight: float, across_people: int) -> Graph:
        return Graph(len(self.points), *self.edges(k, time_weight), *self._edges_across_people(across_people))

    def _edges_across_people(self, k: int, among: NDArray[np.intp] | slice = slice(None)) -> list[Edges]:
        people = self.windows.person[among]
        if not k or people.min() == people.max():
            return []
        return [cross_person_edges(self.points[among], torch.as_tensor(people, device=self.points.device), k)]

    def _log_weights(self, k: int) -> Tensor:
        """The logarithm of the weight of each window's edge to each of its neighbours."""
        distances, ids = self.neighbours(k)
        return -distances.square() / (self.radius[:, None] * self.radius[ids])

    def _edges_in_time(self, time_weight: float) -> list[Edges]:
        edges = []
        for apart in sorted({1, self.windows.steps_apart} if time_weight else ()):
            earlier, later, steps = self._steps(apart)
            edges.append(Edges(earlier, later, time_weight * (-(steps / self.usual_step).square() / 2).exp()))
        return edges

    def _steps(self, apart: int) -> tuple[Tensor, Tensor, Tensor]:
        earlier, later = (torch.as_tensor(ids, device=self.points.device) for ids in self.windows.pairs(apart))
        points = self._unaveraged
        steps = [(points[later[block]] - points[earlier[block]]).norm(dim=1) for block in blocks(len(later))]
        return earlier, later, torch.cat(steps)

    @cached_property
    def usual_step(self) -> Tensor:
        """The median distance, before any averaging, from a window to the next that doesn't overlap it."""
        return self._steps(self.windows.steps_apart)[2].median().clamp(min=1e-4)
