"""Compute the features of a grid of windows, with a cache on disk for each recording."""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from har_al import files, parts, progress
from har_al.errors import require
from har_al.features.base import FeatureSet
from har_al.signals import Recording, Windows
from har_al.signals.blocks import block_size, blocks, is_large, mapped

FORMAT = 1

_HEADERS = 512  # Bytes in a file besides its values.

# Samples in a chunk: few enough to stay in a processor's cache, or enough to keep a GPU busy.
_CPU_CHUNK = 2**18
_GPU_CHUNK = 2**24
_NETWORK_CHUNK = 2**20  # On a CPU. A network has a cost for each call.

_MANY_RECORDINGS, _FEW_WINDOWS = 50, 8

_RECENT = ContextVar[list[tuple[FeatureSet, Windows, Tensor]] | None]("recent", default=None)  # A list if uncached.


@contextmanager
def uncached() -> Iterator[None]:
    """Within this block, features are neither read from the disk nor stored. They can be `recalled` instead."""
    token = _RECENT.set([])
    try:
        yield
    finally:
        _RECENT.reset(token)


def recalled(features: FeatureSet, windows: Windows) -> Tensor | None:
    """The features of these very windows, if the `uncached` block has computed them already and they are one block."""
    return next((rows for kind, grid, rows in _RECENT.get() or () if kind is features and grid is windows), None)


def extract(
    features: FeatureSet, windows: Windows, device: torch.device | str = "cpu", *, cache: bool = True
) -> Tensor:
    """Return the features of every window as float32 on `device`, a row each; memory-mapped for a large pool.

    The cache is under `files.cache_folder()` and keyed by content, so it survives renaming a file and is shared by data
    sets that overlap. A feature set defined without a file, as in a notebook, is never cached.
    """
    return stacked(in_blocks(features, windows, torch.device(device), cache=cache), len(windows))


def in_blocks(features: FeatureSet, windows: Windows, device: torch.device, *, cache: bool = True) -> Iterator[Tensor]:
    """Yield the features of every window, at most one block of rows at a time."""
    held: list[Tensor] = []
    count, done, recent = 0, 0, _RECENT.get()
    for rows in _by_recording(
        features, _merged_if_tiny(windows.whole), device, cache and recent is None and device.type != "meta"
    ):
        if windows.kept is not None:
            kept, done = windows.kept[done : done + len(rows)], done + len(rows)
            rows = rows[np.flatnonzero(kept)]
        if held and count + len(rows) > block_size(len(windows.channels)):
            yield torch.cat(held)
            held, count = [], 0
        held.append(rows)
        count += len(rows)
    rows = torch.cat(held)
    if recent is not None and len(rows) == len(windows):
        recent.append((features, windows, rows))
    yield rows


def stacked(pieces: Iterable[Tensor], count: int) -> Tensor:
    """Concatenate float32 pieces with `count` rows in all. On the CPU a large result is memory-mapped."""
    table, done = torch.empty(0), 0
    for rows in pieces:
        if len(rows) == count:
            return rows
        if not done:
            shape = count, *rows.shape[1:]
            table = torch.from_numpy(mapped(shape)) if rows.is_cpu and is_large(count) else rows.new_empty(shape)
        table[done : done + len(rows)] = rows
        done += len(rows)
    return table


def _merged_if_tiny(windows: Windows) -> Windows:
    """Merge many tiny recordings, as shuffled arrays give, into one: each would cost a cache entry and a call."""
    first, *others = windows.recordings
    if len(others) < _MANY_RECORDINGS or len(windows) > _FEW_WINDOWS * len(others):
        return windows
    return Windows([replace(first, segments=windows.segments)], windows.length, windows.hop)


def _by_recording(features: FeatureSet, windows: Windows, device: torch.device, cache: bool) -> Iterator[Tensor]:
    """Yield the features of each block of each recording. Blocks are cached separately, to bound memory use."""
    counts = np.bincount(windows.recording, minlength=len(windows.recordings)).tolist()
    sized = [(one, count) for one, count in zip(windows.recordings, counts, strict=True) if count]
    work = [(one, count, block) for one, count in sized for block in blocks(count, len(windows.channels))]
    prepared = lru_cache(1)(lambda recording: Windows([features.prepare(recording)], windows.length, windows.hop))
    for recording, count, block in progress.track(work, "Features of recordings"):
        path = _path(features, recording, windows, block) if cache else None
        rows = _load(path) if path else None
        if rows is None:
            name, grid, wanted = type(features).__name__, prepared(recording), block.stop - block.start
            require(len(grid) == count, f"{name}.prepare must keep the length of each segment of '{recording.name}'.")
            rows = _compute(features, grid, block, device)
            require(
                rows.ndim == 2 and len(rows) == wanted,
                f"{name} gave values shaped {tuple(rows.shape)} for {wanted} windows of '{recording.name}'. "
                "It must give one row a window.",
            )
            if path:
                _store(path, rows)
        yield rows.to(device)


@torch.no_grad()
def _compute(features: FeatureSet, windows: Windows, block: slice, device: torch.device) -> Tensor:
    on_cpu = _NETWORK_CHUNK if isinstance(features, nn.Module) else _CPU_CHUNK
    samples = on_cpu if device.type == "cpu" else _GPU_CHUNK
    step = max(1, samples // (len(windows.channels) * windows.length))
    spans = (slice(at, min(at + step, block.stop)) for at in range(block.start, block.stop, step))
    chunks = (torch.from_numpy(windows.signals(span)) for span in spans)
    return torch.cat([features(chunk.to(device), windows.channels, windows.rate) for chunk in chunks]).float()


def _path(features: FeatureSet, recording: Recording, grid: Windows, block: slice) -> Path | None:
    """Return a block's cache file, or None if an edit of the feature set's code could go unnoticed."""
    code = [(kind.version, kind.source_hash) for kind in _classes(features)]
    if any(source is None for _, source in code):
        return None
    key = (FORMAT, recording.fingerprint, grid.length, grid.hop, block, parts.describe(features), code)
    return files.cache_folder() / "features" / f"{hashlib.sha256(repr(key).encode()).hexdigest()}.npz"


def _classes(value: Any) -> Iterator[type[FeatureSet]]:
    """Yield the classes whose code a feature set runs: its own, its bases, and those of nested feature sets."""
    if isinstance(value, FeatureSet):
        yield from (kind for kind in type(value).__mro__ if issubclass(kind, FeatureSet))
        value = parts.init_args(value)
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _classes(item)


def _load(path: Path) -> Tensor | None:
    # The archive's checksum finds damage, which can raise many kinds of error. Each means recomputing.
    with suppress(Exception), path.open("rb") as file, np.load(file) as stored:
        rows = torch.from_numpy(stored["rows"])
        with suppress(OSError):
            os.utime(path, ns=(time.time_ns(), path.stat().st_mtime_ns))  # Many disks don't note a read themselves.
        return rows
    return None


def _store(path: Path, rows: Tensor) -> None:
    if not files.make_room(path.parent, rows.nbytes + _HEADERS):
        return
    # Processes that fill one entry at once each write a file of their own, and the last to finish replaces the others.
    with suppress(OSError), files.replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, rows=rows.cpu().numpy())
