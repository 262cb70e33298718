"""The datamodule that tracks which windows are unlabelled, answered and pseudo-labelled."""

from collections.abc import Sequence
from typing import Any

import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.utils.data import DataLoader

from har_al.errors import require
from har_al.labellers import PseudoLabels
from har_al.learners import Examples, TrainingData
from har_al.pool import Answers
from har_al.signals import UNKNOWN


class ActiveDataModule(TrainingData):
    """Gives a Trainer its batches, and tracks whether each window is unlabelled, answered or pseudo-labelled.

    A window has one of these states at a time, and always keeps its id. An answer, even "can't tell", removes the
    window's pseudo-label, and an answered window can't get a new one.

    Args:
        inputs: The model's input for every window.
        members: The ids of the windows that are to be labelled. By default, all.
    """

    def __init__(
        self, inputs: Tensor, n_classes: int, members: Tensor | None = None, channels: Sequence[str] = ()
    ) -> None:
        super().__init__(inputs, n_classes, channels)
        self.members = members = torch.arange(len(inputs), device=inputs.device) if members is None else members
        self.answers = Answers(members[:0], members[:0])
        self.pseudo_labels = PseudoLabels.none(inputs.device)

    @property
    def unasked(self) -> Tensor:
        """The ids of the pool's windows that have no answer."""
        return self.members[~self._among(self.answers.ids)[self.members]]

    @property
    def unlabelled(self) -> Tensor:
        """The ids of the pool's windows that have neither an answer nor a pseudo-label."""
        return self.members[~self._among(torch.cat([self.answers.ids, self.pseudo_labels.ids]))[self.members]]

    def tell(self, ids: ArrayLike, labels: ArrayLike) -> None:
        """Add answers: class numbers, or -1 for "can't tell". Answering a window again corrects it."""
        new = Answers(*(torch.as_tensor(column, device=self.members.device).long() for column in (ids, labels)))
        require(new.ids.ndim == 1 and new.ids.shape == new.labels.shape, "Give a list of ids, and one label for each.")
        require(((new.ids >= 0) & (new.ids < len(self.inputs))).all(), f"Ids run from 0 to {len(self.inputs) - 1}.")
        require(
            ((new.labels >= UNKNOWN) & (new.labels < self.n_classes)).all(),
            f"Labels run from 0 to {self.n_classes - 1}, or are -1.",
        )
        kept = ~torch.isin(self.answers.ids, new.ids)
        self.set_answers(Answers(*(torch.cat([old[kept], more]) for old, more in zip(self.answers, new, strict=True))))

    def predict_dataloader(self) -> DataLoader[Any]:
        """Batches of the inputs of the `unasked` windows, in the same order as `unasked`."""
        return DataLoader(self.unasked.split(self.batch_size), batch_size=None, collate_fn=self.inputs.__getitem__)

    def set_answers(self, answers: Answers) -> None:
        self.answers, told = answers, answers.told()
        self.labelled = Examples(*told, torch.ones_like(told.ids, dtype=torch.float32))
        self.set_pseudo_labels(self.pseudo_labels)

    def set_pseudo_labels(self, pseudo_labels: PseudoLabels) -> None:
        kept = self.pseudo_labels = pseudo_labels.where(self._among(self.unasked)[pseudo_labels.ids])
        self.pseudo_labelled = Examples(kept.ids, kept.labels, kept.weights)

    def _among(self, ids: Tensor) -> Tensor:
        return torch.zeros(len(self.inputs), dtype=torch.bool, device=ids.device).index_fill_(0, ids, True)
