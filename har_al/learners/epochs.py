"""An order of training examples that can be saved and resumed in the middle of an epoch."""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.utils.data import Sampler


@dataclass
class EpochProgress:
    """The `seed` of the present epoch's order, and how many of its examples are `left`."""

    seed: int = 0
    left: int = 0
    resumed: bool = False


class ResumableSampler(Sampler[int]):
    """Gives `count` positions an epoch: each once if `weights` are equal, and otherwise drawn by weight.

    It keeps its place in `progress`. If that was restored from a checkpoint, the unfinished epoch comes first.
    """

    def __init__(self, weights: Tensor, count: int, progress: EpochProgress) -> None:
        self.weights, self.count, self.progress = weights.cpu(), count, progress

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[int]:
        progress, weights = self.progress, self.weights
        if not (progress.resumed and progress.left):
            progress.seed, progress.left = int(torch.randint(2**62, ())), self.count
        progress.resumed, generator = False, torch.Generator().manual_seed(progress.seed)
        if self.count <= len(weights) and (weights == weights[0]).all():
            order = torch.randperm(len(weights), generator=generator)[: self.count]
        else:
            order = torch.multinomial(weights, self.count, replacement=True, generator=generator)
        for position in order[-progress.left :].tolist():
            progress.left -= 1
            yield position
