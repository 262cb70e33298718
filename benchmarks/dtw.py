"""Our CPU DTW beside tslearn's and dtaidistance's, on the same pairs and cores.

    python -m benchmarks.dtw

It needs the `bench` extra. Each case is one random walk of 128 samples against 2,000. Where the processor has
AVX-512, the cases are run again with numba held to AVX2, which holds tslearn too.
"""

import argparse
import os
import re
import time
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
import torch
from dtaidistance import dtw_ndim
from threadpoolctl import threadpool_limits
from tslearn.metrics import cdist_dtw

from benchmarks.pages import markdown
from benchmarks.reading import apart
from benchmarks.timing import Clock, Comparison, add_options, conditions, median_time
from har_al.distances import DTW, TAM, dtw_cpu

PEERS = ("tslearn", "dtaidistance")
CASES = ((1, None), (3, None), (6, None), (6, 12))
"""Channels and band."""

REPEATS = 15

ONLY_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
"""With the name alone, numba would still add this processor's own features, such as AVX-512."""


def compare(
    channels: int = 6, band: int | None = None, threads: int = 1, pool: int = 2000, clock: Clock = time.perf_counter
) -> dict[str, list[float]]:
    """The seconds that each library takes for one random walk of 128 samples against `pool` others, in each repeat.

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
        rounds = [{name: _seconds(call, clock) for name, call in calls.items()} for _ in range(REPEATS)]
    finally:
        torch.set_num_threads(before)
    for peer in PEERS:
        np.testing.assert_allclose(found["DTW"], found[peer], rtol=1e-4)
    return {name: [seconds[name] for seconds in rounds] for name in calls}


def against_faster_peer(seconds: dict[str, list[float]]) -> Comparison:
    return Comparison(seconds["DTW"], min((seconds[peer] for peer in PEERS), key=np.median))


def instruction_set() -> str:
    """What the kernel is compiled to in this process, as read from its assembly."""
    kernel, rows = numba.njit(dtw_cpu._next_column.py_func), np.zeros((2, dtw_cpu.WIDTH), np.float32)
    kernel(rows, rows, 0, 1, rows, None)
    assembly = kernel.inspect_asm(kernel.signatures[0])
    return "AVX-512" if re.search(r"%zmm|%k\d", assembly) else "AVX2" if "%ymm" in assembly else "Other"


def rows(threads: int, clock: Clock) -> list[list[object]]:
    found, instructions = [], instruction_set()
    for channels, band in CASES:
        seconds = compare(channels, band, threads, clock=clock)
        times = map(median_time, seconds.values())
        found.append([instructions, channels, band or "none", *times, against_faster_peer(seconds).with_spread()])
    return found


def table(threads: int, clock: Clock) -> str:
    found = rows(threads, clock)
    if found[0][0] == "AVX-512":
        os.environ.update(ONLY_AVX2)  # For a new process.
        found += apart(rows, threads, clock)
    head = ["Instructions", "Channels", "Band", "DTW", "TAM", *PEERS, "Times as fast as the faster"]
    return f"{markdown(head, found)}\n\n{conditions(threads, clock)} Each figure is of {REPEATS} repeats."


def _dtaidistance(walks: np.ndarray, band: int | None, threads: int) -> object:
    """It shares out rows of the matrix, so the one query is made a column."""
    block, window = ((0, len(walks) - 1), (len(walks) - 1, len(walks))), None if band is None else band + 1
    with threadpool_limits(threads):
        return dtw_ndim.distance_matrix_fast(walks, window=window, block=block, compact=True, parallel=threads > 1)


def _seconds(call: Callable[[], object], clock: Clock) -> float:
    start = clock()
    call()
    return clock() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add_options(parser)
    args = parser.parse_args()
    print(table(args.threads, args.clock))


if __name__ == "__main__":
    main()
