"""Replacements for torch functions that don't export to ONNX.

Fourier transforms become products with fixed matrices, which every runtime supports and computes alike.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.overrides import TorchFunctionMode


def rfft(input: Tensor, n: int | None = None, dim: int = -1, norm: Any = None) -> Tensor:
    """Compute `torch.fft.rfft` as a product with the transform of the identity matrix."""
    matrix = np.fft.rfft(np.eye(input.shape[dim]), n, norm=norm).view(float)
    pairs = (input.transpose(dim, -1) @ _constant(matrix)).unflatten(-1, (-1, 2))
    return torch.view_as_complex(pairs.transpose(dim % input.ndim, -2))


def irfft(input: Tensor, n: int | None = None, dim: int = -1, norm: Any = None) -> Tensor:
    """Compute `torch.fft.irfft` as a product with the inverse transform of the identity matrix."""
    if input.is_complex():
        values = torch.view_as_real(input.resolve_conj()).transpose(dim % input.ndim, -2).flatten(-2)
        identity = np.eye(values.shape[-1]).view(complex)
    else:
        values, identity = input.transpose(dim, -1), np.eye(input.shape[dim], dtype=complex)
    return (values @ _constant(np.fft.irfft(identity, n, norm=norm))).transpose(dim, -1)


def rfftfreq(n: int, d: float = 1.0, **placement: Any) -> Tensor:
    """Compute `torch.fft.rfftfreq` with the same rounding, so that a bin on a band's edge stays in that band."""
    return torch.arange(n // 2 + 1.0, **placement) * (1 / (n * d))


def stack(tensors: Sequence[Tensor], dim: int = 0) -> Tensor:
    """Stack tensors after casting them to a common type, because ONNX won't stack different types."""
    common = reduce(torch.promote_types, (one.dtype for one in tensors))
    return torch.stack([one if one.dtype == common else one.to(common) for one in tensors], dim)


_REPLACEMENTS: dict[Any, Any] = {
    torch.fft.rfft: rfft,
    torch.fft.irfft: irfft,
    torch.fft.rfftfreq: rfftfreq,
    torch.stack: stack,
}


def _constant(matrix: NDArray[np.float64]) -> Tensor:
    return torch.from_numpy(matrix.astype(np.float32))


class ExportableOps(TorchFunctionMode):
    """A context in which torch's FFT functions and `stack` are replaced by versions that export to ONNX.

    >>> with ExportableOps():
    ...     torch.fft.rfft(torch.tensor([1.0, 0.0, -1.0, 0.0])).real
    tensor([0., 2., 0.])
    """

    def __torch_function__(self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return _REPLACEMENTS.get(func, func)(*args, **(kwargs or {}))
