"""Keep only selected features of a representation."""

from collections.abc import Sequence

import torch
from torch import Tensor

from har_al.errors import require
from har_al.features import Selection
from har_al.features.cache import stacked
from har_al.representations.base import Embedder, Represented
from har_al.signals import Windows
from har_al.signals.blocks import blocks, stride


class Columns(Embedder):
    """An embedder that keeps only the given `columns` of the output of the embedder `whole`."""

    def __init__(self, whole: Embedder, columns: Sequence[int]) -> None:
        super().__init__()
        self.whole, self.columns = whole, list(columns)

    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        rows = self.whole(windows, device)
        return stacked((rows[block, self.columns] for block in blocks(len(rows))), len(rows))

    def names(self, channels: Sequence[str]) -> list[str]:
        names = self.whole.names(channels)
        return names and [names[column] for column in self.columns]


def narrowed(represented: Represented, steps: Sequence[Selection], truth: Tensor | None) -> Represented:
    """Apply feature selection steps in turn to a representation. In a large pool they see only a sample."""
    sample = slice(None, None, stride(len(represented.windows)))
    inputs, truth = represented.inputs[sample], None if truth is None else truth[sample]
    require(inputs.ndim == 2, "--selection chooses among features, and this learner reads raw windows.")
    columns = torch.arange(inputs.shape[1], device=inputs.device)
    for step in steps:
        columns = columns[step.columns(inputs[:, columns], truth if step.needs_truth else None)]
        require(len(columns), f"{type(step).__name__} kept no feature. Do the signals vary?")
    embedder = Columns(represented.embedder, columns.tolist())
    return Represented(represented.windows, embedder, inputs.device, represented.large, represented.sample)
