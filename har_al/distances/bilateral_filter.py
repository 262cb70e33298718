"""A bilateral filter: averaging over time that stops at changes of activity."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from har_al.features.cache import stacked
from har_al.signals import Windows
from har_al.signals.blocks import blocks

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
