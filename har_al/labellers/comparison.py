"""Distances between a pool's windows, by their embeddings or by their samples."""

from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from har_al.distances import Distance
from har_al.learners import TrainerSettings
from har_al.parts import describe
from har_al.pool import Pool
from har_al.representations import Raw, Represented
from har_al.signals.blocks import blocks

MAX_CACHED_DISTANCES = 2**25


class WindowDistances:
    """Computes the distances between windows that are given by their ids."""

    def __init__(self, points: Tensor, distance: Distance) -> None:
        self.points, self.distance = points, distance

    def between(self, ids: Tensor, among: Tensor) -> Tensor:
        """Return the distances from the windows `ids` to the windows `among`, shaped (id, among)."""
        queries = self.points[ids]
        return torch.cat([self.distance(queries, self.points[among[block]]) for block in blocks(len(among))], dim=1)

    def from_answers(self, ids: Tensor, among: Tensor) -> Tensor:
        """Return the distances from `ids` to `among`, for `ids` that recur in later rounds and so may be cached."""
        return self.between(ids, among)


class _CachedDistances(WindowDistances):
    """Caches each answer's distances, since time warping is slow and doesn't depend on the model."""

    def __init__(self, points: Tensor, distance: Distance) -> None:
        super().__init__(points, distance)
        self._rows: dict[int, Tensor] = {}

    def from_answers(self, ids: Tensor, among: Tensor) -> Tensor:
        return torch.stack([self._row(one, among) for one in ids.split(1)])

    def _row(self, one: Tensor, among: Tensor) -> Tensor:
        row = self._rows.get(int(one), self.points.new_full((len(self.points),), torch.nan))
        if len(missing := among[row[among].isnan()]):
            row[missing] = self.between(one, missing)[0]
        if len(self._rows) * len(row) < MAX_CACHED_DISTANCES:
            self._rows[int(one)] = row
        return row[among]


_cache: WeakKeyDictionary[Represented, dict[str, WindowDistances]] = WeakKeyDictionary()


def window_distances(pool: Pool, distance: Distance) -> WindowDistances:
    if not distance.reads_signals:
        return WindowDistances(pool.space.points, distance)
    cached, key = _cache.setdefault(pool.represented, {}), repr(describe(distance))
    if key not in cached:
        signals = Raw().fit(pool.windows, TrainerSettings())(pool.windows, pool.inputs.device)
        for block in blocks(len(signals)):
            signals[block] = distance.prepare(signals[block])
        cached[key] = _CachedDistances(signals, distance)
    return cached[key]
