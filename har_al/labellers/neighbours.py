"""Give each answer's label to its nearest windows, by the distance between their embeddings or their samples."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from har_al.distances import Distance, Euclidean
from har_al.distances.neighbours import CHUNK_CELLS
from har_al.errors import require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.learners import TrainerSettings
from har_al.parts import describe
from har_al.pool import Pool
from har_al.representations import Raw, Represented
from har_al.signals.blocks import blocks

CAP_SAMPLE = 64
"""The number of windows whose pairwise distances set the cap of `ReverseNeighbours`."""

LABELLED_AT_ONCE = 256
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


@dataclass(frozen=True, kw_only=True)
class _NeighbourLabeller(Labeller):
    """The base of labellers in which each answer selects windows to label. Of two answers, the nearer one wins.

    The confidence is the model's probability of that label.

    Args:
        distance: `Euclidean` and `Cosine` compare embeddings; `DTW` and `TAM` the samples.
        weight: What a pseudo-label weighs in training.
    """

    distance: Distance = Euclidean()
    weight: float = 1.0

    def __post_init__(self) -> None:
        require(self.weight > 0, f"labeller.weight must be above 0, not {self.weight}.")

    @abstractmethod
    def claims(self, pool: Pool, compare: WindowDistances, answers: Tensor) -> Iterator[Tensor]:
        """Yield each chunk of `answers`' distances to the candidates, infinite for those that it doesn't select."""

    def label(self, pool: Pool) -> PseudoLabels:
        answers = pool.fresh.told()
        if not len(answers.ids):
            return PseudoLabels.none(pool.inputs.device)
        nearest = torch.full_like(pool.candidates, torch.inf, dtype=torch.float32)
        labels = torch.zeros_like(pool.candidates)
        selected = self.claims(pool, window_distances(pool, self.distance), answers.ids)
        for distances, classes in zip(selected, _chunks(answers.labels, pool), strict=True):
            least, closest = distances.min(dim=0)
            labels, nearest = torch.where(least < nearest, classes[closest], labels), nearest.minimum(least)
        confidences = pool.probs[pool.candidates, labels]
        weights = torch.full_like(confidences, self.weight)
        return PseudoLabels(pool.candidates, labels, confidences, weights).where(nearest.isfinite())


def _chunks(rows: Tensor, pool: Pool) -> tuple[Tensor, ...]:
    return rows.split(max(1, CHUNK_CELLS // len(pool.members)))


@dataclass(frozen=True, kw_only=True)
class NearestNeighbours(_NeighbourLabeller):
    """Each answer labels its nearest unlabelled windows.

    Args:
        k: The number of windows that an answer labels.
    """

    k: int = 5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.k > 0, f"labeller.k must be above 0, not {self.k}.")

    def claims(self, pool: Pool, compare: WindowDistances, answers: Tensor) -> Iterator[Tensor]:
        for chunk in _chunks(answers, pool):
            distances = compare.from_answers(chunk, pool.candidates)
            least, found = distances.topk(min(self.k, len(pool.candidates)), largest=False)
            yield torch.full_like(distances, torch.inf).scatter_(1, found, least)


@dataclass(frozen=True, kw_only=True)
class ReverseNeighbours(_NeighbourLabeller):
    """An answer labels every window whose nearest labelled window it is, within a distance cap.

    Args:
        cap: The cap, as the share of the pool's pairs of windows that are closer. One value thus serves any distance.
    """

    cap: float = 0.003

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.cap <= 1, f"labeller.cap is a share, above 0 and at most 1, not {self.cap}.")

    def claims(self, pool: Pool, compare: WindowDistances, answers: Tensor) -> Iterator[Tensor]:
        sample = pool.members[:: -(-len(pool.members) // CAP_SAMPLE)]
        usual = compare.from_answers(sample, sample)[tuple(torch.triu_indices(len(sample), len(sample), 1))]
        cap = usual.quantile(self.cap) if len(usual) else torch.inf
        labelled = pool.members[~torch.isin(pool.members, torch.cat([pool.candidates, answers]))]
        for chunk in _chunks(answers, pool):
            distances = compare.from_answers(chunk, pool.candidates)
            least = distances.amin(dim=0)
            selected = (least <= cap).nonzero().flatten()
            # Labelled windows near the answers go first: they rule out the most, which saves comparisons.
            order = compare.between(chunk, labelled).amin(dim=0).argsort() if len(labelled) else labelled
            for some in labelled[order].split(LABELLED_AT_ONCE):
                if len(selected) and len(some):
                    selected = selected[least[selected] <= compare.between(pool.candidates[selected], some).amin(dim=1)]
            yield torch.full_like(distances, torch.inf).index_copy_(1, selected, distances[:, selected])
