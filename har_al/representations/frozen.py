"""`FrozenEncoder`, a representation made of anyone's network."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import torch
from torch import Tensor, nn

from har_al.deferred_calls import Named, NamesClasses
from har_al.errors import require
from har_al.features import FeatureSet, extract
from har_al.learners import TrainerSettings
from har_al.learners.backbones.building import built_for, named_backbone, output_width
from har_al.learners.backbones.instances import as_call_and_weights
from har_al.learners.trainer import seeded
from har_al.learners.weights import load_state_dict
from har_al.progress import log
from har_al.representations.base import Representation
from har_al.representations.plain import Projection, nonzero
from har_al.signals import Windows

_BATCH = 256


class FrozenFeatures(nn.Module, FeatureSet):
    """A network's output for each window, as features.

    Args:
        fingerprint: A hash of what the network computes, which keeps its features apart from another's in the cache.
    """

    def __init__(self, network: nn.Module, fingerprint: str) -> None:
        super().__init__()
        self.network, self.fingerprint = network.requires_grad_(False), fingerprint

    def forward(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        if torch.compiler.is_exporting():
            return self.network(signals)
        network = self.network.to(signals.device).eval()
        embeddings = torch.cat([network(batch) for batch in signals.split(_BATCH)])
        require(
            embeddings.is_meta or embeddings.isfinite().all(),
            f"{type(network).__name__} gives NaN or infinite values for some windows, perhaps for constant ones.",
        )
        return embeddings


@dataclass(frozen=True)
class FrozenEncoder(Representation, NamesClasses):
    """The embeddings of a plain `nn.Module` that is never trained, for any learner of features and any query.

    The module maps (window, channel, time) to (window, width), with acceleration in g and rotation in rad/s. Set
    `channels`, `rate` and `window` to what it was trained on. Embeddings are cached. A saved model holds the weights.

    Args:
        encoder: The module's class, with its arguments. It is told `n_channels` and `n_samples` if it takes them. In
            Python it may be an instance, if that keeps each argument of its constructor as an attribute of that name.
        weights: A file with a plain `state_dict`, or a Lightning checkpoint, unless the constructor loads the weights.
        scaling: `standard` gives each dimension a mean of 0 and a standard deviation of 1 in the pool. `centre`
            removes the mean, and scales all dimensions alike to a mean squared length of 1. It keeps the proportions
            of distances, and the default learner's penalty is made for that length.
    """

    encoder: Named
    weights: str | None = None
    scaling: Literal["standard", "centre"] = "standard"

    def __post_init__(self) -> None:
        encoder, weights = self.encoder, self.weights and Path(self.weights).expanduser().absolute()
        if isinstance(encoder, nn.Module):
            encoder, own = as_call_and_weights(encoder, "representation.encoder")
            weights = weights or own
        object.__setattr__(self, "encoder", named_backbone(encoder, "representation.encoder"))
        object.__setattr__(self, "weights", str(weights) if weights else None)

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Projection:
        features = self._features(torch.from_numpy(windows.signals(slice(2))))
        spread, mean = torch.std_mean(extract(features, windows, trainer.device), dim=0, correction=0)
        if self.scaling == "centre":
            spread = spread.norm().repeat(len(mean))
        return Projection(features, mean, nonzero(spread))

    @torch.no_grad()
    def _features(self, sample: Tensor) -> FrozenFeatures:
        with seeded(0):
            output_width(network := built_for(self.encoder, sample), sample)
            if self.weights:
                log.info(load_state_dict(network, Path(self.weights), "representation.weights", strict=True))
            probe = network.cpu()(torch.randn(2, *sample.shape[1:]))  # It shows a change of the module's code.
        digest = hashlib.sha256()
        for tensor in (probe, *network.state_dict().values()):
            digest.update(tensor.double().numpy().tobytes())
        return FrozenFeatures(network, digest.hexdigest())
