"""Pretrain one accelerometer encoder on several data sets, with or without their labels."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, pad

from har_al.datasets import Dataset
from har_al.distributed.batches import own_rows, shared
from har_al.errors import require
from har_al.learners import TrainerSettings
from har_al.learners.backbones.invariant import InvariantResNet
from har_al.learners.data import random_batches
from har_al.learners.trainer import one_cycle, seeded
from har_al.parts import Part
from har_al.progress import log
from har_al.representations.contrastive import info_nce
from har_al.representations.encoder import WindowEncoder
from har_al.representations.resampled import Resampled, sensors_for
from har_al.signals import UNKNOWN
from har_al.signals.resample import resample

RATE = 25.0
"""The encoder's samples a second. Training windows are interpolated from twice that."""

_BALANCE = 0.6  # A class is drawn in proportion to its time to the power of 1 minus this.
_NEIGHBOUR = 150  # Source samples: a window's partner in the contrastive loss is up to 3 s away.


class SensorSamples(NamedTuple):
    """One accelerometer of one data set, end to end at twice `RATE`, with each sample's class number.

    `edges` has the position at which each segment starts, and then the total. `ends` is the running sum of the weights
    by which the middle of a window is drawn.
    """

    samples: Tensor
    labels: Tensor
    edges: Tensor
    ends: Tensor
    classes: tuple[str, ...]

    @classmethod
    def of(cls, data: Dataset, axes: Sequence[int]) -> "SensorSamples":
        samples, labels = [], []
        for recording in data.recordings:
            rows = data.labels.table.filter(recording=recording.name).rows()
            for segment in resample(recording.select([data.channels[at] for at in axes]), 2 * RATE).segments:
                if len(segment.samples) >= 2 * RATE:
                    times = segment.start + np.arange(len(segment.samples)) / (2 * RATE)
                    samples.append(segment.samples)
                    labels.append(np.full(len(times), UNKNOWN))
                    for _, start, end, label in rows:
                        labels[-1][slice(*times.searchsorted([start, end]))] = data.classes.index(label)
        require(samples, f"'{data.name}' has no stretch of a second or more without a gap.")
        numbers = torch.from_numpy(np.concatenate(labels))
        classes = data.classes if len(numbers[numbers != UNKNOWN].unique()) > 1 else ()
        weights = ((numbers + 1).bincount().double() ** -_BALANCE)[numbers + 1] * ((numbers != UNKNOWN) | (not classes))
        edges = torch.tensor([0, *map(len, samples)]).cumsum(dim=0)
        return cls(torch.from_numpy(np.concatenate(samples)), numbers, edges, weights.cumsum(dim=0), classes)

    def draw(self, count: int) -> Tensor:
        return torch.searchsorted(self.ends, torch.rand(count, dtype=torch.double) * self.ends[-1])

    def cut(self, middles: Tensor, offsets: Tensor) -> Tensor:
        """Interpolate windows shaped (window, axis, time) at `offsets` from the `middles`, mirrored at gaps."""
        segment = torch.searchsorted(self.edges, middles, right=True)[:, None]
        first, last = self.edges[segment - 1], self.edges[segment] - 1
        at = last - ((middles[:, None] + offsets.double() - first) % (2 * (last - first)) - (last - first)).abs()
        before = at.long().minimum(last - 1)
        return self.samples[before].lerp(self.samples[before + 1], (at - before).float()[..., None]).mT


def _own_pairs(drawn: Tensor) -> Tensor:
    """This rank's part of a task's windows, in an even number."""
    return own_rows(drawn.view(-1, 2)).flatten()


def _uniform(count: int, low: float, high: float) -> Tensor:
    return torch.empty(count, 1, 1).uniform_(low, high)


def like_other_devices(signals: Tensor, scale: float) -> Tensor:
    """Change windows at `RATE` at random, as other wearers and devices would: in vigour, rate, noise and offset."""
    count, mean = len(signals), signals.mean(dim=-1, keepdim=True)
    signals = mean + (signals - mean) * (scale * torch.randn(count, 1, 1) + 0.08 * torch.randn(count, 3, 1)).exp()
    slow = _uniform(count, 0, 1) < 0.3  # Every second sample is dropped without a filter, as some devices alias.
    signals = torch.where(slow, 2 * signals * (torch.arange(signals.shape[-1]) % 2 == 0), signals)
    padded = pad(signals + 0.02 * _uniform(count, 0, 1) ** 3 * torch.randn_like(signals), (16, 16), "reflect")
    cutoff = torch.where(slow, _uniform(count, 4.5, 6), _uniform(count, 6, 16))
    response = 1 / (1 + (torch.fft.rfftfreq(padded.shape[-1], 1 / RATE) / cutoff) ** 16)
    return torch.fft.irfft(torch.fft.rfft(padded) * response)[..., 16:-16] + 0.03 * torch.randn(count, 3, 1)


class MultiTaskModule(LightningModule):
    """Trains an encoder on batches with a fixed number of windows from each task. A task without classes has pairs."""

    def __init__(
        self, encoder: InvariantResNet, tasks: Sequence[tuple[str, ...]], counts: list[int], rate: float
    ) -> None:
        super().__init__()
        self.encoder, self.tasks, self.counts, self.learning_rate = encoder, tasks, counts, rate
        self.heads = nn.ModuleList(
            nn.Linear(encoder.width, len(classes))
            if classes
            else nn.Sequential(nn.Linear(encoder.width, 128), nn.ReLU(), nn.Linear(128, 64))
            for classes in tasks
        )

    def training_step(self, batch: Sequence[Tensor]) -> Tensor:
        signals, labels, walks = batch
        counts = [len(_own_pairs(torch.arange(count))) for count in self.counts]
        embeddings, losses = shared(self.encoder, signals).float().split(counts), []
        parts = zip(self.tasks, self.heads, embeddings, labels.split(counts), walks.split(counts), strict=True)
        for classes, head, own, truth, walking in parts:
            if not classes:
                losses.append(0.3 * len(own) * info_nce(head(own), temperature=0.2))
                continue
            losses.append(cross_entropy(head(own), truth, reduction="sum", label_smoothing=0.1))
            losses.append(
                binary_cross_entropy_with_logits(self.encoder.walking(own)[:, 0], walking, reduction="sum") / 2
            )
        return torch.stack(losses).sum() / len(signals)

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        return one_cycle(self, self.learning_rate, weight_decay=0.05)


@dataclass(frozen=True)
class MultiTask(Part):
    """Pretrains one encoder for accelerometers in any orientation and at any rate, on several data sets at once.

    Each accelerometer of each data set is a task, whose share of a batch grows with the square root of its hours. A
    labelled task has a head of its own. An unlabelled one has a contrastive loss between windows a few seconds apart.

    Args:
        steps: Batches to train on.
        batch_size: Windows in a batch, from all tasks together.
        seconds: The signal that the encoder reads around the middle of a window.
        widths: The number of filters in each stage of the network.
        learning_rate: The peak of a one-cycle schedule.
        speed: The standard deviation of the logarithm of the random change of speed.
        scale: The same for the change of the movement's size.
        splice: The share of windows that fade into another activity away from their middle.
        walking: A class is level walking if its name has this in it, and names no stairs. The encoder learns to find
            that, and posture is measured against it.
        seed: The seed of the pretraining.
    """

    steps: int = 3000
    batch_size: int = 192
    seconds: float = 5.12
    widths: tuple[int, ...] = (32, 48, 64, 96)
    learning_rate: float = 5e-3
    speed: float = 0.1
    scale: float = 0.2
    splice: float = 0.3
    walking: str = "walk"
    seed: int = 0

    def __post_init__(self) -> None:
        require(
            min(self.steps, self.batch_size, self.learning_rate, *self.widths) > 0 and self.seconds >= 1,
            "MultiTask needs steps, batch_size, learning_rate and widths above 0, and seconds of 1 or more.",
        )
        require(
            min(self.speed, self.scale) >= 0 <= self.splice <= 1, "MultiTask's speed, scale or splice is out of range."
        )

    def fit(
        self, datasets: Sequence[Dataset], trainer: TrainerSettings, start: WindowEncoder | None = None
    ) -> WindowEncoder:
        """Train an encoder, or a copy of `start` at a tenth of the learning rate. That keeps its own size and input."""
        tasks = [
            SensorSamples.of(data, sensor.axes) for data in datasets for sensor in sensors_for(data.channels, None)
        ]
        shares, length = [math.sqrt(len(task.samples)) for task in tasks], 2 * round(self.seconds * RATE / 2)
        length, rate = (
            (cast(Resampled, start.signals).length, self.learning_rate / 10) if start else (length, self.learning_rate)
        )
        counts = [2 * max(2, round(self.batch_size * share / sum(shares) / 2)) for share in shares]
        if not (start or any(self._is_walking(name) for task in tasks for name in task.classes)):
            log.warning("No class is named like '%s', so the encoder will give no tilt.", self.walking)

        def draw() -> list[Tensor]:
            parts = [self._windows(task, count, length) for task, count in zip(tasks, counts, strict=True)]
            signals, *rest = map(torch.cat, zip(*parts, strict=True))
            return [column.to(trainer.device) for column in (like_other_devices(signals, self.scale), *rest)]

        log.info("Pretraining the encoder on %.1f hours.", sum(len(task.samples) for task in tasks) / RATE / 7200)
        with seeded(self.seed):
            network = cast(InvariantResNet, copy.deepcopy(start.encoder)) if start else InvariantResNet(self.widths)
            module = MultiTaskModule(network, [task.classes for task in tasks], counts, rate)
            trainer.fit(module, random_batches(draw, self.steps))
        return WindowEncoder(Resampled(RATE, length), network.eval(), torch.zeros(network.width), 1.0)

    def _is_walking(self, name: str) -> bool:
        return self.walking.lower() in name.lower() and "stair" not in name.lower()

    def _windows(self, task: SensorSamples, count: int, length: int) -> tuple[Tensor, Tensor, Tensor]:
        """Draw a task's part of a batch: the signals, their class numbers, and whether each is walking."""
        middles, times = _own_pairs(task.draw(count)), torch.arange(length) - (length - 1) / 2
        count = len(middles)
        offsets = 2 * times * (self.speed * torch.randn(count, 1)).exp()
        if not task.classes:
            middles[count // 2 :] = middles[: count // 2]
            offsets[count // 2 :] += torch.randint(-_NEIGHBOUR, _NEIGHBOUR, (count // 2, 1))
        signals, spliced = task.cut(middles, offsets), round(self.splice * count)
        side = times * torch.randn(spliced, 1, 1).sign()
        fade = ((side - _uniform(spliced, 4, length / 2)) / _uniform(spliced, 1, 12)).clamp(0, 1)
        signals[:spliced] = signals[:spliced].lerp(task.cut(task.draw(spliced), 2 * times), fade)
        labels = task.labels[middles] if task.classes else torch.zeros_like(middles)
        return signals, labels, torch.tensor([*map(self._is_walking, task.classes), False]).float()[labels]
