"""Compiling the few loops that can't be written as tensor operations."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def compiled(function: Callable[..., Any], reorder: bool = False) -> Any:
    """Wrap `function` so that numba compiles it on its first call, and caches it on disk where possible.

    With `reorder`, sums may be taken in any order, without which they can't be vectorised.
    """
    jit = partial(numba.njit, nogil=True, fastmath={"contract", "reassoc"} if reorder else {"contract"})
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written to.
        return jit(cache=False)(function)
