"""Compiling the few loops that can't be written as array operations. numba is slow to import, so import this late."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def compiled(function: Callable[..., Any], reorder: bool = False, exact: bool = False) -> Any:
    """Wrap `function` so that numba compiles it on its first call, and caches it on disk where possible.

    With `reorder`, sums may be taken in any order, without which they can't be vectorised. With `exact`, each
    operation is rounded as it is written, so that every processor gives the same bits.
    """
    liberties = {"contract", "reassoc"} if reorder else {"contract"}
    jit = partial(numba.njit, nogil=True, error_model="numpy", fastmath=False if exact else liberties)
    try:
        return jit(cache=True)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written to.
        return jit(cache=False)(function)
