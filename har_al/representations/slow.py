"""Project features onto the directions that vary much within a person but little from one moment to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from einops import rearrange
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import interpolate

from har_al.errors import require
from har_al.features import FeatureSet, Rich, extract
from har_al.features.cache import in_blocks
from har_al.learners import TrainerSettings
from har_al.representations.base import Representation
from har_al.representations.plain import Projection, nonzero, scaled
from har_al.representations.sample import draw_by_weight, movement_weights
from har_al.signals import Recording, Segment, Windows
from har_al.signals.blocks import block_size, is_large, stride

ALTERED_WINDOWS = 2000
BLUR_HZ = 10.0
SLOWER = 0.875


def blur(signals: Tensor, rate: float, cutoff: float) -> Tensor:
    """Remove frequencies above `cutoff` Hz, as a slower or a more loosely mounted sensor would."""
    length = signals.shape[-1]
    spectrum = torch.fft.rfft(torch.cat([signals, signals.flip(-1)], dim=-1))  # Mirrored, so that the ends meet.
    hertz = torch.fft.rfftfreq(2 * length, 1 / rate, device=signals.device)
    return torch.fft.irfft(spectrum / (1 + (hertz / cutoff) ** 8))[..., :length]


def stretch(signals: Tensor, share: float) -> Tensor:
    """The first `share` of each window, slowed down to fill it."""
    length = signals.shape[-1]
    return interpolate(signals[..., : round(share * length)], length, mode="linear")


def slow_directions(signal: Tensor, noise: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Find the `count` directions (columns) with the highest ratio of `signal` to `noise` variance, and the ratios.

    Each direction has unit variance under `noise`.

    >>> directions, ratios = slow_directions(torch.eye(2), torch.diag(torch.tensor([16.0, 0.25])), 1)
    >>> directions.abs().T, ratios
    (tensor([[0., 2.]]), tensor([4.]))
    """
    whiten = torch.linalg.inv(torch.linalg.cholesky(noise.double()))
    ratios, axes = torch.linalg.eigh(whiten @ signal.double() @ whiten.T)
    return (whiten.T @ axes.flip(1)[:, :count]).float(), ratios.flip(0)[:count].clamp(min=0).float()


def scatter(rows: Tensor) -> Tensor:
    """The mean outer product of the rows; zero if there are none."""
    return rows.T @ rows / max(1, len(rows))


def blockwise_basis(signal: Tensor, noise: Sequence[Tensor], ridge: float, block: int, count: int) -> Tensor:
    """The `count` slowest directions of each block of columns, as one block-diagonal matrix.

    The arguments are rows whose `scatter` is a covariance. The noise's is the sum of several, and the ridge.
    """
    parts = []
    for columns in torch.arange(signal.shape[1]).tensor_split(-(-signal.shape[1] // block)):
        own = sum(scatter(rows[:, columns]) for rows in noise) + ridge * torch.eye(len(columns), device=signal.device)
        parts.append(slow_directions(scatter(signal[:, columns]), own, count)[0])
    return torch.block_diag(*parts)


def sampled_pairs(
    windows: Windows, balance: float = 0.0
) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """The ids of the windows to fit to, and the positions among them of each consecutive pair without overlap.

    All windows are used, unless the pool is large: then evenly spaced ones and their partners, one block in all.
    With `balance`, a sample drawn by `movement_weights` is used, with its partners.
    """
    if balance:
        drawn = draw_by_weight(movement_weights(windows, balance), block_size(len(windows.channels)) // 4)
    else:
        drawn = np.arange(0, len(windows), 2 * stride(len(windows)) if is_large(len(windows)) else 1)
    earlier, later = windows.pairs(windows.steps_apart)
    taken = np.isin(earlier, drawn)
    ids = np.union1d(drawn, later[taken])
    return ids, ids.searchsorted(earlier[taken]), ids.searchsorted(later[taken])


@dataclass(frozen=True)
class Slow(Representation):
    """Features projected onto the directions that change most slowly, and scaled to a length of 1.

    Activities last for many windows. The useful directions are therefore those that vary much within a person, but jump
    little from a window to the next one that doesn't overlap it. One generalised eigenproblem finds them, without
    labels. What changes when a window is low-passed at 10 Hz or slowed down counts as noise too, so that the model
    depends less on the device's rate.

    Args:
        features: The feature set to project.
        dimensions: The number of directions kept.
        emphasis: Each direction is multiplied by its slowness to this power.
        ridge: Added to the variance of each z-scored feature's jumps, against directions that are slow by chance.
        trim: The share of the largest jumps that is left out, as likely changes of activity.
        invariance: The weight, beside the jumps, of what changes when a window is low-passed or slowed down.
        unit_length: Keep only each window's direction. Otherwise it is the pool's mean squared length that is 1.
        balance: How far windows with a rare amount of movement are favoured in the fit, from 0 to 1.
        block: Of more features than this, each block's slowest directions are found first and then combined, so that
            the cost grows in step with their number; null for all at once.
    """

    features: FeatureSet = Rich()
    dimensions: int = 80
    emphasis: float = 0.25
    ridge: float = 0.1
    trim: float = 0.2
    invariance: float = 0.4
    unit_length: bool = True
    balance: float = 0.0
    block: int | None = None

    def __post_init__(self) -> None:
        require(self.dimensions > 0 < self.ridge, "Slow needs dimensions and a ridge above 0.")
        require(self.emphasis >= 0 <= self.invariance, "Slow's emphasis and invariance can't be negative.")
        require(0 <= self.trim < 1, f"Slow's trim must be from 0 to below 1, not {self.trim}.")
        require(0 <= self.balance <= 1, f"Slow's balance must be from 0 to 1, not {self.balance}.")
        require(self.block is None or self.block > 0, f"Slow's block must be above 0, not {self.block}.")

    def fit(self, windows: Windows, trainer: TrainerSettings) -> Projection:
        ids, earlier, later = sampled_pairs(windows, self.balance)
        values = self._features_of(ids, windows, trainer.device)
        among = ids if self.balance else np.arange(len(windows))
        variants = self._variants(among, windows, trainer.device) if self.invariance else None
        found = self.directions_of(values, windows.person[ids], earlier, later, variants)
        return Projection(self.features, *found, self.unit_length)

    def directions_of(
        self,
        values: Tensor,
        people: NDArray[np.intp],
        earlier: NDArray[np.intp],
        later: NDArray[np.intp],
        variants: Tensor | None = None,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """Experimental. The shift, scale and projection for any rows of values, given their pairs in time.

        `variants` has some rows as they are and then altered, shaped (variant, window, feature).
        """
        mean, spread = values.mean(dim=0), nonzero(values.std(dim=0, correction=0))
        values = scaled(values, mean, spread)

        person = torch.as_tensor(people, device=values.device).unique(return_inverse=True)[1]
        personal = torch.stack([values[person == one].mean(dim=0) for one in person.unique()])

        jumps = values[later] - values[earlier]
        jumps = jumps[jumps.norm(dim=1).argsort()[: round(len(jumps) * (1 - self.trim))]]
        noise = [jumps.div_(2**0.5)]
        if variants is not None:
            plain, *altered = scaled(variants, mean, spread)
            noise += [(variant - plain) * self.invariance**0.5 for variant in altered]

        directions, slowness = self._directions(values - personal[person], noise)
        matrix = directions * slowness**self.emphasis
        return mean, spread, matrix / nonzero(scatter(values @ matrix).trace().sqrt())

    def _features_of(self, ids: NDArray[np.intp], windows: Windows, device: torch.device) -> Tensor:
        kept, done = [], 0
        for rows in in_blocks(self.features, windows, device):
            kept.append(rows[ids[(done <= ids) & (ids < done + len(rows))] - done])
            done += len(rows)
        return torch.cat(kept)

    def _directions(self, signal: Tensor, noise: list[Tensor]) -> tuple[Tensor, Tensor]:
        if self.block is None or signal.shape[1] <= self.block:
            ridge = self.ridge * torch.eye(signal.shape[1], device=signal.device)
            return slow_directions(scatter(signal), sum(map(scatter, noise), ridge), self.dimensions)
        basis = blockwise_basis(signal, noise, self.ridge, self.block, self.dimensions)
        covariance = sum((scatter(rows @ basis) for rows in noise), self.ridge * basis.T @ basis)
        directions, slowness = slow_directions(scatter(signal @ basis), covariance, self.dimensions)
        return basis @ directions, slowness

    def _variants(self, ids: NDArray[np.intp], windows: Windows, device: torch.device) -> Tensor:
        """Features of a sample of windows as they are, low-passed and slowed, shaped (variant, window, feature)."""
        signals = torch.from_numpy(windows.signals(ids[:: -(-len(ids) // ALTERED_WINDOWS)]))
        variants = [signals, blur(signals, windows.rate, BLUR_HZ), stretch(signals, SLOWER)]
        end_to_end = rearrange(variants, "variant window channel time -> (variant window time) channel").numpy()
        recording = Recording("variants", "", windows.rate, windows.channels, (Segment(0.0, end_to_end),))
        values = extract(self.features, Windows([recording], windows.length, windows.length), device, cache=False)
        return values.unflatten(0, (len(variants), -1))
