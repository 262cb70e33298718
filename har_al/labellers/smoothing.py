"""Smooth predictions over time, never across a gap or from one recording to another."""

import torch
from torch import Tensor
from torch.nn.functional import one_hot, pad

from har_al.signals import Windows


def steps_within(windows: Windows, seconds: float) -> int:
    """The number of windows on each side of one whose centres are within half of `seconds` of its own."""
    return int(min(seconds / 2 * windows.rate / windows.hop + 1e-9, len(windows)))


def segment_bounds(windows: Windows, ids: Tensor) -> tuple[Tensor, Tensor]:
    """The first and the last window of the gapless segment that each of `ids` lies in."""
    segment = torch.as_tensor(windows.segment, device=ids.device)
    return torch.searchsorted(segment, segment[ids]), torch.searchsorted(segment, segment[ids], right=True) - 1


def smoothed(probs: Tensor, windows: Windows, seconds: float, vote: bool = False) -> Tensor:
    """The probabilities of every window of a grid, averaged with those centred within half of `seconds`.

    With `vote`, each window counts for its likeliest class alone, so the result is each class's share of the votes.
    A window's own vote settles a tie.
    """
    values = one_hot(probs.argmax(dim=1), probs.shape[1]).double() if vote else probs.double()
    ids, reach = torch.arange(len(windows), device=probs.device), steps_within(windows, seconds)
    first, last = segment_bounds(windows, ids)
    first, stop = first.maximum(ids - reach), last.minimum(ids + reach) + 1
    sums = pad(values.cumsum(dim=0), (0, 0, 1, 0))
    means = (sums[stop] - sums[first]) / (stop - first)[:, None]
    return means.lerp(values, 1e-9) if vote else means
