"""Fuzzy sets: how well a measurement fits an activity, from 0 to 1."""

import numpy as np
from numpy.typing import NDArray

Gaussian = tuple[float, float]
"""The shape of a Gaussian membership function: its centre and its standard deviation."""

Trapezoid = tuple[float, float, float, float]
"""The corners of a trapezoid membership function: where it starts to rise, reaches 1, starts to fall, and is 0."""


def gaussian(values: NDArray[np.float64], shape: Gaussian) -> NDArray[np.float64]:
    """Compute how well each value fits a Gaussian membership function, from 0 to 1 at the centre.

    >>> gaussian(np.array([100, 120]), (100, 20)).round(2)
    array([1.  , 0.61])
    """
    centre, deviation = shape
    return np.exp(-0.5 * ((values - centre) / deviation) ** 2)


def trapezoid(values: NDArray[np.float64], shape: Trapezoid) -> NDArray[np.float64]:
    """Compute how well each value fits a trapezoid, from 0 to 1. The corner of a vertical edge counts as inside.

    >>> trapezoid(np.array([0, 1, 2.5, 9]), (0, 0, 2, 3))
    array([1. , 1. , 0.5, 0. ])
    """
    return np.where((shape[1] <= values) & (values <= shape[2]), 1, np.interp(values, shape, [0, 1, 1, 0], 0, 0))
