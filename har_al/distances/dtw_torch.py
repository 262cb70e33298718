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
    """The summed squared gaps along each pair's cheapest path or, with `count`, that path's number of diagonal steps.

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
    last_phases = phases_before = torch.full_like(last, -1)
    queries = rearrange(queries, "query channel time -> query 1 channel time")
    backwards = points.flip(-1)

    for wave in range(rows + columns - 1):
        start = max(0, wave - columns + 1, (wave - ahead + 1) // 2)
        stop = min(rows - 1, wave, (wave + behind) // 2) + 1
        shift, margins = columns - 1 - wave, (start + 1, rows - stop)
        upper, level = slice(start, stop), slice(start + 1, stop + 1)
        gaps = (queries[..., start:stop] - backwards[..., start + shift : stop + shift]).square_().sum(dim=2)
        diagonal, up, left = before[..., upper], last[..., upper], last[..., level]
        from_above = torch.minimum(diagonal, up)
        before, last = last, pad(gaps + torch.minimum(from_above, left), margins, value=torch.inf)
        if count:
            phases = torch.where(up < diagonal, last_phases[..., upper], phases_before[..., upper] + 1)
            phases = torch.where(left < from_above, last_phases[..., level], phases)
            phases_before, last_phases = last_phases, pad(phases, margins)
    return (last_phases if count else last)[..., -1].clone()
