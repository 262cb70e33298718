"""Clustering methods from scikit-learn and tslearn. Those that don't scale are fitted to a sample of the windows."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from sklearn import cluster, mixture

from har_al.distances import DTW, Distance, Euclidean, nearest
from har_al.distances.neighbours import nearest_others
from har_al.errors import require
from har_al.parts import Part, init_args

Points = NDArray[np.float32]
Clusters = NDArray[np.integer]

NOISE = -1
"""The cluster number of a window that is in no cluster."""


_CHUNK = 10_000
_MIN_AFFINITY = 1e-4
"""Added to every affinity to keep the spectral graph connected, so that outliers don't take a cluster each."""


class Clusterer(Part, ABC):
    """A method that groups windows without labels. To add your own, subclass this and implement `__call__`."""

    distance: ClassVar[Distance] = Euclidean()
    """The distance for the silhouette. If it compares signals, the method is given raw windows."""

    takes_count: ClassVar[bool] = True
    """Whether the method is told the number of clusters, instead of finding it."""

    @abstractmethod
    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        """Return each point's cluster number, counted from 0, or `NOISE`."""


def drawn(population: int, most: int, seed: int) -> NDArray[np.intp]:
    """Return up to `most` distinct random indices below `population`, in rising order.

    >>> drawn(3, most=10, seed=0)
    array([0, 1, 2])
    """
    return np.sort(np.random.default_rng(seed).choice(population, min(population, most), replace=False))


class _ValidatedClusterer(Clusterer):
    def __post_init__(self) -> None:
        for name, value in init_args(self).items():
            require(not isinstance(value, int | float) or value > 0, f"method.{name} must be above 0, not {value}.")


def _sample(points: Points, size: int, needed: int, seed: int) -> Points:
    require(size >= needed, f"method.sample is {size}, but these settings need at least {needed} windows. Raise it.")
    return points[drawn(len(points), size, seed)]


def _neighbour_distances(points: Points, neighbours: int) -> torch.Tensor:
    """Return each point's distance to the furthest of its nearest `neighbours`, clamped above zero."""
    return nearest_others(torch.from_numpy(points), neighbours).distances[:, -1].clamp(min=1e-6)


def _nearest(points: Points, others: Points) -> tuple[Points, Clusters]:
    distances, ids = nearest(torch.from_numpy(points), torch.from_numpy(others), 1)
    return distances[:, 0].numpy(), ids[:, 0].numpy()


@dataclass(frozen=True)
class KMeans(_ValidatedClusterer):
    """k-means.

    Args:
        starts: The number of tries, of which the tightest is kept.
    """

    starts: int = 5

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        return cluster.KMeans(count, n_init=self.starts, random_state=seed).fit_predict(points)


@dataclass(frozen=True)
class MiniBatchKMeans(_ValidatedClusterer):
    """k-means on one small batch after another, which is quicker on large pools.

    Args:
        batch_size: The windows in a batch.
    """

    batch_size: int = 1024

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        model = cluster.MiniBatchKMeans(count, batch_size=self.batch_size, n_init=5, random_state=seed)
        return model.fit_predict(points)


@dataclass(frozen=True)
class Spectral(_ValidatedClusterer):
    """Spectral clustering, with Gaussian affinities as wide as each window's neighbourhood.

    A graph of nearest neighbours alone would fall apart into single bouts, whose windows are much alike.

    Args:
        neighbours: The number of windows in a neighbourhood.
        sample: The most windows in the graph. Each of the rest joins the nearest of them.
    """

    neighbours: int = 30
    sample: int = 2000

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        some = _sample(points, self.sample, count + 1, seed)
        widths, vectors = _neighbour_distances(some, self.neighbours), torch.from_numpy(some)
        affinity = (-self.distance(vectors, vectors).double().square() / widths.outer(widths)).exp() + _MIN_AFFINITY
        clusters = cluster.spectral_clustering((affinity + affinity.T).numpy(), n_clusters=count, random_state=seed)
        return clusters[_nearest(points, some)[1]]


@dataclass(frozen=True)
class GaussianMixture(_ValidatedClusterer):
    """A Gaussian mixture model. Each window is assigned to its likeliest component.

    Args:
        covariance: The form of each Gaussian's covariance, as scikit-learn names it.
        sample: The most windows that it is fitted to.
    """

    covariance: Literal["full", "tied", "diag", "spherical"] = "diag"
    sample: int = 10_000

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        model = mixture.GaussianMixture(count, covariance_type=self.covariance, random_state=seed)
        model.fit(_sample(points, self.sample, count, seed).astype(np.float64))
        return np.concatenate([model.predict(points[at : at + _CHUNK]) for at in range(0, len(points), _CHUNK)])


@dataclass(frozen=True)
class DBSCAN(_ValidatedClusterer):
    """Density-based clustering, which finds its own number of clusters. A window near no dense region is noise.

    Args:
        neighbours: A window with this many others within `radius` is in a dense region.
        radius: The size of a neighbourhood. By default it is chosen so that half of the windows are in dense regions.
        sample: The most windows that density is measured among.
    """

    neighbours: int = 30
    radius: float | None = None
    sample: int = 3000

    takes_count = False

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        some = _sample(points, self.sample, self.neighbours + 1, seed)
        radius = self.radius or float(_neighbour_distances(some, self.neighbours).median())
        model = cluster.DBSCAN(radius, min_samples=self.neighbours + 1).fit(some)
        if not len(cores := model.core_sample_indices_):
            return np.full(len(points), NOISE)
        distances, ids = _nearest(points, some[cores])
        return np.where(distances <= radius, model.labels_[cores][ids], NOISE)


@dataclass(frozen=True)
class DTWKMeans(_ValidatedClusterer):
    """tslearn's k-means of raw windows under dynamic time warping. Each window joins the nearest centre.

    It is by far the slowest method, so give it few numbers of clusters to try.

    Args:
        sample: The most windows that the centres are fitted to.
        iterations: The most rounds of k-means, and of averaging within each.
    """

    sample: int = 300
    iterations: int = 8

    distance = DTW()

    def __call__(self, points: Points, count: int, seed: int) -> Clusters:
        with warnings.catch_warnings(action="ignore"):  # It is slow to import, and warns of extras that it lacks.
            from tslearn.clustering import TimeSeriesKMeans

        limits = {"max_iter": self.iterations, "max_iter_barycenter": self.iterations}
        model = TimeSeriesKMeans(count, metric="dtw", random_state=seed, **limits)
        model.fit(_sample(points, self.sample, count, seed).mT)
        centres = torch.from_numpy(model.cluster_centers_).float().mT
        return self.distance(centres, torch.from_numpy(points)).argmin(dim=0).numpy()
