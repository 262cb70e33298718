"""Scores of a clustering: the silhouette, and agreement with labels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import adjusted_rand_score, normalized_mutual_info_score, silhouette_score

from har_al.clustering.base import NOISE, Clusters
from har_al.signals import UNKNOWN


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
