"""Weighted training examples, and the loaders that batch them."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import torch
from lightning import LightningDataModule
from torch import Tensor, nn
from torch.utils.data import DataLoader, IterableDataset, WeightedRandomSampler

from har_al.distributed.batches import own_rows
from har_al.errors import require
from har_al.learners.epochs import EpochProgress, ResumableSampler
from har_al.progress import track


class Examples(NamedTuple):
    """Windows to learn from, each with a class number and a weight. An answer weighs 1."""

    ids: Tensor
    labels: Tensor
    weights: Tensor

    @classmethod
    def none(cls, device: torch.device) -> Self:
        ids = torch.empty(0, dtype=torch.long, device=device)
        return cls(ids, ids, ids.float())

    def plus(self, other: "Examples") -> "Examples":
        return Examples(*map(torch.cat, zip(self, other, strict=True)))

    def draw(self, count: int) -> "Examples":
        """Draw `count` examples at random, reweighted to represent all of them. With no more than that, return all."""
        if len(self.ids) <= count:
            return self
        drawn = torch.randperm(len(self.ids))[:count].to(self.ids.device)
        return Examples(self.ids[drawn], self.labels[drawn], self.weights[drawn] * len(self.ids) / count)


class TrainingData(LightningDataModule):
    """A datamodule with the input of every window, and the `labelled` and `pseudo_labelled` examples among them.

    `channels` names the recordings' channels, for augmentations that tell sensors apart. `earlier_fit` is a
    classifier of the same answers with other pseudo-labels, if any. A search for a unique minimum may begin there.
    """

    def __init__(self, inputs: Tensor, n_classes: int, channels: Sequence[str] = ()) -> None:
        super().__init__()
        self.inputs, self.n_classes, self.channels = inputs, n_classes, tuple(channels)
        self.labelled = self.pseudo_labelled = Examples.none(inputs.device)
        self.members = torch.arange(len(inputs), device=inputs.device)
        self.earlier_fit: nn.Module | None = None
        self.batch_size, self.steps, self._in_epochs = 64, 1, False
        self._unlabelled_size, self._progress = 0, EpochProgress()

    @property
    def unlabelled(self) -> Tensor:
        """The ids of the windows that a semi-supervised learner may use without a label."""
        ids = torch.arange(len(self.inputs), device=self.inputs.device)
        return ids[~torch.isin(ids, self.examples().ids)]

    def examples(self) -> Examples:
        return self.labelled.plus(self.pseudo_labelled)

    def batched(self, batch_size: int, steps: int) -> Self:
        """Return a copy whose loader gives `steps` batches of inputs, labels and weights."""
        batched = copy.copy(self)
        batched.batch_size, batched.steps, batched._in_epochs = batch_size, steps, False
        return batched

    def in_epochs(self, batch_size: int = 64, unlabelled: int = 0) -> Self:
        """Return a copy whose loader gives epochs of inputs and labels, drawn in proportion to their weights.

        With `unlabelled`, each batch has a third item: that many of the pool's inputs, drawn at random.
        """
        batched = copy.copy(self)
        batched.batch_size, batched._in_epochs = batch_size, True
        batched._unlabelled_size, batched._progress = unlabelled, EpochProgress()
        return batched

    def random_inputs(self, count: int) -> Tensor:
        """Draw the inputs of `count` of the pool's windows, whether or not they have a label."""
        drawn = torch.randint(len(self.members), (count,), device=self.inputs.device)
        return self.inputs[self.members[own_rows(drawn)]]

    def train_dataloader(self) -> DataLoader[Any]:
        if not self._in_epochs:
            return random_batches(self._batch, self.steps)
        ids, labels, weights = self.examples()
        require(len(ids), "No window has a label yet. Tell the datamodule some answers first.")

        def batch(rows: list[int]) -> list[Tensor]:
            more = [self.random_inputs(self._unlabelled_size)] if self._unlabelled_size else []
            return [self.inputs[ids[rows]], labels[rows], *more]

        count = max(2, len(ids) - (len(ids) % self.batch_size == 1))  # BatchNorm refuses a batch of one.
        sampler = ResumableSampler(weights, count, self._progress)
        return own_loader(range(len(ids)), self.batch_size, sampler=sampler, collate_fn=batch)

    def _batch(self) -> tuple[Tensor, Tensor, Tensor]:
        """Draw a batch of which half is answers, so that thousands of pseudo-labels can't crowd them out."""
        pseudo = self.pseudo_labelled.draw(self.batch_size - min(len(self.labelled.ids), self.batch_size // 2))
        batch = self.labelled.draw(self.batch_size - len(pseudo.ids)).plus(pseudo)
        batch = batch if len(batch.ids) > 1 else batch.plus(batch)  # BatchNorm refuses a batch of one.
        ids, labels, weights = map(own_rows, batch)
        return self.inputs[ids], labels, weights


class RepeatableLoader(DataLoader[Any]):
    """A loader whose batches follow from torch's random state alone, so that a copy on another rank draws the same."""


def own_loader(items: Any, batch_size: int | None, **settings: Any) -> DataLoader[Any]:
    """Return a loader that draws no random number as it is opened, since a resumed fit opens it at other times."""
    return DataLoader(items, batch_size, generator=torch.Generator(), **settings)


def random_batches(draw: Callable[[], Any], steps: int) -> DataLoader[Any]:
    """Return a loader of `steps` batches, each made by calling `draw` on tensors that are already on the device."""
    return RepeatableLoader(_Draws(draw, steps), batch_size=None)


def weighted_draws(weights: Tensor, size: int, make: Callable[[Tensor], Any], steps: int) -> DataLoader[Any]:
    """Return a loader of `steps` batches, each built by `make` from `size` positions drawn by `weights`."""
    ends = weights.double().cumsum(dim=0)

    def draw() -> Any:
        shares = own_rows(torch.rand(size, dtype=ends.dtype, device=ends.device))
        return make(torch.searchsorted(ends, shares * ends[-1]))

    return random_batches(draw, steps)


def weighted_pass(weights: Tensor, size: int, make: Callable[[Tensor], Any]) -> DataLoader[Any]:
    """Return a loader of one epoch: every position once if `weights` are equal, else as many drawn by weight."""
    count = max(2, len(weights))  # BatchNorm refuses a batch of one.
    shuffled = count == len(weights) and bool((weights == weights[0]).all())
    return RepeatableLoader(
        range(len(weights)),  # type: ignore[arg-type]
        size,
        shuffle=shuffled,
        sampler=None if shuffled else WeightedRandomSampler(weights.cpu(), count),  # type: ignore[arg-type]
        drop_last=count % size == 1,
        collate_fn=lambda positions: make(own_rows(torch.tensor(positions, device=weights.device))),
    )


class _Draws(IterableDataset[Any]):
    def __init__(self, draw: Callable[[], Any], steps: int) -> None:
        self.draw, self.steps = draw, steps

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Any]:
        return (self.draw() for _ in track(range(self.steps), "Training steps"))


def systematic_sample(weights: Tensor, count: int, shuffle: bool = True) -> tuple[Tensor, Tensor]:
    """Draw at most `count` positions, evenly spaced by weight. Return them with weights that represent all positions.

    With `shuffle`, the spacing begins at a random offset. All positions are returned if there are no more than `count`.

    >>> systematic_sample(torch.tensor([1.0, 1, 1, 1, 4, 4]), 3, shuffle=False)
    (tensor([3, 4, 5]), tensor([4., 4., 4.]))
    """
    if len(weights) <= count:
        return torch.arange(len(weights), device=weights.device), weights
    spacing = weights.sum() / count
    offset = float(torch.rand(())) if shuffle else 1e-9
    passed = ((weights / spacing).clamp(max=1).double().cumsum(dim=0) + offset).floor()
    drawn = passed.diff(prepend=passed.new_zeros(1)).nonzero()[:, 0]
    return drawn, weights[drawn].maximum(spacing)
