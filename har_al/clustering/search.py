"""Try each number of clusters, and score the clusterings by the silhouette and by their agreement with labels."""

import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score, silhouette_score

from har_al.clustering.methods import NOISE, Clusterer, Clusters, Points, drawn
from har_al.distances import Distance
from har_al.errors import require
from har_al.progress import track
from har_al.signals import UNKNOWN

SILHOUETTE_VECTORS, SILHOUETTE_SIGNALS = 3000, 500
"""The most windows that a silhouette is measured on."""
CANDIDATES = 150


class ClusterScores(NamedTuple):
    """A clustering's agreement with labels. Noise is a cluster for ARI and NMI, and an error for matched accuracy."""

    ari: float | None = None
    nmi: float | None = None
    matched_accuracy: float | None = None


def agreement(clusters: Clusters, truth: NDArray[np.integer]) -> ClusterScores:
    """Score a clustering on the windows of known class. Matched accuracy uses the best cluster-to-class assignment.

    >>> agreement(np.array([1, 1, 0, 2, 0]), truth=np.array([0, 0, 1, 1, UNKNOWN])).matched_accuracy
    0.75
    """
    clusters, truth = clusters[truth != UNKNOWN], truth[truth != UNKNOWN]
    if not len(truth):
        return ClusterScores()
    counts = contingency(clusters, truth, truth.max() + 1)[:-1]
    matched = float(counts[linear_sum_assignment(counts, maximize=True)].sum() / len(truth))
    return ClusterScores(adjusted_rand_score(truth, clusters), normalized_mutual_info_score(truth, clusters), matched)


def contingency(clusters: Clusters, truth: NDArray[np.integer], classes: int) -> NDArray[np.intp]:
    """Count the windows of each class (columns) in each cluster (rows). The last row is noise."""
    counts = np.zeros((clusters.max() + 2, classes), np.intp)
    np.add.at(counts, (clusters[truth != UNKNOWN], truth[truth != UNKNOWN]), 1)
    return counts


def silhouette(distances: NDArray[np.floating], clusters: Clusters) -> float | None:
    """Return the mean silhouette from pairwise distances, ignoring noise. None if there are under two clusters."""
    kept = clusters != NOISE
    if not 1 < len(np.unique(clusters[kept])) < kept.sum():
        return None
    among = distances[np.ix_(kept, kept)]
    np.fill_diagonal(among, 0)  # Rounding leaves a little there.
    return float(silhouette_score(among, clusters[kept], metric="precomputed"))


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
