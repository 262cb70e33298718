"""Construct a backbone for a shape of window, and find the width of its output."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from har_al.deferred_calls import Call
from har_al.errors import InputError, require
from har_al.learners.augmentations import Augmentation, augmented


def named_backbone(value: Any, setting: str) -> Call:
    """Check that a setting names a network that a checkpoint can construct again, and return it."""
    call = Call.checked(value, setting, nn.Module, "har_al.learners.backbones")
    call.check_storable(setting)
    return call


def built_for(call: Call, inputs: Tensor, **offered: Any) -> nn.Module:
    """Construct a network on the CPU, passing it `n_channels` and `n_samples` if its constructor takes them."""
    return call.build(n_channels=inputs.shape[1], n_samples=inputs.shape[2], **offered)


@torch.no_grad()
def output_width(
    network: nn.Module, inputs: Tensor, augmentations: Sequence[Augmentation] = (), channels: Sequence[str] = ()
) -> int:
    """Find the output width by running `network` on two augmented dummy windows. This also initialises lazy layers."""
    with torch.random.fork_rng(devices=[]):
        shape = tuple(augmented(torch.zeros(2, *inputs.shape[1:]), channels, augmentations).shape)
    name, mend = type(network).__name__, ""
    if shape[-1] != inputs.shape[-1]:
        mend = " The augmentations shorten a window. For a network of one length, give Crop a share of 1."
    device = next((weight.device for weight in network.parameters()), torch.device("cpu"))
    try:
        output = network.eval()(torch.zeros(shape, device=device))
    except (RuntimeError, ValueError, IndexError) as error:
        raise InputError(f"{name} fails on a batch shaped (window, channel, time) = {shape}: {error}.{mend}") from error
    found = f"the shape {tuple(output.shape)}" if isinstance(output, Tensor) else f"a {type(output).__name__}"
    require(
        isinstance(output, Tensor) and output.ndim == 2 and len(output) == 2,
        f"{name} must give one row for each window, but for a batch shaped {shape} it gives {found}.",
    )
    return output.shape[1]
