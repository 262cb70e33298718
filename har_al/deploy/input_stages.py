"""Split a model's embedder into stages, so that an export can take either raw windows or features as its input."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, cast

import numpy as np
import torch
from torch import Tensor

from har_al.features import FeatureSet, extract
from har_al.models import Model
from har_al.representations import Columns, Concatenation, Embedder, Projection, Signals, WindowEncoder
from har_al.representations.plain import SignalsAtRate, projected, scaled
from har_al.signals import Recording, Segment, Windows

CPU = torch.device("cpu")

_RESERVED = ("recording", "start", "end", "label")


@dataclass(frozen=True, eq=False)
class InputStage:
    """One source of features, with the selection, scaling and projection applied to them before the classifier.

    Attributes:
        source: A feature set, or an embedder that can't be taken apart, whose outputs then count as features.
        kept: The positions, among the source's, of the features that the model uses.
        names: The names of those features.
        scaling: Their shift and scale, if they are scaled and clipped.
        matrix: The projection that is applied next, if any.
        weight: The factor that multiplies the result.
        unit_length: Whether the projected features are scaled to a length of 1 before `weight` is applied.
    """

    source: FeatureSet | Embedder
    kept: list[int]
    names: list[str]
    scaling: tuple[Tensor, Tensor] | None
    matrix: Tensor | None
    weight: float
    unit_length: bool = False

    @property
    def width(self) -> int:
        return len(self.kept) if self.matrix is None else self.matrix.shape[1]

    @property
    def reads_one_window(self) -> bool:
        """Whether the stage depends on one window alone, so that `from_signals` can compute it."""
        if isinstance(self.source, FeatureSet):
            return type(self.source).prepare is FeatureSet.prepare
        return type(self.source) in (Signals, SignalsAtRate, WindowEncoder)

    def features(self, windows: Windows, device: torch.device = CPU) -> Tensor:
        """The stage's features for these windows, shaped (window, name)."""
        if isinstance(self.source, FeatureSet):
            return picked(extract(self.source, windows, device), self.kept)
        return picked(self.source.to(device)(windows, device).flatten(1), self.kept)

    def from_features(self, values: Tensor) -> Tensor:
        """The stage's outputs, shaped (window, width)."""
        values = values if self.scaling is None else scaled(values, *self.scaling)
        return self.weight * projected(values, self.matrix, self.unit_length)

    def from_signals(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        """The stage's outputs, from raw windows shaped (window, channel, time)."""
        source = self.source
        values = source(signals, channels, rate) if isinstance(source, FeatureSet) else _embedded(source, signals)
        return self.from_features(picked(values.flatten(1).float(), self.kept))

    def needed(self, outputs: set[int]) -> list[int]:
        """List the outputs that must be computed to get `outputs`. Scaling to unit length needs all of them."""
        return sorted(range(self.width) if self.unit_length else outputs)

    def narrowed(self, outputs: list[int]) -> Self:
        """Return a copy of the stage that gives only `outputs`, and reads only the features that they need."""
        if self.matrix is not None:
            return replace(self, matrix=self.matrix[:, outputs])
        scaling = self.scaling and (self.scaling[0][outputs], self.scaling[1][outputs])
        return replace(self, kept=outputs, names=[self.names[at] for at in outputs], scaling=scaling)


def picked(values: Tensor, columns: list[int]) -> Tensor:
    """Select `columns` of `values`. Selecting all of them in order adds no copy and no step to an exported graph."""
    return values if columns == list(range(values.shape[1])) else values[:, columns]


def _embedded(part: Embedder, signals: Tensor) -> Tensor:
    if isinstance(part, WindowEncoder):
        return (part.encoder(_embedded(part.signals, signals)) - part.shift.cpu()) / part.scale
    assert isinstance(part, Signals)
    return part.from_windows(signals)


class InputStages(NamedTuple):
    """An embedder split into `stages`. The classifier's input is their concatenated outputs, indexed by `order`."""

    stages: list[InputStage]
    order: list[int]


def split_embedder(model: Model) -> InputStages:
    """Split the model's embedder into its stages. If any features share a name, all names get a number in front."""
    origins = _origins(model.embedder, 1.0, model)
    used = {stage: stage.needed({at for one, at in origins if one is stage}) for stage in dict(origins)}
    side_by_side = [(stage, at) for stage, outputs in used.items() for at in outputs]
    places = {origin: place for place, origin in enumerate(side_by_side)}
    stages = [stage.narrowed(outputs) for stage, outputs in used.items()]
    names = [*_RESERVED, *(name for stage in stages for name in stage.names)]
    if len(set(names)) < len(names):
        numbers = iter(range(len(names)))
        stages = [replace(one, names=[f"{next(numbers)}.{name}" for name in one.names]) for one in stages]
    return InputStages(stages, [places[origin] for origin in origins])


def _origins(embedder: Embedder, weight: float, model: Model) -> list[tuple[InputStage, int]]:
    """For each of the embedder's outputs, the stage that gives it and its position there."""
    if type(embedder) is Concatenation:
        parts = zip(cast("Sequence[Embedder]", embedder.parts), embedder.weights, strict=True)
        return [origin for part, own in parts for origin in _origins(part, weight * own, model)]
    if type(embedder) is Columns:
        whole = _origins(embedder.whole, weight, model)
        return [whole[column] for column in embedder.columns]
    stage = _stage(embedder, weight, model)
    return [(stage, at) for at in range(stage.width)]


def _stage(embedder: Embedder, weight: float, model: Model) -> InputStage:
    source: FeatureSet | Embedder
    if type(embedder) is Projection:
        source, count, scaling = embedder.features, len(embedder.shift), (embedder.shift.cpu(), embedder.scale.cpu())
        matrix = None if embedder.matrix is None else embedder.matrix.cpu()
        unit_length = embedder.unit_length and matrix is not None
    else:
        source, count, scaling, matrix = embedder, embedder.cpu()(trial_windows(model), CPU)[0].numel(), None, None
        unit_length = False
    names = source.names(model.channels)
    if len(names) != count:
        names = [f"{type(source).__name__.lower()}.{number}" for number in range(count)]
    return InputStage(source, list(range(count)), names, scaling, matrix, weight, unit_length)


def trial_windows(model: Model) -> Windows:
    """A few random windows in the model's format, from nearly still to vigorous, for checking an export."""
    rng, spreads = np.random.default_rng(0), np.geomspace(0.005, 1, 12)[:, None, None]
    noise = rng.normal(size=(len(spreads), model.length, len(model.channels)))
    samples = rng.uniform(-0.8, 0.8, noise[:, :1].shape) + spreads * (noise + noise.cumsum(axis=1) / 4)
    segment = Segment(0.0, samples.reshape(-1, len(model.channels)).astype(np.float32))
    return Windows([Recording("trial", "", model.rate, model.channels, (segment,))], model.length, model.length)
