"""Describe an exported model's inputs and outputs, as JSON and as text."""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from har_al.models import Model
from har_al.signals.channels import unit

PRODUCER = "har-al export"
"""The producer's name, which is near the start of every exported file, or else the comment of a zip archive."""

VERSION = 1


def with_producer(archive: bytes) -> bytes:
    """Give a zip archive the producer's name as its comment, so that a later export may replace it."""
    with zipfile.ZipFile(file := io.BytesIO(archive), "a") as opened:
        opened.comment = PRODUCER.encode()
    return file.getvalue()


def has_producer(path: Path) -> bool:
    """Whether a file is a zip archive that `with_producer` has marked."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return archive.comment == PRODUCER.encode()
    return False


@dataclass(frozen=True)
class Description:
    """The inputs and outputs of an exported model. `str` describes them in sentences.

    Attributes:
        inputs: `windows`, `features` or both.
        units: Each channel's unit; empty where it is whatever the training files used.
        features: The names of the features, in order; none if the input is raw windows alone.
    """

    format: str
    inputs: tuple[str, ...]
    channels: tuple[str, ...]
    units: tuple[str, ...]
    rate_hz: float
    window_samples: int
    hop_samples: int
    classes: tuple[str, ...]
    features: tuple[str, ...]

    @classmethod
    def of(cls, model: Model, format: str, windows: bool, features: tuple[str, ...]) -> Self:
        inputs = tuple(name for name, needed in (("windows", windows), ("features", features)) if needed)
        units = tuple(map(unit, model.channels))
        return cls(format, inputs, model.channels, units, model.rate, model.length, model.hop, model.classes, features)

    def json(self) -> str:
        return json.dumps({"version": VERSION, **asdict(self)})

    def __str__(self) -> str:
        if self.format == "ckpt":
            return "A checkpoint for every har-al command, without the examples that it kept for replay."
        tensors, count = self.format != "pmml", len(self.features)
        lines = []
        if "windows" in self.inputs:
            shape = f"(any number, {len(self.channels)} channels, {self.window_samples} samples)"
            lines.append(f"Input 'windows': raw samples, unfiltered and unscaled, as float32 shaped {shape}.")
        if "features" in self.inputs:
            head = f"Input 'features': float32 shaped (any number, {count})" if tensors else f"Input: {count} fields"
            lines.append(
                f"{head}, a window's features from {self.features[0]} to {self.features[-1]}, unscaled. "
                "To get them: har-al predict MODEL DATA --out FILE --features FILE"
            )
        units = (held or "unit as in training" for held in self.units)
        output = (
            "'probabilities': float32, a column for each class" if tensors else "'probability(CLASS)' for each class"
        )
        return "\n".join(
            [
                *lines,
                f"Channels: {', '.join(f'{name} ({held})' for name, held in zip(self.channels, units, strict=True))}.",
                f"Window: {self.window_samples} samples at {self.rate_hz:g} Hz ({self.window_samples / self.rate_hz:g}"
                f" s), without a gap. har-al starts one every {self.hop_samples} samples.",
                "The sensors' place, the directions of their axes, and gravity left in or taken out: as in training.",
                f"Output {output}: {', '.join(self.classes)}.",
                "Each window is judged alone, without the calibration, wear rule and time context of `har-al predict`.",
            ]
        )
