"""Approximate entropy (Pincus 1991). Time is the last axis.

It compares every sample with every other. The samples close to a given one are a range of the sorted signal, so their
positions are the difference of two cumulative sets. As bit sets, those do 61 comparisons in one operation.
"""

import numpy as np
import torch
from einops import rearrange
from torch import Tensor
from torch.nn.functional import embedding, pad

_BITS_PER_WORD = 61
"""The sample positions in one 64-bit word. It also repeats the next word's first two, so no shift crosses words."""

# Words at a time: few enough to stay in a processor's cache, or enough to keep a GPU busy.
_CPU_CHUNK = 2**16
_GPU_CHUNK = 2**24


def approximate_entropy(signals: Tensor, tolerance: float = 0.2) -> Tensor:
    """Compute how rarely stretches that match for two samples also match for a third: near 0 for a regular signal.

    Samples match within `tolerance` standard deviations.

    >>> regular, erratic = approximate_entropy(torch.stack([torch.arange(300.0) % 2, torch.rand(300)]))
    >>> bool(regular < 0.01), bool(erratic > 1)
    (True, True)
    """
    positions = torch.arange(signals.shape[-1], device=signals.device)
    offsets = positions[:, None] - positions[::_BITS_PER_WORD]
    bits = ((offsets >= 0) & (offsets < _BITS_PER_WORD + 2)).long() << offsets.clamp(0, _BITS_PER_WORD + 1)
    step = max(1, (_CPU_CHUNK if signals.device.type == "cpu" else _GPU_CHUNK) // bits.numel())
    chunks = signals.reshape(-1, len(positions)).split(step)
    return (
        torch.cat([_entropy(_matches(chunk, tolerance, bits)) for chunk in chunks]).to(signals).view_as(signals[..., 0])
    )


def _matches(signals: Tensor, tolerance: float, bits: Tensor) -> Tensor:
    """Return, for each sample, the bit set of the positions that match it, shaped (signal, time, word)."""
    ordered, order = signals.sort()
    reach = tolerance * signals.std(-1, correction=0, keepdim=True)
    first, last = torch.searchsorted(ordered, signals - reach), torch.searchsorted(ordered, signals + reach, right=True)
    below = pad(embedding(order, bits), (0, 0, 1, 0)).cumsum_(1)  # Row k: the positions of the k lowest samples.
    table = rearrange(below, "signal rank word -> (signal rank) word")
    origins = torch.arange(0, len(table), below.shape[1], device=table.device)[:, None]
    return embedding(origins + last, table).sub_(embedding(origins + first, table))  # Faster than indexing.


def _entropy(matches: Tensor) -> Tensor:
    twos = (matches[:, 1:] >> 1).bitwise_and_(matches[:, :-1]).bitwise_and_(2**_BITS_PER_WORD - 1)
    threes = (matches[:, 2:] >> 2).bitwise_and_(twos[:, :-1])
    shorter, longer = ((count_bits(sets) / sets.shape[1]).log().mean(-1) for sets in (twos, threes))
    return shorter - longer


def count_bits(words: Tensor) -> Tensor:
    """Count the set bits along the last axis. On a CPU this uses NumPy, since torch has no bit count."""
    if words.device.type == "cpu":
        return torch.from_numpy(np.bitwise_count(words.numpy())).sum(-1)
    return count_bits_by_halves(words)


def count_bits_by_halves(words: Tensor) -> Tensor:
    """Count the set bits along the last axis on any device, by adding bits, then pairs, then fours, then bytes.

    >>> count_bits_by_halves(torch.tensor([0b1011, 2**61 - 1]))
    tensor(64)
    """
    for width, mask in ((1, 0x5555555555555555), (2, 0x3333333333333333), (4, 0x0F0F0F0F0F0F0F0F)):
        words = (words & mask) + ((words >> width) & mask)
    return words.view(torch.uint8).sum(-1)
