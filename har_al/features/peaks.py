"""The prominences and widths of a signal's peaks, as SciPy defines them. Time is the last axis.

SciPy walks outward from each peak a sample at a time. Here all peaks walk at once, in strides that halve, looking up
the highest and lowest value of each stride in a table.
"""

import torch
from torch import Tensor
from torch.nn.functional import pad

from har_al.features.statistical import ratio


def peak_sums(signals: Tensor) -> tuple[Tensor, Tensor]:
    """Return the summed prominences of all peaks, and their summed widths in samples at half prominence.

    >>> peak_sums(torch.tensor([0.0, 4.0, 2.0, 3.0, 2.0, 0.0]))
    (tensor(5.), tensor(2.5000))
    """
    places, real = _candidate_peaks(signals)
    heights = signals.gather(-1, places)
    # Walking left is walking right in the mirror image.
    both, starts = torch.stack([signals, signals.flip(-1)]), torch.stack([places, signals.shape[-1] - 1 - places])
    highest, lowest = _range_extremes(both)

    at, bases = starts + 1, heights.expand_as(starts)
    for stride in highest:
        clear = highest[stride].gather(-1, at) <= heights
        bases = torch.where(clear, torch.minimum(bases, lowest[stride].gather(-1, at)), bases)
        at.add_(clear, alpha=stride)
    prominences = (heights - bases.amax(0)) * real

    at, halfway = starts + 1, heights - prominences / 2
    for stride in lowest:
        at.add_(lowest[stride].gather(-1, at) > halfway, alpha=stride)
    above, below = both.gather(-1, at - 1), lowest[1].gather(-1, at)
    widths = (at - 1 - starts + ratio(above - halfway, above - below)).sum(0)
    return prominences.sum(-1), torch.where(prominences > 0, widths, 0).sum(-1)


def _candidate_peaks(signals: Tensor) -> tuple[Tensor, Tensor]:
    """Return the positions where a rise ends, padded to one count for all signals, and a mask of the real ones."""
    inner = signals[..., 1:-1]
    counts = ((inner > signals[..., :-2]) & (inner >= signals[..., 2:])).cumsum(-1)
    most = inner.shape[-1] if signals.is_meta else int(counts[..., -1].max())
    numbers = torch.arange(1, most + 1, device=signals.device).expand(*signals.shape[:-1], most).contiguous()
    return 1 + torch.searchsorted(counts, numbers).clamp_(max=inner.shape[-1] - 1), numbers <= counts[..., -1:]


def _range_extremes(signals: Tensor) -> tuple[dict[int, Tensor], dict[int, Tensor]]:
    """Tabulate the maximum and minimum of the next `stride` samples, longest stride first; infinite past the end."""
    highest, lowest, stride = {1: pad(signals, (0, 1), value=torch.inf)}, {1: pad(signals, (0, 1), value=-torch.inf)}, 1
    while 2 * stride < signals.shape[-1]:
        high, low = highest[stride], lowest[stride]
        highest[2 * stride] = torch.maximum(high, pad(high[..., stride:], (0, stride), value=torch.inf))
        lowest[2 * stride] = torch.minimum(low, pad(low[..., stride:], (0, stride), value=-torch.inf))
        stride *= 2
    return dict(reversed(highest.items())), dict(reversed(lowest.items()))
