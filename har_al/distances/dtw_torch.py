"""Dynamic time warping in batched torch, for any device.

The cells on one anti-diagonal of the warping table don't depend on each other, so each step fills a whole anti-diagonal
for a whole chunk of pairs. Only the last two anti-diagonals are kept.
"""

import torch
from einops import rearrange
from torch import Tensor
from torch.nn.functional import pad

CHUNK_VALUES = 2**25
"""The most differences between samples that are held at once."""


def warp(queries: Tensor, points: Tensor, behind: int, ahead: int, count: bool) -> Tensor:
    """Return the summed squared differences on each pair's cheapest path, or with `count` its diagonal steps.

    A query's sample may be matched with a point's from `behind` samples earlier to `ahead` later. Where paths tie, the
    step into a cell is diagonal if it can be, and else along the query, as in tslearn.
    """
    pairs = max(1, CHUNK_VALUES // queries.shape[1:].numel())
    chunks = points.split(pairs)
    rows = [
        torch.cat([_sweep(some, chunk, behind, ahead, count) for chunk in chunks], dim=1)
        for some in queries.split(max(1, pairs // max(1, len(points))))
    ]
    return torch.cat(rows)


def _sweep(queries: Tensor, points: Tensor, behind: int, ahead: int, count: bool) -> Tensor:
    rows, columns = queries.shape[-1], points.shape[-1]
    # An anti-diagonal is indexed by its cells' rows, after one place of margin.
    last = queries.new_full((len(queries), len(points), rows + 1), torch.inf)
    before = pad(last[..., 1:], (1, 0))
    last_counts = counts_before = torch.full_like(last, -1)
    queries = rearrange(queries, "query channel time -> query 1 channel time")
    backwards = points.flip(-1)

    for step in range(rows + columns - 1):
        start = max(0, step - columns + 1, (step - ahead + 1) // 2)
        stop = min(rows - 1, step, (step + behind) // 2) + 1
        shift, margins = columns - 1 - step, (start + 1, rows - stop)
        upper, level = slice(start, stop), slice(start + 1, stop + 1)
        costs = (queries[..., start:stop] - backwards[..., start + shift : stop + shift]).square_().sum(dim=2)
        diagonal, up, left = before[..., upper], last[..., upper], last[..., level]
        from_above = torch.minimum(diagonal, up)
        before, last = last, pad(costs + torch.minimum(from_above, left), margins, value=torch.inf)
        if count:
            counts = torch.where(up < diagonal, last_counts[..., upper], counts_before[..., upper] + 1)
            counts = torch.where(left < from_above, last_counts[..., level], counts)
            counts_before, last_counts = last_counts, pad(counts, margins)
    return (last_counts if count else last)[..., -1].clone()
