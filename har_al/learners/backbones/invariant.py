"""A ResNet for accelerometers whose embedding does not depend on how the sensor is turned or mirrored."""

from collections.abc import Callable, Sequence
from functools import partial

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import normalize, one_hot

from har_al.learners.backbones.base import Backbone
from har_al.learners.backbones.resnet import ResNet

LINEAR_RANGE = 0.2
"""In g. Larger accelerations are compressed logarithmically."""

_WORTH_PREPARING = 32  # Fewer windows don't repay the transformation of the filters.


def centre_weights(like: Tensor, spread: float) -> Tensor:
    """Gaussian weights along the last axis of `like` that sum to 1. `spread` is a share of that axis's length."""
    count = like.shape[-1]
    positions = torch.arange(count, device=like.device) - (count - 1) / 2
    return (-((positions / (spread * count)) ** 2) / 2).softmax(dim=0)


def compressed(values: Tensor) -> Tensor:
    """The inverse hyperbolic sine. On a CPU this is several times as fast as torch's own.

    >>> compressed(torch.tensor([-80.0, 0.0, 0.1, 1.0]))
    tensor([-5.0752,  0.0000,  0.0998,  0.8814])
    """
    signs = (values.detach().sign() + 0.5).sign()  # Never 0, so that the gradient is right there too.
    return torch.addcmul((values * values + 1).sqrt(), values, signs).log() * signs


def gravity_frame(acceleration: Tensor) -> Tensor:
    """Express the movement in windows shaped (window, axis, time) in a frame that the movement itself defines.

    The four channels are the vertical part, the horizontal parts along the largest and the smallest variance, and the
    magnitude. Each horizontal axis points the way that makes its skewness positive. The window's middle counts most.
    """
    near, wide = centre_weights(acceleration, 0.16), centre_weights(acceleration, 0.24)
    gravity = (acceleration * near).sum(dim=-1)
    magnitude = (acceleration.square().sum(dim=1, keepdim=True) + 1e-20).sqrt()  # `norm` is slow across this axis.
    up = normalize(gravity + 1e-9, dim=1)
    first = normalize(torch.linalg.cross(up, one_hot(up.abs().argmin(dim=1), 3).to(up)), dim=1)
    axes = torch.stack([up, first, torch.linalg.cross(up, first)], dim=1)
    vertical, x, y = (axes[..., None] * (acceleration - gravity[..., None])[:, None]).sum(dim=2).split(1, dim=1)
    angle = torch.atan2(*((part * wide).sum(dim=-1, keepdim=True) for part in (2 * x * y, x * x - y * y))) / 2
    horizontal = torch.cat([x * angle.cos() + y * angle.sin(), y * angle.cos() - x * angle.sin()], dim=1)
    signs = torch.where((horizontal**3 * wide).sum(dim=-1, keepdim=True) < 0, -1, 1)
    return torch.cat([vertical, horizontal * signs, magnitude - (magnitude * near).sum(dim=-1, keepdim=True)], dim=1)


class InvariantResNet(Backbone):
    """Embeds each accelerometer of a window separately, in its `gravity_frame`, and joins the embeddings.

    The embedding describes the middle of the window, and the rest is context. `walking` gives the log-odds that the
    wearer walks, from one sensor's embedding. Until it is trained, it finds no walking.
    """

    def __init__(self, widths: Sequence[int] = (32, 48, 64, 96)) -> None:
        super().__init__()
        self.width, self.network, self.walking = widths[-1], ResNet(4, widths), nn.Linear(widths[-1], 1)
        nn.init.zeros_(self.walking.weight)
        nn.init.constant_(self.walking.bias, -1.0)

    def sequence(self, signals: Tensor) -> Tensor:
        return _each_sensor(self.network.sequence, signals)

    def forward(self, signals: Tensor) -> Tensor:
        return _middle(self.sequence(signals))


def embedded(network: InvariantResNet, signals: Tensor) -> Tensor:
    """The network's output. Where it is only evaluated, on a CPU, a quicker way gives that up to rounding."""
    is_plain = type(network) is InvariantResNet and type(signals) is Tensor and not torch.compiler.is_compiling()
    is_evaluated = not torch.is_grad_enabled() and not any(layer.training for layer in network.modules())
    in_float32 = signals.dtype == network.walking.weight.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    if not (is_plain and is_evaluated and in_float32 and signals.is_cpu and len(signals) >= _WORTH_PREPARING):
        return network(signals)

    from har_al.learners.backbones import winograd  # Importing numba takes a while.

    return _middle(_each_sensor(partial(winograd.sequence, network.network), signals))


def _each_sensor(encode: Callable[[Tensor], Tensor], signals: Tensor) -> Tensor:
    each = rearrange(signals, "window (sensor xyz) time -> (window sensor) xyz time", xyz=3)
    steps = encode(compressed(gravity_frame(each) / LINEAR_RANGE))
    return rearrange(steps, "(window sensor) width step -> window (sensor width) step", window=signals.shape[0])


def _middle(steps: Tensor) -> Tensor:
    return (steps * centre_weights(steps, 0.16)).sum(dim=-1)
