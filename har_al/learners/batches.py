"""Apply a model to any number of windows, in chunks."""

from collections.abc import Callable

import torch
from torch import Tensor

from har_al.distributed.batches import map_chunks
from har_al.distributed.process_group import current

CHUNK_VALUES = 2**20


@torch.no_grad()
def map_rows(function: Callable[[Tensor], Tensor], inputs: Tensor) -> Tensor:
    """Compute `function(inputs)` a chunk of rows at a time.

    In a run on several devices, the chunks are divided among them. Each is sent `function`, with all that it refers to.
    """
    rows = max(1, CHUNK_VALUES // inputs.shape[1:].numel())
    if (group := current()) and not group.busy and len(inputs) and inputs.is_cuda == (group.backend == "nccl"):
        return torch.cat(map_chunks(group, function, inputs.split(min(rows, -(-len(inputs) // group.size)))))
    return torch.cat([function(chunk) for chunk in inputs.split(rows)])
