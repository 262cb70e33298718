"""Split the chunks of a pool over the ranks."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor, distributed

from har_al.distributed.process_group import ProcessGroup


def map_chunks(group: ProcessGroup, function: Callable[[Tensor], Tensor], chunks: Sequence[Tensor]) -> list[Tensor]:
    """Apply `function`, which returns a row for each row, to each chunk. Other ranks hold one chunk at a time."""
    shapes, dtype, kind = [chunk.shape for chunk in chunks], chunks[0].dtype, chunks[0].device.type

    def serve(group: ProcessGroup) -> None:
        for shape in shapes[group.rank :: group.size]:
            distributed.recv(chunk := torch.empty(shape, dtype=dtype, device=kind), src=0)
            with torch.no_grad():
                distributed.send(function(chunk).contiguous(), dst=0)

    def deal(group: ProcessGroup) -> list[Tensor]:
        results = []
        for first in range(0, len(chunks), group.size):
            others = list(enumerate(chunks[first + 1 : first + group.size], start=1))
            for rank, chunk in others:
                distributed.send(chunk.contiguous(), dst=rank)
            results.append(mine := function(chunks[first]))
            for rank, chunk in others:
                results.append(mine.new_empty(len(chunk), *mine.shape[1:]))
                distributed.recv(results[-1], src=rank)
        return results

    return group.everywhere(serve, deal)
