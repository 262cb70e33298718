"""Distances between signals that may run at different speeds: DTW and TAM."""

from dataclasses import dataclass

import torch
from torch import Tensor

from har_al.distances import dtw_torch
from har_al.distances.base import Distance
from har_al.errors import require


@dataclass(frozen=True)
class _Warping(Distance):
    band: int | None = None

    reads_signals = True

    def __post_init__(self) -> None:
        require(self.band is None or self.band >= 0, f"distance.band is {self.band}. Give 0 or more samples, or null.")

    def _warp(self, queries: Tensor, points: Tensor, count: bool) -> Tensor:
        require(
            queries.ndim == points.ndim == 3
            and queries.shape[1] == points.shape[1]
            and 0 not in (*queries.shape[1:], *points.shape[1:]),
            f"{type(self).__name__} compares signals shaped (window, channel, time) with the same channels, and was "
            f"given {tuple(queries.shape)} and {tuple(points.shape)}. For feature vectors, use Euclidean or Cosine.",
        )
        dtype = torch.float64 if torch.float64 in (queries.dtype, points.dtype) else torch.float32
        queries, points = (signals.detach().to(dtype).contiguous() for signals in (queries, points))
        longer = points.shape[-1] - queries.shape[-1]
        band = points.shape[-1] + queries.shape[-1] if self.band is None else self.band
        behind, ahead = band + max(0, -longer), band + max(0, longer)  # Widened so that the ends can always meet.
        if not points.is_cpu:
            return dtw_torch.warp(queries, points, behind, ahead, count)

        from har_al.distances import dtw_cpu  # numba takes a while to import.

        threads = torch.get_num_threads()
        return torch.from_numpy(dtw_cpu.warp(queries.numpy(), points.numpy(), behind, ahead, count, threads))


@dataclass(frozen=True)
class DTW(_Warping):
    """Dynamic time warping: the Euclidean distance between two signals once they are best aligned in time.

    All channels share one alignment, and count in their own units.

    Args:
        band: How many samples the alignment may stray from the diagonal (a Sakoe-Chiba band). No limit by default.

    >>> early, late = torch.tensor([[[0.0, 1, 0, 0]]]), torch.tensor([[[0.0, 0, 1, 0]]])
    >>> DTW()(early, late), DTW(band=0)(early, late)
    (tensor([[0.]]), tensor([[1.4142]]))
    """

    def __call__(self, queries: Tensor, points: Tensor) -> Tensor:
        return self._warp(queries, points, count=False).sqrt_()


@dataclass(frozen=True)
class TAM(_Warping):
    """The time alignment measurement (Folgado et al. 2018): how much DTW had to warp time, ignoring the values.

    It adds the shares of steps in advance, in delay and out of phase, so it runs from 0, always in phase, to 3.

    Args:
        band: How many samples the alignment may stray from the diagonal (a Sakoe-Chiba band). No limit by default.

    >>> early, late = torch.tensor([[[0.0, 1, 0, 0]]]), torch.tensor([[[0.0, 0, 1, 0]]])
    >>> TAM()(early, late)
    tensor([[1.]])
    """

    def prepare(self, signals: Tensor) -> Tensor:
        """Convert each channel of each window to z-scores.

        Between signals at very different levels, the cheapest alignment is the shortest, which has no warping. Without
        z-scores, the least similar windows would be at a distance of 0.
        """
        spread, mean = torch.std_mean(signals, dim=-1, correction=0, keepdim=True)
        return (signals - mean) / spread.clamp(min=1e-4)

    def __call__(self, queries: Tensor, points: Tensor) -> Tensor:
        in_phase = self._warp(queries, points, count=True)
        # Each of a signal's steps is taken either in phase or alone, so one count gives all three.
        steps = queries.shape[-1] - 1, points.shape[-1] - 1
        advance, delay, out_of_phase = ((total - in_phase) / max(1, total) for total in (*steps, min(steps)))
        return advance + delay + out_of_phase
