"""Our CPU DTW beside tslearn's and dtaidistance's, on the same pairs and cores.

    python -m benchmarks.dtw --threads 1

It needs the `bench` extra.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import torch
from dtaidistance import dtw_ndim
from threadpoolctl import threadpool_limits
from tslearn.metrics import cdist_dtw

from benchmarks.pages import fill, markdown
from har_al.distances import DTW, TAM

PEERS = ("tslearn", "dtaidistance")
CASES = ((1, None), (3, None), (6, None), (6, 12))
"""Channels and band."""


def compare(channels: int = 6, band: int | None = None, threads: int = 1, pool: int = 2000) -> dict[str, float]:
    """The seconds that each library takes for one random walk of 128 samples against `pool` others, at best of five.

    Each gets the signals in its own layout and precision, and all must find the same distances.
    """
    walks = np.random.default_rng(0).normal(size=(1 + pool, 128, channels)).cumsum(axis=1)
    signals = torch.from_numpy(walks).float().mT.contiguous()
    limit = {} if band is None else {"global_constraint": "sakoe_chiba", "sakoe_chiba_radius": band}
    calls: dict[str, Callable[[], object]] = {
        "DTW": partial(DTW(band), signals[-1:], signals[:-1]),
        "TAM": partial(TAM(band), signals[-1:], signals[:-1]),
        "tslearn": partial(cdist_dtw, walks[-1:], walks[:-1], n_jobs=threads, **limit),
        "dtaidistance": partial(_dtaidistance, walks, band, threads),
    }
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        found = {name: np.ravel(call()) for name, call in calls.items()}  # This also compiles.
        rounds = [{name: _seconds(call) for name, call in calls.items()} for _ in range(5)]
    finally:
        torch.set_num_threads(before)
    for peer in PEERS:
        np.testing.assert_allclose(found["DTW"], found[peer], rtol=1e-4)
    return {name: min(seconds[name] for seconds in rounds) for name in calls}


def speed_up(seconds: dict[str, float]) -> float:
    """How many times as fast our DTW was as the faster peer."""
    return min(seconds[peer] for peer in PEERS) / seconds["DTW"]


def table(threads: int = 1) -> str:
    rows = []
    for channels, band in CASES:
        seconds = compare(channels, band, threads)
        times = (f"{1000 * value:.0f}" for value in seconds.values())
        rows.append([channels, band or "none", *times, f"{speed_up(seconds):.1f}"])
    return markdown(["Channels", "Band", *(f"{name}, ms" for name in seconds), "Times as fast"], rows)


def _dtaidistance(walks: np.ndarray, band: int | None, threads: int) -> object:
    """It shares out rows of the matrix, so the one query is made a column."""
    block, window = ((0, len(walks) - 1), (len(walks) - 1, len(walks))), None if band is None else band + 1
    with threadpool_limits(threads):
        return dtw_ndim.distance_matrix_fast(walks, window=window, block=block, compact=True, parallel=threads > 1)


def _seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1, help="The cores that each library may use.")
    print(measured := table(parser.parse_args().threads))
    fill({"dtw": measured})
