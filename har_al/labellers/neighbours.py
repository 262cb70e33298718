"""Give each answer's label to its nearest windows, by the distance between their embeddings or their samples."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.distances import Distance, Euclidean
from har_al.distances.neighbours import CHUNK_CELLS
from har_al.errors import require
from har_al.labellers.base import Labeller, PseudoLabels
from har_al.labellers.comparison import WindowDistances, window_distances
from har_al.pool import Pool

CAP_SAMPLE = 64
"""The number of windows whose pairwise distances set the cap of `ReverseNeighbours`."""

LABELLED_AT_ONCE = 256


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
