"""The datamodule that tracks which windows are unlabelled, answered and pseudo-labelled."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torch.utils.data import DataLoader

from har_al.datasets import Dataset, split
from har_al.datasets.dataset import WINDOW
from har_al.errors import first_few, require
from har_al.files import check_version
from har_al.labellers import PseudoLabels
from har_al.learners import Examples, TrainingData
from har_al.learners.data import own_loader
from har_al.learners.resuming import random_state, set_random_state
from har_al.pool import Answers
from har_al.signals import UNKNOWN

VERSION = 1
"""The version of the state that a Trainer's checkpoint holds."""


class ActiveDataModule(TrainingData):
    """Gives a Trainer its batches, and tracks whether each window is unlabelled, answered or pseudo-labelled.

    A window has one of these states at a time, and always keeps its id. An answer, even "can't tell", removes the
    window's pseudo-label, and an answered window can't get a new one.

    A Trainer's checkpoint holds the answers, the pseudo-labels, the place in the epoch and torch's random state, but no
    inputs. A fit that resumes from it ends as an unbroken one would. On several devices, that holds only for the
    answers. To give answers during a fit, set the Trainer's `reload_dataloaders_every_n_epochs=1`.

    Args:
        inputs: The model's input for every window.
        members: The ids of the windows that are to be labelled. By default, all.
    """

    def __init__(
        self, inputs: Tensor, n_classes: int, members: Tensor | None = None, channels: Sequence[str] = ()
    ) -> None:
        super().__init__(inputs, n_classes, channels)
        self.members = members = self.members if members is None else members
        self.answers = self.validation = self.test = Answers(members[:0], members[:0])
        self.pseudo_labels = PseudoLabels.none(inputs.device)
        self._held_out = members[:0]

    @classmethod
    def by_person(
        cls,
        dataset: Dataset,
        validation: Sequence[str] | None = None,
        test: Sequence[str] | None = None,
        seconds: float = WINDOW,
        overlap: float = 0.5,
    ) -> Self:
        """Make a datamodule of raw windows, with some people held out for the validation and test loaders.

        The pool is everybody else, and has no answers yet. Ids are those of `dataset.windows(seconds, overlap)`. The
        two loaders give the held-out people's pure windows with their true labels, which no budget counts.

        Args:
            validation: The people to validate on. By default, every third of those who are not tested on.
            test: The people to test on. By default, those of the data set's usual split.
        """
        people = dataset.people
        if test is None:
            require(len(people) > 2, f"A split by person needs three people, and '{dataset.name}' has {len(people)}.")
            usual = split(dataset)[0].test
            test = [name for name in (usual.people if usual else ()) if name not in (validation or ())]
        rest = [name for name in people if name not in test]
        validation = rest[1::3] if validation is None else validation
        unknown = [name for name in (*validation, *test) if name not in people]
        require(not unknown, f"There is nobody called {first_few(unknown)}. The people are {first_few(people)}.")
        require(not set(validation) & set(test), "Nobody can be in both `validation` and `test`.")
        require(set(rest) - set(validation), "Everybody is held out. Leave some people to train on.")

        windows = dataset.windows(seconds, overlap)
        owners = np.array([one.person for one in windows.recordings])[windows.recording]
        labels, pure = map(torch.as_tensor, dataset.labels.on(windows, dataset.classes))
        sides = [torch.from_numpy(np.isin(owners, list(names))) for names in (validation, test)]
        held_out = sides[0] | sides[1]
        data = cls(
            torch.from_numpy(windows.signals()), len(dataset.classes), (~held_out).nonzero()[:, 0], windows.channels
        )
        data.validation, data.test = (
            Answers((side & pure).nonzero()[:, 0], labels[side & pure].long()) for side in sides
        )
        data._held_out = held_out.nonzero()[:, 0]
        return data.in_epochs()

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
        require(
            not torch.isin(new.ids, self._held_out).any(),
            "Some of these windows are of people who are held out. Choose among `unasked`.",
        )
        kept = ~torch.isin(self.answers.ids, new.ids)
        self.set_answers(Answers(*(torch.cat([old[kept], more]) for old, more in zip(self.answers, new, strict=True))))

    def predict_dataloader(self) -> DataLoader[Any]:
        """Batches of the inputs of the `unasked` windows, in the same order as `unasked`."""
        return own_loader(self.unasked.split(self.batch_size), None, collate_fn=self.inputs.__getitem__)

    def val_dataloader(self) -> Any:
        """Batches of the validation people's inputs and labels. Only `by_person` sets any aside."""
        return self._labelled_batches(self.validation) if len(self.validation.ids) else []

    def test_dataloader(self) -> DataLoader[Any]:
        """Batches of the test people's inputs and labels."""
        require(len(self.test.ids), "There are no labelled test windows. Make the datamodule with `by_person`.")
        return self._labelled_batches(self.test)

    def state_dict(self) -> dict[str, Any]:
        trainer = self.trainer
        cut_short = trainer and trainer.fit_loop.epoch_loop.batch_idx + 1 >= trainer.num_training_batches
        return {
            "version": VERSION,
            "shape": [len(self.inputs), self.n_classes],
            "answers": [column.cpu() for column in self.answers],
            "pseudo_labels": [column.cpu() for column in self.pseudo_labels],
            "epoch": [self._progress.seed, 0 if cut_short else self._progress.left],
            "random_state": random_state(),
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        """Restore what `state_dict` holds. Under a Trainer only `fit` does, so that predicting keeps newer answers."""
        if not state_dict or (self.trainer and self.trainer.state.fn != "fit"):
            return
        check_version(Path("The datamodule's state"), state_dict["version"], VERSION)
        count, n_classes = state_dict["shape"]
        require(
            (count, n_classes) == (len(self.inputs), self.n_classes),
            f"The checkpoint's answers are about {count:,} windows and {n_classes} classes, but this datamodule has "
            f"{len(self.inputs):,} and {self.n_classes}. Make it from the same data, with the same windows.",
        )
        device, newer = self.inputs.device, self.answers
        self.set_answers(Answers(*(column.to(device) for column in state_dict["answers"])))
        added = ~torch.isin(newer.ids, self.answers.ids)
        self.tell(newer.ids[added], newer.labels[added])
        self.set_pseudo_labels(PseudoLabels(*(column.to(device) for column in state_dict["pseudo_labels"])))
        if self.trainer:
            (self._progress.seed, self._progress.left), self._progress.resumed = state_dict["epoch"], True
            set_random_state(state_dict["random_state"])

    def set_answers(self, answers: Answers) -> None:
        self.answers, told = answers, answers.told()
        self.labelled = Examples(*told, torch.ones_like(told.ids, dtype=torch.float32))
        self.set_pseudo_labels(self.pseudo_labels)

    def set_pseudo_labels(self, pseudo_labels: PseudoLabels) -> None:
        if len(pseudo_labels.ids):
            is_open = self._among(self.members).index_fill_(0, self.answers.ids, False)
            pseudo_labels = pseudo_labels.where(is_open[pseudo_labels.ids])
        kept = self.pseudo_labels = pseudo_labels
        self.pseudo_labelled = Examples(kept.ids, kept.labels, kept.weights)

    def _labelled_batches(self, labelled: Answers) -> DataLoader[Any]:
        ids, labels = labelled
        return own_loader(
            range(len(ids)), self.batch_size, collate_fn=lambda rows: [self.inputs[ids[rows]], labels[rows]]
        )

    def _among(self, ids: Tensor) -> Tensor:
        return torch.zeros(len(self.inputs), dtype=torch.bool, device=ids.device).index_fill_(0, ids, True)
