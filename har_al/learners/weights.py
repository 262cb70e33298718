"""Load trained weights into another network: from a plain file, or for other channels."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from har_al.deferred_calls import construct
from har_al.errors import InputError, first_few, require
from har_al.learners.backbones.base import Backbone
from har_al.parts import CALL, Part, init_args


def copy_matching(state: Mapping[str, Tensor], network: nn.Module) -> list[str]:
    """Load into `network` each tensor of `state` that fits by name and shape. Returns the names of its other ones."""
    own = network.state_dict()
    fitting = {name: value for name, value in state.items() if name in own and value.shape == own[name].shape}
    network.load_state_dict(fitting, strict=False)
    return [name for name in own if name not in fitting]


def load_state_dict(network: nn.Module, path: Path, setting: str = "learner.weights", strict: bool = False) -> str:
    """Load a file of `torch.save(module.state_dict())`, or a Lightning checkpoint, and say what was kept.

    The module that was saved may have held the network under some name, such as `backbone.`. With `strict`, the
    file must have every tensor of the network.
    """
    require(path.is_file(), f"{setting}: there is no file at {path}.")
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)
        state = {name: value for name, value in stored.get("state_dict", stored).items() if isinstance(value, Tensor)}
    except Exception as error:  # Damage shows as nearly any kind of error.
        raise InputError(
            f"{path} holds no plain state_dict. Write one by torch.save(net.state_dict(), FILE)."
        ) from error
    require(stored.get("format") != "har-al model", f"{path} is a har-al checkpoint. Give it as --init-from.")
    own = network.state_dict()
    prefixes = sorted({name.removesuffix(end) for name in state for end in own if f".{name}".endswith(f".{end}")})

    def fitting(prefix: str) -> int:
        return sum(prefix + name in state and state[prefix + name].shape == own[name].shape for name in own)

    best, kind = max(prefixes, key=fitting, default=""), type(network).__name__
    require(
        fitting(best),
        f"No tensor in {path} fits {kind} by name and shape. The file has {first_few(list(state), 3) or 'none'}, and "
        f"{kind} has {first_few(list(own), 3)}. Check the network's class and its arguments.",
    )
    new = copy_matching({name.removeprefix(best): state[name] for name in state if name.startswith(best)}, network)
    require(
        not (strict and new),
        f"{setting}: {path} has no tensor of the right name and shape for {first_few(new)} of {kind}, which would "
        "stay random. Check the network's class and its arguments.",
    )
    rest = f" These start afresh: {first_few(new)}." if new else ""
    return f"{kind} took {len(own) - len(new)} of its {len(own)} tensors from {path}.{rest}"


def matched_channels(old: Sequence[str], new: Sequence[str]) -> list[int | None]:
    """For each new channel, the position of the old one of its name, or else of the first of its sensor and axis.

    >>> matched_channels(["acc_x", "gyro_x"], ["gyro_x", "thigh_acc_x", "pressure"])
    [1, 0, None]
    """
    kinds = [name.split("_")[-2:] for name in old]
    return [
        old.index(name) if name in old else kinds.index(kind) if (kind := name.split("_")[-2:]) in kinds else None
        for name in new
    ]


@torch.no_grad()
def for_windows(
    network: nn.Module, origins: list[int | None], before: int, n_samples: int
) -> tuple[nn.Module, list[str]]:
    """Adapt a network of `before` channels to windows of `n_samples` whose channel i was its channel `origins[i]`.

    Returns the copy, and the names of its weights that are new. A weight's channel axis is found as the one that grows
    when the network is constructed for one more channel.
    """
    arguments: dict[str, Any] = init_args(network) if isinstance(network, Part) else vars(network)[CALL]
    kind, same = type(network), origins == list(range(before))
    require(
        same or "n_channels" in arguments,
        f"{kind.__name__} takes no `n_channels`, so it can't be given other channels.",
    )

    def rebuilt(n_channels: int) -> nn.Module:
        changed = {"n_channels": n_channels, "n_samples": n_samples}
        return construct(kind, {name: changed.get(name, value) for name, value in arguments.items()})

    adapted, state = rebuilt(len(origins)), dict(network.state_dict())
    if not same:
        fresh, wider = adapted.state_dict(), rebuilt(len(origins) + 1).state_dict()
        for name in [name for name in fresh if name in wider and fresh[name].shape != wider[name].shape]:
            axes = [axis for axis, size in enumerate(fresh[name].shape) if size != wider[name].shape[axis]]
            old = state.pop(name)
            # Where a channel has several entries, only our own backbones are known to keep them in one order.
            if len(axes) == 1 and (isinstance(network, Backbone) or old.shape[axes[0]] == before):
                state[name] = _by_channel(old, fresh[name], axes[0], before, origins)
    return adapted.eval(), copy_matching(state, adapted)


def _by_channel(old: Tensor, fresh: Tensor, axis: int, n_channels: int, origins: list[int | None]) -> Tensor:
    source = old.cpu().movedim(axis, -1).unflatten(-1, (-1, n_channels))
    target = fresh.movedim(axis, -1).unflatten(-1, (-1, len(origins))).clone()
    if source.shape[:-1] != target.shape[:-1]:
        return old.new_empty(0)
    for channel, origin in enumerate(origins):
        if origin is not None:
            target[..., channel] = source[..., origin]
    return target.flatten(-2).movedim(-1, axis)
