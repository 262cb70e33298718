"""Published batch strategies that choose diverse questions: CoreSet, BADGE and TypiClust."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import one_hot

from har_al.distances import nearest
from har_al.distances.kmeans import k_means, squared_distance_to_nearest
from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Query, shuffled, weighted_sample

CLUSTER_SAMPLE = 1000
"""The most windows of a cluster, drawn at random, among which `TypiClust` looks for the most typical."""


def choose_apart(
    distances: Tensor, distances_to: Callable[[Tensor], Tensor], choose: Callable[[Tensor], Tensor], n: int
) -> Tensor:
    """Choose `n` positions one at a time, by their distances to the nearest chosen one. A chosen one's becomes -1."""
    chosen = []
    for _ in range(n):
        chosen.append(position := choose(distances).view(1))
        distances = torch.minimum(distances, distances_to(position)).index_fill(0, position, -1)
    return torch.cat(chosen)


@dataclass(frozen=True)
class CoreSet(Query):
    """Repeatedly choose the window furthest from all that were asked about or chosen (Sener and Savarese 2018)."""

    def select(self, pool: Pool, n: int) -> Tensor:
        ids = shuffled(pool.candidates)
        points, asked = (pool.space.points.index_select(0, some) for some in (ids, pool.answers.ids))
        middle = points.mean(dim=0)  # Far from the origin, products would lose the distances to rounding.
        lengths = points.sub_(middle).norm(dim=1).square()
        distances = (
            squared_distance_to_nearest(points, asked - middle) if len(asked) else torch.full_like(lengths, torch.inf)
        )

        def squared_distances(chosen: Tensor) -> Tensor:
            return torch.addmv(lengths + lengths[chosen], points, points[chosen][0], alpha=-2).clamp_(min=0)

        return ids[choose_apart(distances, squared_distances, torch.argmax, n)]


@dataclass(frozen=True)
class BADGE(Query):
    """k-means++ seeding among the gradients that each window's predicted label would give the head (Ash et al. 2020).

    A gradient is the outer product of an error and an embedding. Distances come from the factors, without forming it.
    """

    def select(self, pool: Pool, n: int) -> Tensor:
        ids = shuffled(pool.candidates)
        points, probs = pool.space.points.index_select(0, ids), pool.probs[ids]
        errors = probs - one_hot(probs.argmax(dim=1), pool.n_classes)
        lengths = (errors.norm(dim=1) * points.norm(dim=1)).square()

        def squared_distances(chosen: Tensor) -> Tensor:
            products = (errors @ errors[chosen][0]) * (points @ points[chosen][0])
            return (lengths + lengths[chosen] - 2 * products).clamp(min=0)

        first = lengths.argmax().view(1)
        distances = squared_distances(first).index_fill(0, first, -1)
        others = choose_apart(distances, squared_distances, weighted_sample, n - 1) if n > 1 else first[:0]
        return ids[torch.cat([first, others])]


@dataclass(frozen=True)
class TypiClust(Query):
    """Cluster the pool, and ask about the most typical window of the largest unasked clusters (Hacohen et al. 2022).

    Args:
        k: A window is typical if it is close to this many neighbours in its cluster.
        max_clusters: There is a cluster for each answer and question, up to this many.
    """

    k: int = 20
    max_clusters: int = 500

    def __post_init__(self) -> None:
        require(self.k > 0 < self.max_clusters, "query.k and query.max_clusters must be above 0.")

    def select(self, pool: Pool, n: int) -> Tensor:
        ids, asked = shuffled(pool.candidates), pool.answers.ids
        count = min(len(asked) + n, self.max_clusters)
        points = pool.space.points.index_select(0, torch.cat([ids, asked]))
        clusters = k_means(points, count)
        own, theirs = clusters.split([len(ids), len(asked)])
        # Among clusters with equally few answers, the larger comes first.
        priority = clusters.bincount(minlength=count) / (len(clusters) + 1) - theirs.bincount(minlength=count)
        left, chosen = own.bincount(minlength=count), []
        for _ in range(n):
            cluster = priority.where(left > 0, -torch.inf).argmax()
            inside = (own == cluster).nonzero()[:CLUSTER_SAMPLE, 0]
            total_distances = nearest(points[inside], points[inside], self.k + 1).distances.sum(dim=1)
            chosen.append(position := inside[total_distances.argmin()])
            own[position] = -1
            priority[cluster] -= 1
            left[cluster] -= 1
        return ids[torch.stack(chosen)]
