"""Dynamic time warping on the CPU, compiled by numba.

A cell of the warping table depends on its left neighbour, so one pair of series can't use vector instructions. Here
`BLOCK` pairs advance together: their values at each moment lie side by side, and a row of all their tables is one flat
array in which the left neighbour is `BLOCK` places back. The loops below are over such arrays, from 0, which is the
form that the compiler vectorises.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from har_al.distances.jit import compiled

BLOCK = 32


@compiled
def _interleave(points: np.ndarray, block: np.ndarray) -> None:
    for lane in range(len(points)):
        for channel in range(points.shape[1]):
            for moment in range(points.shape[2]):
                block[channel, moment * BLOCK + lane] = points[lane, channel, moment]


@compiled
def _square_gaps(sample: np.ndarray, block: np.ndarray, start: int, gaps: np.ndarray) -> None:
    gaps[:] = 0
    for channel in range(len(sample)):
        value, others = sample[channel], block[channel, start:]
        for at in range(len(gaps)):
            gap = value - others[at]
            gaps[at] += gap * gap


@compiled
def _next_costs(gaps: np.ndarray, above: np.ndarray, row: np.ndarray) -> None:
    for at in range(len(gaps)):
        row[at + BLOCK] = gaps[at] + min(min(above[at], above[at + BLOCK]), row[at])


@compiled
def _next_phases(above: np.ndarray, row: np.ndarray, phases_above: np.ndarray, phases: np.ndarray) -> None:
    for at in range(len(row) - BLOCK):
        diagonal, up, left = above[at], above[at + BLOCK], row[at]
        by_diagonal, by_up, by_left = phases_above[at] + 1, phases_above[at + BLOCK], phases[at]
        phases[at + BLOCK] = by_left if left < min(diagonal, up) else by_up if up < diagonal else by_diagonal


@compiled
def _warp(queries: np.ndarray, points: np.ndarray, behind: int, ahead: int, count: bool, out: np.ndarray) -> None:
    channels, length = points.shape[1:]
    block = np.zeros((channels, length * BLOCK), points.dtype)
    gaps = np.empty(length * BLOCK, points.dtype)
    costs = np.empty((2, (length + 1) * BLOCK), points.dtype)  # The last two rows, behind a column of margin.
    phases = np.empty(costs.shape, np.int32)
    for first in range(0, len(points), BLOCK):
        used = min(BLOCK, len(points) - first)
        _interleave(points[first : first + used], block)
        for query in range(len(queries)):
            costs[:], phases[:] = np.inf, -1
            costs[0, :BLOCK] = 0
            old, new = 0, 1
            for moment in range(queries.shape[2]):
                start, stop = max(0, moment - behind) * BLOCK, min(length, moment + ahead + 1) * BLOCK
                above, row = costs[old, start : stop + BLOCK], costs[new, start : stop + BLOCK]
                row[:BLOCK] = np.inf
                _square_gaps(queries[query, :, moment], block, start, gaps[start:stop])
                _next_costs(gaps[start:stop], above, row)
                if count:
                    _next_phases(above, row, phases[old, start:], phases[new, start:])
                old, new = new, old
            for lane in range(used):
                out[query, first + lane] = phases[old, lane - BLOCK] if count else costs[old, lane - BLOCK]


def warp(queries: np.ndarray, points: np.ndarray, behind: int, ahead: int, count: bool, threads: int) -> np.ndarray:
    """As `dtw_torch.warp`. Python's own threads share the points: numba's pools don't survive a fork."""

    def against(share: np.ndarray) -> np.ndarray:
        out = np.empty((len(queries), len(share)), points.dtype)
        _warp(queries, share, behind, ahead, count, out)
        return out

    threads = min(threads, len(points) // BLOCK)
    if threads <= 1:
        return against(points)
    with ThreadPoolExecutor(threads) as pool:
        return np.hstack(list(pool.map(against, np.array_split(points, threads))))
