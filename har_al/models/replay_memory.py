"""Examples that a model keeps for replay, so that learning from a new day does not make it forget earlier ones."""

from typing import NamedTuple

import torch
from torch import Tensor

from har_al.learners import Examples, TrainingData


class Memory(NamedTuple):
    """Examples kept for replay: a learner's inputs for some windows, on the CPU, and their class numbers."""

    inputs: Tensor
    labels: Tensor

    @classmethod
    def of(cls, data: TrainingData, per_class: int, earlier: "Memory | None" = None) -> "Memory":
        """Choose up to `per_class` examples of each class, preferring labels to pseudo-labels.

        Up to half of them are kept from the `earlier` memory.
        """
        inputs, labels = [], []
        for label in range(data.n_classes):
            old = earlier.inputs[earlier.labels == label] if earlier else data.inputs[:0].cpu()
            room = per_class - min(len(old), per_class // 2)
            sure, unsure = (kind.ids[kind.labels == label] for kind in (data.labelled, data.pseudo_labelled))
            new = torch.cat([spaced(sure, room), spaced(unsure, room - len(sure))])
            inputs.append(torch.cat([spaced(old, per_class - len(new)), data.inputs[new].cpu()]))
            labels.append(torch.full((len(inputs[-1]),), label))
        return cls(torch.cat(inputs), torch.cat(labels))

    def for_classes(self, origins: list[int | None]) -> "Memory":
        """Renumber class `origins[i]` as class i, and drop the examples of other classes."""
        row, label = (self.labels[:, None] == torch.tensor([-1 if at is None else at for at in origins])).nonzero().T
        return Memory(self.inputs[row], label)

    def added_to(self, data: TrainingData, share: float = 1.0) -> TrainingData:
        """Return `data` with the replay examples added as labelled examples.

        Each of their classes weighs `share` times as much as the average class in `data`.
        """
        _, labels, weights = data.examples()
        if not len(labels):
            return data
        own = self.labels.to(labels.device)
        weight = share * weights.sum() / len(labels.unique()) / own.bincount()[own]
        repeats = weight.ceil().long()  # A few heavy examples would be missing from most batches.
        rows = torch.repeat_interleave(repeats)
        both = TrainingData(torch.cat([data.inputs, self.inputs.to(data.inputs.device)]), data.n_classes, data.channels)
        both.labelled = data.labelled.plus(Examples(len(data.inputs) + rows, own[rows], (weight / repeats)[rows]))
        both.pseudo_labelled = data.pseudo_labelled
        return both


def spaced(rows: Tensor, count: int) -> Tensor:
    """At most `count` rows, evenly spread.

    >>> spaced(torch.arange(10), 3)
    tensor([1, 5, 8])
    """
    count = min(max(count, 0), len(rows))
    return rows[(2 * torch.arange(count, device=rows.device) + 1) * len(rows) // max(1, 2 * count)]
