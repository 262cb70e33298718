"""Cluster once for each number of clusters, and keep the best silhouette. Labels are not used."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning

from har_al.clustering.base import NOISE, Clusterer, Clusters, Points, drawn
from har_al.clustering.scores import silhouette
from har_al.distances import Distance
from har_al.errors import require
from har_al.progress import track

SILHOUETTE_VECTORS, SILHOUETTE_SIGNALS = 3000, 500
"""The most windows that a silhouette is measured on."""
CANDIDATES = 150


class Partition(NamedTuple):
    """One clustering: each window's cluster, numbered from the largest down, and the silhouette score."""

    clusters: Clusters
    silhouette: float | None

    @property
    def found(self) -> int:
        return int(self.clusters.max()) + 1

    @property
    def noise_share(self) -> float:
        return float(np.mean(self.clusters == NOISE))


def partitions(points: Points, method: Clusterer, counts: Sequence[int], seed: int) -> list[Partition]:
    """Cluster once for each count that there are enough windows for, or only once if the method takes no count."""
    possible = sorted({count for count in counts if count < len(points)}) if method.takes_count else [0]
    require(
        possible and len(points) > 2,
        f"{len(points)} windows are too few for {min(counts)} clusters. Use more data, or fewer --clusters.",
    )
    judged = drawn(len(points), SILHOUETTE_SIGNALS if method.distance.reads_signals else SILHOUETTE_VECTORS, seed)
    distances = _among(points[judged], method.distance)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # The scores show what came of it.
        found = [by_size(method(points, count, seed)) for count in track(possible, "Numbers of clusters tried")]
    return [Partition(clusters, silhouette(distances, clusters[judged])) for clusters in found]


def best(tried: Sequence[Partition]) -> int:
    """Return the index of the partition with the highest silhouette."""
    return int(np.argmax([-math.inf if one.silhouette is None else one.silhouette for one in tried]))


def by_size(clusters: Clusters) -> Clusters:
    """Renumber the clusters by size, with 0 for the largest.

    >>> by_size(np.array([3, NOISE, 7, 7]))
    array([ 1, -1,  0,  0])
    """
    kept = clusters != NOISE
    _, positions, sizes = np.unique(clusters[kept], return_inverse=True, return_counts=True)
    numbers = np.full(len(clusters), NOISE)
    numbers[kept] = np.argsort(np.argsort(-sizes, stable=True))[positions]
    return numbers


def medoid(points: Points, members: NDArray[np.intp], distance: Distance) -> int:
    """Return the index of a cluster's medoid, the member nearest to the others, among a sample of its `members`."""
    some = members[drawn(len(members), CANDIDATES, seed=0)]
    return int(some[_among(points[some], distance).sum(axis=1).argmin()])


def _among(points: Points, distance: Distance) -> NDArray[np.floating]:
    return distance(torch.from_numpy(points), torch.from_numpy(points)).numpy()
