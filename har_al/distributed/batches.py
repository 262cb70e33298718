"""Split a training batch over the ranks, with the same loss and gradients as on one device."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, distributed
from torch.nn.functional import batch_norm
from torch.overrides import TorchFunctionMode

from har_al.distributed.process_group import current


def shared(network: Callable[[Tensor], Tensor], batch: Tensor) -> Tensor:
    """Compute `network(batch)` for a training step. Each rank computes some rows, and every rank gets all of them.

    A loss can therefore weight or compare all rows, and BatchNorm sees them all, even if a rank has one row or none.
    """
    if not ((group := current()) and group.busy):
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
