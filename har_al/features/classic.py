"""The handcrafted features of Bota et al. 2019, as their later library TSFEL defines them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from einops import rearrange
from numpy.typing import NDArray
from torch import Tensor

from har_al.errors import require
from har_al.features.base import FeatureSet
from har_al.features.spectral import Spectrum, spectral_features
from har_al.features.statistical import centre, statistical_features
from har_al.features.temporal import temporal_features
from har_al.signals import Recording, Segment
from har_al.signals.channels import singles, triads
from har_al.signals.filters import GRAVITY_CUTOFF, band_pass, low_pass


def classic_features(signals: Tensor, rate: float) -> dict[str, Tensor]:
    """Compute thirty named features of each signal, from one sort and one spectrum. Time is the last axis.

    >>> seconds = torch.arange(100) / 50
    >>> classic_features(torch.sin(2 * torch.pi * 3 * seconds)[None], rate=50)["fundamental_frequency"]
    tensor([3.])
    """
    signals = signals.contiguous()
    centred = centre(signals)
    spectrum = Spectrum.of(signals, centred, rate)
    statistics = statistical_features(signals, centred)
    return (
        statistics
        | temporal_features(signals, centred, spectrum.padded_power, rate)
        | spectral_features(spectrum, statistics["variance"])
    )


@dataclass(frozen=True)
class Classic(FeatureSet):
    """Statistical, temporal and spectral features of every channel, and of each three-axis sensor's magnitude.

    An accelerometer counts twice: as total acceleration, and as the body's own, without gravity.

    Args:
        gravity_cutoff: Acceleration slower than this, in Hz, is gravity.
        noise_cutoff: Acceleration faster than this, in Hz, is noise.
    """

    gravity_cutoff: float = GRAVITY_CUTOFF
    noise_cutoff: float = 15.0

    def __post_init__(self) -> None:
        require(
            0 < self.gravity_cutoff < self.noise_cutoff,
            f"gravity_cutoff ({self.gravity_cutoff:g} Hz) must lie between 0 and noise_cutoff "
            f"({self.noise_cutoff:g} Hz).",
        )

    def prepare(self, recording: Recording) -> Recording:
        derived = [self._derive(segment.samples, recording.channels, recording.rate) for segment in recording.segments]
        segments = tuple(
            Segment(segment.start, np.stack([values for _, values in columns], axis=1))
            for segment, columns in zip(recording.segments, derived, strict=True)
        )
        return replace(recording, channels=tuple(name for name, _ in derived[0]), segments=segments)

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        values = rearrange(
            list(classic_features(signals, rate).values()), "feature window channel -> window (channel feature)"
        )
        return values.nan_to_num(0, 0, 0)  # Only what overflows float32 is left to catch.

    def names(self, channels: Sequence[str]) -> list[str]:
        """Return the column names for a recording that has these channels before it is prepared.

        >>> Classic().names(["acc_x", "acc_y", "acc_z"])[::90]
        ['acc_x.mean', 'acc_magnitude.mean', 'acc_body_z.mean']
        """
        columns = self._derive(np.empty((0, len(channels)), dtype=np.float32), channels, rate=1)
        features = classic_features(torch.zeros(1, 8), rate=1)
        return [f"{channel}.{feature}" for channel, _ in columns for feature in features]

    def _derive(
        self, samples: NDArray[np.float32], channels: Sequence[str], rate: float
    ) -> list[tuple[str, NDArray[np.float32]]]:
        """Return the name and values of each raw or derived channel that features are computed from."""
        columns = []
        for triad in triads(channels):
            raw = samples[:, triad.axes]
            if triad.feels_gravity:
                columns += _with_magnitude(triad.name, low_pass(raw, rate, self.noise_cutoff))
                body = band_pass(raw, rate, self.gravity_cutoff, self.noise_cutoff)
                columns += _with_magnitude(f"{triad.name}_body", body)
            else:
                columns += _with_magnitude(triad.name, raw)
        return columns + [(channels[position], samples[:, position]) for position in singles(channels)]


def _with_magnitude(sensor: str, samples: NDArray[np.float32]) -> list[tuple[str, NDArray[np.float32]]]:
    x, y, z = samples.T
    magnitude = np.sqrt(x * x + y * y + z * z)
    return [(f"{sensor}_x", x), (f"{sensor}_y", y), (f"{sensor}_z", z), (f"{sensor}_magnitude", magnitude)]
