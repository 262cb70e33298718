"""Copy a value to the other ranks, sending each of its tensors only once.

Every round's loader refers to the same pool, which would take longer to send again than the round's batches.
"""

import io
import itertools
import pickle
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle
import torch
from torch import Tensor

MOST = 2**32
"""Bytes. A larger value isn't copied, since every rank would have to hold it."""


class Packed(NamedTuple):
    """A value pickled without its tensors. Each is `kept` from before, or `new`, with its shape, type and device."""

    pickled: bytes
    kept: set[int]
    new: dict[int, tuple[torch.Size, torch.dtype, str]]


class _Sent(NamedTuple):
    key: int
    tensor: "weakref.ref[Tensor]"
    version: int | None


class Replicas:
    """On rank 0, the record of the tensors that were sent. On the other ranks, their copies.

    A copy is kept until a later `pack` finds that its original has gone or changed.

    Args:
        broadcast: Fills a tensor of bytes, on every rank, with rank 0's.
    """

    def __init__(self, broadcast: Callable[[Tensor], object]) -> None:
        self._broadcast, self._keys = broadcast, itertools.count()
        self._sent: dict[int, _Sent] = {}
        self._tensors: dict[int, Tensor] = {}

    def pack(self, value: object) -> Packed | None:
        """Pack a value on rank 0, to `send` it while the others `receive`. None if it is too large or won't pickle."""
        sent = {at: one for at, one in self._sent.items() if one.version == _version(one.tensor()) is not None}
        kept, new = {one.key for one in sent.values()}, dict[int, Tensor]()

        def key_of(item: Any) -> int | None:
            if type(item) is not Tensor or item.layout != torch.strided:
                return None
            if id(item) not in sent:
                new[key := next(self._keys)] = item
                sent[id(item)] = _Sent(key, weakref.ref(item), _version(item))
            return sent[id(item)].key

        class Pickler(cloudpickle.Pickler):
            persistent_id = staticmethod(key_of)

        try:
            Pickler(buffer := io.BytesIO()).dump(value)
        except Exception:  # A user's object can refuse with any error.
            return None
        if buffer.tell() + sum(tensor.nbytes for tensor in new.values()) > MOST:
            return None
        self._sent, self._tensors = sent, new
        return Packed(buffer.getvalue(), kept, {key: (t.shape, t.dtype, t.device.type) for key, t in new.items()})

    def send(self, packed: Packed) -> None:
        for key in packed.new:
            self._exchange(self._tensors.pop(key).contiguous())

    def receive(self, packed: Packed) -> Any:
        self._tensors = {key: self._tensors[key] for key in packed.kept}
        for key, (shape, dtype, device) in packed.new.items():
            self._tensors[key] = torch.empty(shape, dtype=dtype, device=device)
            self._exchange(self._tensors[key])
        return _Unpickler(packed.pickled, self._tensors).load()

    def _exchange(self, tensor: Tensor) -> None:
        if tensor.numel():
            # Through `data`, or the broadcast would count as a change of the original.
            self._broadcast(tensor.data.as_strided([tensor.numel()], [1]).view(torch.uint8))


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, tensors: dict[int, Tensor]) -> None:
        super().__init__(io.BytesIO(pickled))
        self._tensors = tensors

    def persistent_load(self, key: int) -> Tensor:
        return self._tensors[key]


def _version(tensor: Tensor | None) -> int | None:
    """PyTorch's count of a tensor's changes in place. None if the tensor has gone, or keeps no count."""
    return None if tensor is None or tensor.is_inference() else tensor._version
