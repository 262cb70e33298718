"""Windows as points in an embedding space, with their neighbours by distance and in time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from har_al.distances.graph import Edges, Graph
from har_al.distances.neighbours import CHUNK_CELLS, Neighbours, nearest_others
from har_al.features.cache import stacked
from har_al.signals import Windows
from har_al.signals.blocks import blocks, stride

NEIGHBOURS = 10
"""The number of neighbours that defines a window's `radius`."""

MAX_EDGE_ENDS = 2000
"""The most points, evenly spaced, that edges between people can end at. This keeps the search linear in time."""

MAX_SHIFTS = 8
"""The most windows on each side that the bilateral filter averages. On a finer grid they are evenly spaced."""


def bilateral_filter(points: Tensor, windows: Windows, seconds: float, width: Tensor) -> Tensor:
    """Average each point with those within `seconds` of it, but not across a change of activity or a gap.

    Each neighbour is weighted by a Gaussian of its distance from the point, with standard deviation `width`.
    """
    reach = round(seconds * windows.rate / windows.hop)
    shifts = np.unique(np.linspace(0, reach, MAX_SHIFTS + 1).round().astype(int))[1:].tolist()

    def averaged() -> Iterator[Tensor]:
        for block in blocks(len(points)):
            padded = slice(max(0, block.start - reach), block.stop + reach)
            own, segment = points[padded], torch.as_tensor(windows.segment[padded], device=points.device)
            sums, totals = own.clone(), own.new_ones(len(own), 1)
            for shift in shifts:
                earlier, later = slice(None, -shift), slice(shift, None)
                weights = ((own[later] - own[earlier]).norm(dim=1) / width).square().div(-2).exp()
                weights = (weights * (segment[earlier] == segment[later]))[:, None]
                for one, other in ((earlier, later), (later, earlier)):
                    sums[one].addcmul_(weights, own[other])
                    totals[one] += weights
            yield (sums / totals)[block.start - padded.start : block.stop - padded.start]

    return stacked(averaged(), len(points))


def cross_person_edges(points: Tensor, people: Tensor, k: int) -> Edges:
    """Return edges from each point to its `k` nearest points of other people.

    A window's nearest neighbours are mostly the same person's, so without these an answer would hardly reach others.
    Weights fall with distance. Where there are fewer than `k` such points, the remaining edges weigh 0.

    >>> links = cross_person_edges(torch.tensor([[0.0], [0.1], [5.0], [9.0]]), torch.tensor([0, 0, 1, 1]), k=1)
    >>> links.second
    tensor([2, 2, 1, 1])
    """
    step, rows = -(-len(points) // MAX_EDGE_ENDS), CHUNK_CELLS // MAX_EDGE_ENDS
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
