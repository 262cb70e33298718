"""Ask about windows in dense regions."""

from dataclasses import dataclass

from torch import Tensor

from har_al.errors import require
from har_al.pool import Pool
from har_al.queries.base import Scorer


def local_density(distances: Tensor) -> Tensor:
    """The sum of 1 / (1 + d) over each window's distances to its neighbours.

    >>> import torch
    >>> local_density(torch.tensor([[0.0, 1.0], [1.0, 3.0]]))
    tensor([1.5000, 0.7500])
    """
    return (1 / (1 + distances)).sum(dim=-1)


@dataclass(frozen=True)
class Density(Scorer):
    """Ask where windows lie closest together. It ignores the answers, so it is best blended with uncertainty.

    Args:
        k: The number of neighbours.
    """

    k: int = 5

    def __post_init__(self) -> None:
        require(self.k > 0, f"query.k must be above 0, not {self.k}.")

    def score(self, pool: Pool) -> Tensor:
        return local_density(pool.space.neighbours(self.k).distances[pool.candidates])
