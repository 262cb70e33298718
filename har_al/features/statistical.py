"""Statistics of the values in a window, ignoring their order. Time is the last axis."""

import numpy as np
import torch
from torch import Tensor


def ratio(numerator: Tensor, denominator: Tensor) -> Tensor:
    """Divide elementwise, giving 0 where the denominator is 0.

    >>> ratio(torch.tensor([1.0, 1.0]), torch.tensor([4.0, 0.0]))
    tensor([0.2500, 0.0000])
    """
    return numerator / denominator.masked_fill(denominator == 0, torch.inf)


def centre(signals: Tensor) -> Tensor:
    """Subtract each signal's mean. A constant signal becomes exactly 0, and a large offset costs no precision."""
    shifted = signals - signals[..., :1]
    return shifted.sub_(shifted.mean(-1, keepdim=True))


def sort(signals: Tensor) -> Tensor:
    """Sort along the last axis. On a CPU this uses NumPy's vectorised sort, many times as fast as torch's."""
    if signals.device.type == "cpu" and not torch.compiler.is_compiling():  # Tracing can't follow NumPy.
        return torch.from_numpy(np.sort(signals.detach().numpy()))
    return signals.sort().values


def quantile(ordered: Tensor, share: float) -> Tensor:
    """A quantile of sorted values, interpolated linearly.

    >>> quantile(torch.tensor([1.0, 2.0, 4.0, 8.0]), 0.5)
    tensor(3.)
    """
    last = ordered.shape[-1] - 1
    below, beyond = divmod(share * last, 1)
    return ordered[..., int(below)].lerp(ordered[..., min(int(below) + 1, last)], beyond)


def median_absolute_deviation(ordered: Tensor) -> Tensor:
    """The median distance of sorted values from their median.

    The k values nearest the median lie side by side, so the k-th smallest distance is the shortest reach of any run
    of k values, and no second sort is needed.

    >>> median_absolute_deviation(torch.tensor([1.0, 1.0, 2.0, 4.0, 9.0]))
    tensor(1.)
    """
    length = ordered.shape[-1]
    offsets = ordered - quantile(ordered, 0.5)[..., None]

    def smallest(k: int) -> Tensor:
        return torch.maximum(-offsets[..., : length - k + 1], offsets[..., k - 1 :]).amin(-1)

    return (smallest((length + 1) // 2) + smallest(length // 2 + 1)) / 2


def histogram_mode(ordered: Tensor, bins: int = 10) -> Tensor:
    """Return the centre of the fullest of `bins` equal bins over sorted values. The lowest bin wins a tie.

    >>> histogram_mode(torch.tensor([0.0, 2.1, 2.2, 4.0]), bins=4)
    tensor(2.5000)
    """
    lowest = ordered[..., 0]
    width = (ordered[..., -1] - lowest) / bins
    steps = torch.arange(bins + 1, device=ordered.device)
    below_edge = torch.searchsorted(ordered, lowest[..., None] + width[..., None] * steps)
    below_edge[..., -1] = ordered.shape[-1]
    return lowest + width * (below_edge.diff().argmax(-1) + 0.5)


def statistical_features(signals: Tensor, centred: Tensor) -> dict[str, Tensor]:
    """Compute each signal's statistics, by name. A constant signal has a skewness and an excess kurtosis of 0."""
    ordered = sort(signals)
    mean = signals[..., 0] - centred[..., 0]
    variance = centred.square().mean(-1)
    deviation = variance.sqrt()
    standard = ratio(centred, deviation[..., None])
    cubes = standard.pow(3)
    return {
        "mean": mean,
        "variance": variance,
        "standard_deviation": deviation,
        "skewness": cubes.mean(-1),
        "kurtosis": torch.where(variance > 0, (cubes * standard).mean(-1) - 3, 0),
        "root_mean_square": torch.hypot(mean, deviation),
        "minimum": ordered[..., 0],
        "maximum": ordered[..., -1],
        "interquartile_range": quantile(ordered, 0.75) - quantile(ordered, 0.25),
        "median_absolute_deviation": median_absolute_deviation(ordered),
        "histogram_mode": histogram_mode(ordered),
    }
