"""Pickle objects and functions, to send them to another process of the same run."""

import io
from typing import Any

import cloudpickle
import torch


def dumps(value: object) -> bytes:
    """Pickle a value. Classes and functions that can't be imported, such as a notebook's, are pickled by value."""
    torch.save(value, buffer := io.BytesIO(), pickle_module=cloudpickle)
    return buffer.getvalue()


def loads(message: bytes) -> Any:
    """Unpickle a message from `dumps`. Tensors that were on the sender's GPU are put on this process's GPU."""
    return torch.load(io.BytesIO(message), map_location=_placed, weights_only=False)


def _placed(storage: Any, place: str) -> Any:
    return storage if place == "cpu" else storage.cuda()
