"""Choose between PyTorch's repeatable algorithms and its fastest ones, for a block of work only."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Literal

import torch

from har_al.errors import InputError

_is_chosen = ContextVar("algorithms_are_chosen", default=False)


@contextmanager
def algorithms(deterministic: bool | Literal["warn"] | None) -> Iterator[None]:
    """Within the block, use repeatable algorithms or fast ones. PyTorch's own switches are restored afterwards.

    With True, an operation that has no repeatable form is an error, and with "warn" a warning. None keeps a choice that
    was made before, by an outer block or through PyTorch. Without one, it means "warn" where there is a GPU. On a CPU
    the usual algorithms repeat already.
    """
    was_on, cudnn = torch.are_deterministic_algorithms_enabled(), torch.backends.cudnn
    if deterministic is None and not (_is_chosen.get() or was_on) and torch.cuda.is_available():
        deterministic = "warn"
    with ExitStack() as stack:
        stack.callback(setattr, cudnn, "benchmark", cudnn.benchmark)  # Lightning sets this, and leaves it.
        if deterministic is not None:
            stack.callback(_is_chosen.reset, _is_chosen.set(True))
            only_warned = torch.is_deterministic_algorithms_warn_only_enabled()
            stack.callback(torch.use_deterministic_algorithms, was_on, warn_only=only_warned)
            torch.use_deterministic_algorithms(bool(deterministic), warn_only=deterministic == "warn")
        if deterministic:
            os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")  # Without it, cuBLAS counts as unrepeatable.
        try:
            yield
        except RuntimeError as error:
            operation, found, _ = str(error).partition(" does not have a deterministic implementation")
            if not (found and deterministic is True):
                raise
            raise InputError(
                f"trainer.deterministic is true, but PyTorch has no repeatable form of {operation}. Set it to warn."
            ) from error
