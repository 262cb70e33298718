"""The base class of clustering methods."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from har_al.distances import Distance, Euclidean
from har_al.parts import Part

Points = NDArray[np.float32]
Clusters = NDArray[np.integer]

NOISE = -1
"""The cluster number of a window that is in no cluster."""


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
