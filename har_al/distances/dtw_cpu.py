"""Dynamic time warping on the CPU, compiled by numba.

A cell of the warping table depends on the cell before it, so one pair of series can't use vector instructions. Here a
query is aligned with `WIDTH` points at once, one in each place of a vector. The table is filled a column, which is one
sample of the points, at a time. Only that column and those samples are in use, so they stay in the fastest cache.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from har_al.distances.simd import WIDTH, add, add_squared_difference, full_like, load, store, where_less
from har_al.signals.jit import compiled


@compiled
def _next_column(
    query: np.ndarray, samples: np.ndarray, start: int, stop: int, costs: np.ndarray, diagonals: np.ndarray | None
) -> None:
    """Overwrite `costs` with the warping table's next column, from row `start` to `stop`. Row 0 is padding.

    `diagonals`, if given, counts the diagonal steps on each cell's cheapest path.
    """
    corner, up = load(costs, start), full_like(costs, np.inf)
    store(costs, start, up)
    if diagonals is not None:
        corner_count = up_count = load(diagonals, start)
    for row in range(start, stop):
        cost = full_like(costs, 0)
        for channel in range(len(samples)):
            cost = add_squared_difference(cost, full_like(costs, query[row, channel]), load(samples, channel))
        left, from_above = load(costs, row + 1), where_less(up, corner, up, corner)
        if diagonals is not None:
            left_count = load(diagonals, row + 1)
            count = where_less(up, corner, up_count, add(corner_count, full_like(costs, 1)))
            corner_count, up_count = left_count, where_less(left, from_above, left_count, count)
            store(diagonals, row + 1, up_count)
        corner, up = left, add(cost, where_less(left, from_above, left, from_above))
        store(costs, row + 1, up)


@compiled
def _warp(
    queries: np.ndarray, points: np.ndarray, behind: int, ahead: int, diagonals: np.ndarray | None, out: np.ndarray
) -> None:
    """Fill `out` with each pair's result. `queries` are (query, time, channel), `points` (point, channel, time)."""
    rows, (channels, columns) = queries.shape[1], points.shape[1:]
    samples, costs = np.zeros((columns, channels, WIDTH), points.dtype), np.empty((rows + 1, WIDTH), points.dtype)
    for first in range(0, len(points), WIDTH):
        block = points[first : first + WIDTH]
        for channel in range(channels):
            for column in range(columns):
                for point in range(len(block)):
                    samples[column, channel, point] = block[point, channel, column]
        for query in range(len(queries)):
            costs[0], costs[1:] = 0, np.inf
            if diagonals is not None:
                diagonals[:] = -1
            for column in range(columns):
                start, stop = max(0, column - ahead), min(rows, column + behind + 1)
                _next_column(queries[query], samples[column], start, stop, costs, diagonals)
            out[query, first : first + WIDTH] = (costs if diagonals is None else diagonals)[rows, : len(block)]


def warp(queries: np.ndarray, points: np.ndarray, behind: int, ahead: int, count: bool, threads: int) -> np.ndarray:
    """Compute `dtw_torch.warp` on the CPU. It uses Python's threads, since numba's don't survive a fork."""
    by_time = np.ascontiguousarray(queries.mT)

    def against(share: np.ndarray) -> np.ndarray:
        out = np.empty((len(queries), len(share)), points.dtype)
        diagonals = np.empty((by_time.shape[1] + 1, WIDTH), points.dtype) if count else None
        _warp(by_time, share, behind, ahead, diagonals, out)
        return out

    threads = min(threads, len(points) // WIDTH)
    if threads <= 1:
        return against(points)
    with ThreadPoolExecutor(threads) as pool:
        return np.hstack(list(pool.map(against, np.array_split(points, threads))))
