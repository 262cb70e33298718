"""Process arrays with a row for each window in blocks, since they may not fit in memory."""

import math
import os
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from har_al.signals.disk_arrays import scratch_file

LARGE = 60_000
"""The most windows in a block. A pool with more is processed in blocks, and its tables are memory-mapped."""


def is_large(count: int) -> bool:
    return count > LARGE


def block_size(channels: int = 1) -> int:
    """Return the number of rows in a block. Above nine channels there are fewer, as each row is wider."""
    return max(1, LARGE * 9 // max(channels, 9))


def blocks(count: int, channels: int = 1) -> list[slice]:
    """Split `count` rows into blocks, and return a slice for each.

    >>> blocks(70_000)
    [slice(0, 60000, None), slice(60000, 70000, None)]
    """
    size = block_size(channels)
    return [slice(at, min(at + size, count)) for at in range(0, max(count, 1), size)]


def stride(count: int) -> int:
    """Return the smallest stride that selects at most one block's worth of `count` rows."""
    return len(blocks(count))


def mapped(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Allocate an array in a temporary file that is deleted with it, or in memory if the disk has no room."""
    with suppress(OSError, ValueError), scratch_file() as file:
        if hasattr(os, "posix_fallocate"):  # Else a full disk would show only later, as a bus error.
            os.posix_fallocate(file.fileno(), 0, 4 * math.prod(shape))
        return np.asarray(np.memmap(file, np.float32, "r+", shape=shape))
    return np.empty(shape, np.float32)
