"""Divide the rows of a batch among the ranks, in training and in prediction."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import torch
from torch import Tensor, distributed
from torch.nn.functional import batch_norm
from torch.overrides import TorchFunctionMode

from har_al.distributed.process_group import ProcessGroup, current

_is_local = ContextVar("trains_locally", default=False)


@contextmanager
def training_locally(is_local: bool) -> Iterator[None]:
    """Within the block, each rank draws only its `own_rows` of a batch, and computes its loss from those alone."""
    token = _is_local.set(is_local)
    try:
        yield
    finally:
        _is_local.reset(token)


def trains_locally() -> bool:
    return _is_local.get()


def share_of(rows: Tensor, rank: int, size: int) -> Tensor:
    """One rank's rows. The first ones are repeated until all ranks have as many, and two, which BatchNorm needs.

    >>> [share_of(torch.arange(5), rank, 2).tolist() for rank in range(2)]
    [[0, 2, 4], [1, 3, 0]]
    """
    each = max(2, -(-len(rows) // size))
    return rows[torch.arange(rank, each * size, size, device=rows.device) % len(rows)]


def own_rows(rows: Tensor) -> Tensor:
    """The part of what was drawn for a batch that this rank goes on with: its share if it trains locally, else all."""
    return share_of(rows, group.rank, group.size) if (group := current()) and trains_locally() else rows


def shared(network: Callable[[Tensor], Tensor], batch: Tensor) -> Tensor:
    """Compute `network(batch)` for a training step. Each rank computes some rows, and every rank gets all of them.

    A loss can therefore weight or compare all rows, and BatchNorm sees them all, even if a rank has one row or none.
    When ranks train locally, the batch is this rank's own, and nothing is exchanged.
    """
    if not ((group := current()) and group.busy) or trains_locally():
        return network(batch)
    rows = slice(group.rank, None, group.size)
    with _WholeBatchNorm():
        mine = network(batch[rows]).float()
    whole = mine.new_zeros(len(batch), *mine.shape[1:])
    whole[rows] = mine
    return _Sum.apply(whole)  # Its gradient is summed over the ranks too, which makes up for DDP's mean.


class _Sum(torch.autograd.Function):
    """An autograd function that sums a tensor, and its gradient, over all ranks."""

    @staticmethod
    def forward(ctx: Any, values: Tensor) -> Tensor:
        distributed.all_reduce(total := values.clone(memory_format=torch.contiguous_format))
        return total

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return _Sum.apply(gradient)


class _WholeBatchNorm(TorchFunctionMode):
    """Synchronised batch normalisation that also runs on the CPU, unlike `SyncBatchNorm`."""

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        named = dict(kwargs or {})
        if function is batch_norm and named.pop("training"):
            return _normalised(*args, **named)
        return function(*args, **kwargs or {})


def _normalised(
    inputs: Tensor,
    running_mean: Tensor | None,
    running_var: Tensor | None,
    weight: Tensor | None,
    bias: Tensor | None,
    momentum: float,
    eps: float,
) -> Tensor:
    values = inputs.float().movedim(1, -1)
    over = tuple(range(values.ndim - 1))
    counts = values.new_full(values.shape[-1:], values.shape[:-1].numel())
    count, total, squares = _Sum.apply(torch.stack([counts, values.sum(over), values.square().sum(over)]).double())
    mean = total / count
    variance = (squares / count - mean.square()).clamp(min=0)
    if running_mean is not None and running_var is not None:
        running_mean.lerp_(mean.detach().to(running_mean), momentum)
        running_var.lerp_((variance * count / (count - 1)).detach().to(running_var), momentum)
    scale = (variance + eps).rsqrt() * (1 if weight is None else weight)
    shift = (0 if bias is None else bias) - mean * scale
    return torch.addcmul(shift.float(), values, scale.float()).movedim(-1, 1).to(inputs.dtype)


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
