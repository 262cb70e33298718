"""Posture without named axes: the tilt of a sensor from the direction that gravity has while its wearer walks."""

import copy
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, cast

import torch
from einops import rearrange
from torch import Tensor
from torch.nn.functional import normalize

from har_al.learners.backbones.invariant import InvariantResNet, centre_weights, embedded
from har_al.representations.base import Embedder
from har_al.representations.encoder import WindowEncoder
from har_al.representations.resampled import Resampled
from har_al.signals import Windows

LEAST_WALKING = 5.0
"""Seconds. With less walking than this in a recording, its tilt is unknown."""

BLOCK, TURNED_BLOCKS, TURNED = 15.0, 4, math.cos(math.radians(60))
"""The sensor counts as put back another way if four blocks of 15 s of walking in a row differ by over 60 degrees."""

ANGLES = torch.arange(0.0, 181.0, 20.0)
TILT_WIDTH = 2 * (len(ANGLES) + 5)

_STILL = 0.1  # In g, the movement at which a window counts as half still.
_ROWS = 1 << 14  # Windows at a time, which bounds the memory used.
_TILT_WEIGHT = 0.3  # Against an embedding of length 1.


class Motion(NamedTuple):
    """For each window of one sensor: the direction of gravity, a vector that points forward while walking, the
    covariance of the axes, and the probability of walking.
    """

    up: Tensor
    forward: Tensor
    covariance: Tensor
    walking: Tensor

    @classmethod
    def of(cls, acceleration: Tensor, walking: Tensor) -> "Motion":
        """Measure windows shaped (window, axis, time). In a step, forward acceleration leads the vertical one."""
        gravity = acceleration @ centre_weights(acceleration, 0.11)
        up, movement = normalize(gravity), acceleration - gravity[..., None]
        jerk = torch.gradient((movement * up[..., None]).sum(dim=1), dim=1)[0]
        forward = (movement * jerk[:, None]).sum(dim=-1) / (movement.norm(dim=(1, 2)) * jerk.norm(dim=1) + 1e-4)[
            :, None
        ]
        return cls(up, forward, (movement * centre_weights(movement, 0.24)) @ movement.mT, walking)

    def part(self, rows: slice) -> "Motion":
        return Motion(*(column[rows] for column in self))


def reattachments(motion: Motion, hop: float) -> list[int]:
    """Find the windows of one recording at which the sensor was put back another way. `hop` is in seconds."""
    walks, size = (motion.walking > 0.7).nonzero()[:, 0], max(1, round(BLOCK / hop))
    blocks = normalize(motion.up[walks[: len(walks) // size * size]].unflatten(0, (-1, size)).sum(dim=1)).cpu()
    found, first = [], 0
    for at in range(len(blocks) - TURNED_BLOCKS + 1):
        ahead = blocks[at : at + TURNED_BLOCKS]
        old, new = normalize(blocks[first:at].sum(dim=0), dim=0), normalize(ahead.sum(dim=0), dim=0)
        if at - first >= TURNED_BLOCKS and (ahead @ old < TURNED).all() and (ahead @ new > 0.9).all():
            # Between the walks, the change is put where most upright windows are on their own direction's side.
            since, until = int(walks[(at - 1) * size]), int(walks[(at + 1) * size - 1])
            before, after = (motion.up[since:until].cpu() @ direction > 0.8 for direction in (old, new))
            found.append(since + 1 + int((before.long() - after.long()).cumsum(dim=0).argmax()))
            first = at
    return found


def body_axes(motion: Motion) -> Tensor:
    """Estimate five directions from walking, as rows: up, the horizontal axes of most and least variance, forward and
    sideways. The signs of all but up and forward are arbitrary.
    """
    weights = motion.walking**4
    up = normalize(weights @ motion.up, dim=0)
    for _ in range(3):  # Mean shift, which disregards walking in an unusual posture.
        up = normalize((weights * ((motion.up @ up - 1) / 0.1).exp()) @ motion.up, dim=0)
    level = torch.eye(3, device=up.device) - up[:, None] * up
    shares = weights / motion.covariance.diagonal(dim1=1, dim2=2).sum(dim=1).clamp(min=1e-4)
    _, axes = torch.linalg.eigh(level @ torch.einsum("w,wij->ij", shares, motion.covariance) @ level)
    forward = normalize(level @ (weights @ motion.forward), dim=0)
    return torch.stack([up, axes[:, 2], axes[:, 1], forward, torch.linalg.cross(up, forward)])


def tilt_features(motion: Motion, hop: float, out: Tensor | None = None) -> Tensor:
    """Describe each window's tilt in one recording, once for still and once for moving windows. Zeros if unknown.

    Args:
        out: Zeros to write the result to.
    """
    out = motion.up.new_zeros(len(motion.up), TILT_WIDTH) if out is None else out
    if hop * (motion.walking > 0.5).sum() < LEAST_WALKING:
        return out
    parts = (motion.part(slice(*edges)) for edges in pairwise([0, *reattachments(motion, hop), None]))
    directions = torch.cat([part.up @ body_axes(part).T for part in parts])
    for block in (slice(at, at + _ROWS) for at in range(0, len(out), _ROWS)):
        up, most, least, forward, side = directions[block].split(1, dim=1)
        angles = (-((up.clamp(-1, 1).acos().rad2deg() - ANGLES.to(up)) / ANGLES[1]).square() / 2).exp()
        code = torch.cat([angles, most.square(), least.square(), (3 * forward).tanh(), forward, side.abs()], dim=1)
        still = 1 / (1 + motion.covariance[block].diagonal(dim1=1, dim2=2).sum(dim=1, keepdim=True) / _STILL**2)
        out[block] = _TILT_WEIGHT * torch.cat([code * still, code * (1 - still) / 3], dim=1)
    return out


class EncoderWithTilt(Embedder):
    """For each accelerometer, a pretrained encoder's embedding at a length of 1, followed by its `tilt_features`.

    The tilt comes from the walking in the whole recording, so no axis has to be named.
    """

    has_tilt: Tensor

    def __init__(self, encoder: WindowEncoder) -> None:
        super().__init__()
        self.encoder = encoder
        self.register_buffer("has_tilt", torch.tensor(True))

    @property
    def needs_whole_recording(self) -> bool:
        return bool(self.has_tilt)

    @torch.no_grad()
    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        network, signals = cast(InvariantResNet, self.encoder.encoder), cast(Resampled, self.encoder.signals)
        sensors, done = len(signals.channels(windows.channels)) // 3, 0
        rows = torch.zeros(len(windows), sensors, network.width + TILT_WIDTH, device=device)
        # Made at once, since small tensors among the network's large ones would keep freed memory from being used.
        motion = Motion(*(rows.new_empty(len(windows) * sensors, *shape) for shape in ((3,), (3,), (3, 3), ())))
        for chunk in signals.chunks(windows, device):
            each = rearrange(chunk, "window (sensor xyz) time -> (window sensor) xyz time", xyz=3)
            embeddings = embedded(network, each)
            found = Motion.of(each, network.walking(embeddings)[:, 0].sigmoid())
            for column, values in zip(motion, found, strict=True):
                column[done * sensors :][: len(each)] = values
            rows[done : (done := done + len(chunk)), :, : network.width] = normalize(embeddings).unflatten(
                0, (-1, sensors)
            )
        for span in (windows.of(one.name) for one in windows.recordings if self.has_tilt):
            for sensor in range(sensors):
                own = motion.part(slice(span.start * sensors + sensor, span.stop * sensors, sensors))
                tilt_features(own, windows.hop / windows.rate, rows[span, sensor, network.width :])
        return rows.flatten(1)

    def names(self, channels: Sequence[str]) -> list[str]:
        sensors = [name[:-2] for name in cast(Resampled, self.encoder.signals).channels(channels)[::3]]
        counts = {"encoded": cast(InvariantResNet, self.encoder.encoder).width, "tilt": TILT_WIDTH}
        return [f"{sensor}.{kind}.{at}" for sensor in sensors for kind, count in counts.items() for at in range(count)]


def without_tilt(embedder: Embedder) -> Embedder:
    """Copy an embedder so that it leaves the tilt unknown, for stretches that are too short to show which way is up."""
    copied = copy.deepcopy(embedder)
    for part in copied.modules():
        if isinstance(part, EncoderWithTilt):
            part.has_tilt.fill_(False)
    return copied
