"""Measure several sets at a time, each on one core."""

import argparse
import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import TypeVar

Result = TypeVar("Result")


def for_each_set(args: argparse.Namespace, run_set: Callable[[argparse.Namespace, str], Result]) -> dict[str, Result]:
    """Call `run_set` for each of `args.sets`, in `args.jobs` processes."""
    os.environ["OMP_NUM_THREADS"] = os.environ["POLARS_MAX_THREADS"] = "1"  # For the workers.
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as workers:
        return dict(zip(args.sets, workers.map(partial(run_set, args), args.sets), strict=True))
