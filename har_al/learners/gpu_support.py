"""Find out, before any work starts, whether the installed PyTorch has kernels for a GPU."""

import re
from collections.abc import Sequence

import torch

from har_al.errors import InputError

NEWEST_OLD_CARD = 70
"""Compute capability 7.0, a V100's. PyTorch's builds for CUDA 12.8 and later may lack it, and those before it."""


def has_kernels(capability: int, architectures: Sequence[str]) -> bool:
    """Whether a build for these `architectures` runs on a card, whose compute capability 8.6 is given as 86.

    Machine code (`sm`) runs on later cards of the same major version, and PTX (`compute`) on all later cards.

    >>> [has_kernels(card, ["sm_75", "sm_80", "sm_90", "compute_90"]) for card in (60, 70, 75, 89, 120)]
    [False, False, True, True, True]
    """
    built = [(found[1], int(found[2])) for name in architectures if (found := re.match(r"(sm|compute)_(\d+)", name))]
    fitting = [kind == "compute" or code // 10 == capability // 10 for kind, code in built if code <= capability]
    return any(fitting) or not built  # A build for AMD's cards names none.


def check_gpu_support(index: int) -> None:
    """Raise an `InputError` that names the mend, if this PyTorch can't run on the GPU."""
    if not (architectures := torch.cuda.get_arch_list()):
        return
    major, minor = torch.cuda.get_device_capability(index)
    if has_kernels(capability := 10 * major + minor, architectures):
        return
    mend = (
        "Install its build for CUDA 12.6: pip install --force-reinstall torch --index-url "
        "https://download.pytorch.org/whl/cu126."
        if capability <= NEWEST_OLD_CARD
        else "Install a build for this card from https://pytorch.org/get-started/locally."
    )
    raise InputError(
        f"PyTorch {torch.__version__} has no kernels for the {torch.cuda.get_device_name(index)}, whose compute "
        f"capability is {major}.{minor}. It was built for {' '.join(architectures)}. {mend} Or work without the GPU, "
        "with --trainer.accelerator cpu."
    )
