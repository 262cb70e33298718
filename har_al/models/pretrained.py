"""The representation that a shipped encoder gives, or one that was pretrained like it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from har_al.errors import InputError
from har_al.features import Posture
from har_al.files import file_fingerprint
from har_al.learners import TrainerSettings
from har_al.learners.backbones.invariant import InvariantResNet
from har_al.model_names import lasting_name, shipped_checkpoint
from har_al.models.cards import ModelCard
from har_al.models.model import Model
from har_al.representations import Combined, Features, Projection, Representation, Slow
from har_al.representations.encoded import Encoded
from har_al.signals import Windows
from har_al.signals.channels import accelerometers


@dataclass(frozen=True)
class Pretrained(Representation):
    """A pretrained encoder's embedding of each accelerometer, projected onto its slowest directions in the pool.

    It is empty for data without a three-axis accelerometer. A model that is trained on it holds a copy of the encoder.

    Args:
        model: A shipped encoder, or a checkpoint of `har-al pretrain --preset encoder`.
        dimensions: The number of directions kept.
    """

    model: str = "encoder-1"
    dimensions: int = 48

    def __post_init__(self) -> None:
        if shipped_checkpoint(self.model):  # A stored config then names the version, and keeps its meaning.
            object.__setattr__(self, "model", lasting_name(self.model))

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Projection:
        if not accelerometers(windows.channels):
            return Features(Posture(), "centre").fit(windows, trainer)  # It has no columns either.
        return Slow(self.features(), self.dimensions, invariance=0, balance=0.5, block=1500).fit(windows, trainer)

    def features(self) -> Encoded:
        """Load the encoder, as the embedding of each window before the projection."""
        model = Model.load(self.model)
        network, signals = model.encoder and model.encoder.encoder, model.resampler
        if not (signals and isinstance(network, InvariantResNet)):
            raise InputError(
                f"Pretrained needs an encoder of `har-al pretrain --preset encoder`, which {self.model} is not. "
                "Name any other with --init-from."
            )
        return Encoded(network, signals.rate, signals.length, file_fingerprint(Model.locate(self.model)))


def encoder_in(representation: Representation) -> Model | None:
    """Load the checkpoint of the first `Pretrained` in a representation, to see what it was trained on."""
    if isinstance(representation, Combined):
        return next(filter(None, map(encoder_in, representation.parts)), None)
    return Model.load(representation.model) if isinstance(representation, Pretrained) else None


def card_of(representation: Representation, channels: Sequence[str]) -> ModelCard | None:
    """The card of the encoder that a representation uses on these channels, if any."""
    encoder = encoder_in(representation) if accelerometers(channels) else None
    return encoder.card if encoder else None


def with_encoder(representation: Representation, model: str) -> Representation:
    """Let every `Pretrained` in a representation use this checkpoint."""
    if isinstance(representation, Combined):
        return replace(representation, parts=tuple(with_encoder(part, model) for part in representation.parts))
    return replace(representation, model=model) if isinstance(representation, Pretrained) else representation


def without_pretrained(representation: Representation) -> Representation:
    """Leave `Pretrained` out of a combination of representations, if anything else is in it."""
    if not isinstance(representation, Combined):
        return representation
    pairs = zip(representation.parts, representation.weights, strict=True)
    kept = [(part, weight) for part, weight in pairs if not isinstance(part, Pretrained)]
    return Combined([part for part, _ in kept], [weight for _, weight in kept]) if kept else representation
