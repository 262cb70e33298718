"""Arrays with a row for each window, of which there may be more than memory holds."""

import math
import os
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from har_al.signals.disk_arrays import scratch_file

LARGE = 60_000
"""A pool of more windows than this is large: it is worked through in blocks of this many, and its tables are mapped."""


def is_large(count: int) -> bool:
    return count > LARGE


def block_size(channels: int = 1) -> int:
    """Rows in a block. Above nine channels there are fewer, as each row is wider."""
    return max(1, LARGE * 9 // max(channels, 9))


def blocks(count: int, channels: int = 1) -> list[slice]:
    """`count` rows in blocks.

    >>> blocks(70_000)
    [slice(0, 60000, None), slice(60000, 70000, None)]
    """
    size = block_size(channels)
    return [slice(at, min(at + size, count)) for at in range(0, max(count, 1), size)]


def stride(count: int) -> int:
    """The shortest step through `count` rows that takes no more than a block of them."""
    return len(blocks(count))


def mapped(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """An empty array in a temporary file that is deleted with it, or in memory if the disk has no room."""
    with suppress(OSError, ValueError), scratch_file() as file:
        if hasattr(os, "posix_fallocate"):  # Else a full disk would show only later, as a bus error.
            os.posix_fallocate(file.fileno(), 0, 4 * math.prod(shape))
        return np.asarray(np.memmap(file, np.float32, "r+", shape=shape))
    return np.empty(shape, np.float32)
