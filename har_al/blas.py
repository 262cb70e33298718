"""Keep NumPy's matrix products on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Use this around a loop of small products. They gain nothing from threads, and on a shared node lose a lot.

    OpenBLAS waits for its threads by spinning, so each product stalls for as long as another job has one of the cores.
    """
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _libraries() -> ThreadpoolController:
    """The libraries that are loaded. Finding them takes longer than a fit."""
    return ThreadpoolController()
