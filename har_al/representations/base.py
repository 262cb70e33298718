"""The base classes: a `Representation` holds settings, and fitting it to a pool gives an `Embedder`."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import torch
from torch import Tensor, nn

from har_al.distances import Space
from har_al.distances.landmarks import MIN_STRIDE, LandmarkSpace
from har_al.learners import TrainerSettings
from har_al.parts import Part
from har_al.representations.sample import WindowSample
from har_al.signals import Windows
from har_al.signals.blocks import is_large


class Embedder(Part, nn.Module, ABC):
    """A fitted representation. A checkpoint rebuilds it from its constructor's arguments and its `state_dict`."""

    @property
    def needs_whole_recording(self) -> bool:
        """Whether a window's output can depend on parts of its recording that are more than a minute away."""
        return any(part.needs_whole_recording for part in self.modules() if isinstance(part, Embedder) and part != self)

    @abstractmethod
    def forward(self, windows: Windows, device: torch.device) -> Tensor:
        """A learner's input for each window, computed from that window's recording alone."""

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each output, for recordings with these channels; none if they are not named features."""
        return []


class Representation(Part, ABC):
    """The settings for turning windows into a learner's inputs. Subclass it and write `fit`."""

    @abstractmethod
    def fit(self, windows: Windows, trainer: TrainerSettings) -> Embedder:
        """Fit an embedder to unlabelled windows. The same windows must give the same result."""


class Represented:
    """Windows with their learner inputs computed. Loops that share one also share its neighbour search.

    If `large` is true, neighbours are sought only among a subset of the windows, the landmarks. By default the number
    of windows decides. With a `sample` that leaves any window out, the sampled windows are the landmarks.
    """

    def __init__(
        self,
        windows: Windows,
        embedder: Embedder,
        device: torch.device,
        large: bool | None = None,
        sample: WindowSample | None = None,
        inputs: Tensor | None = None,
    ) -> None:
        self.windows = windows
        self.sample = sample
        self.embedder = embedder.to(device).eval()
        self.inputs = embedder(windows, device) if inputs is None else inputs
        self.weights = None if sample is None else torch.as_tensor(sample.weights, dtype=torch.float32, device=device)
        thinned = sample is not None and len(sample.ids) < len(windows)
        self.large = (thinned or is_large(len(windows))) if large is None else large
        self._landmarks = sample.ids if sample and thinned and len(sample.ids) > 1 else None
        self._latest: tuple[Tensor, Space] | None = None

    def space(self, embeddings: Tensor) -> Space:
        """The space for neighbour search in which each window lies at its row of `embeddings`."""
        if embeddings is self.inputs:
            return self._space
        if self._latest is None or self._latest[0] is not embeddings:  # A frozen network gives the same tensor again.
            self._latest = embeddings, self._placed(embeddings)
        return self._latest[1]

    @cached_property
    def _space(self) -> Space:
        return self._placed(self.inputs)

    def _placed(self, points: Tensor) -> Space:
        seconds = self.sample.seconds if self.sample else 0.0
        if self.large and len(self.windows) > MIN_STRIDE:  # It takes two landmarks.
            return LandmarkSpace(points, self.windows, seconds, self._landmarks)
        return Space(points, self.windows, seconds)
