"""Features made for a linear model: spreads and powers on a log scale, and shapes that ignore amplitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import torch
from torch import Tensor
from torch.nn.functional import normalize

from har_al.features.base import FeatureSet
from har_al.features.statistical import sort
from har_al.signals.channels import Triad, singles, triads

QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
BAND_EDGES_HZ = (0.0, 0.6, 1.3, 2.1, 3.0, 4.2, 6.0, 8.5, 12.0, 17.0, math.inf)
LAGS_S = (0.04, 0.1, 0.2, 0.32, 0.5)
SHORTEST_STRIDE_S = 0.3
NOISE_FLOOR = 1e-3  # In g or rad/s. Below it, a spread says more about the sensor's resolution than the person.


def standardise(series: Tensor) -> tuple[Tensor, Tensor]:
    """Return each series scaled to zero mean and unit standard deviation, and its former standard deviation."""
    centred = series - series.mean(dim=-1, keepdim=True)
    spread = (centred.square().mean(dim=-1, keepdim=True) + NOISE_FLOOR**2).sqrt()
    return centred / spread, spread


def value_shape(standard: Tensor) -> Tensor:
    """Quantiles, and compressed skewness and kurtosis, of standardised series."""
    ranks = [round(quantile * (standard.shape[-1] - 1)) for quantile in QUANTILES]
    squares = standard.square()
    moments = [(squares * standard).mean(dim=-1).asinh(), squares.square().mean(dim=-1).log1p()]
    return torch.cat([sort(standard)[..., ranks], torch.stack(moments, dim=-1)], dim=-1)


def spectral_shape(standard: Tensor, rate: float) -> Tensor:
    """Return the spectrum's centre and width in log frequency, its entropy, and each band's log share of the power."""
    length, device = standard.shape[-1], standard.device
    spectrum = torch.fft.rfft(standard * torch.hann_window(length, device=device), norm="forward")[..., 1:]
    power = spectrum.real.square() + spectrum.imag.square() + 1e-8
    share = power / power.sum(dim=-1, keepdim=True)
    hertz = torch.fft.rfftfreq(length, 1 / rate, device=device)[1:]
    centre = share @ hertz.log()
    width = (share @ hertz.log().square() - centre.square()).clamp(min=0).sqrt()
    entropy = -(share * share.log()).sum(dim=-1)
    edges = torch.tensor(BAND_EDGES_HZ, device=device)
    bands = (hertz[:, None] > edges[:-1]) & (hertz[:, None] <= edges[1:])
    return torch.cat([torch.stack([centre, width, entropy], dim=-1), (share @ bands.float() + 1e-3).log()], dim=-1)


def periodicity(standard: Tensor, rate: float) -> Tensor:
    """Return the autocorrelation at fixed lags, its maximum at lags of a stride or more, and its minimum."""
    length = standard.shape[-1]
    spectrum = torch.fft.rfft(standard, 2 * length)
    correlation = torch.fft.irfft(spectrum * spectrum.conj())[..., : length * 3 // 4]
    *lags, stride = (min(round(lag * rate), correlation.shape[-1] - 1) for lag in (*LAGS_S, SHORTEST_STRIDE_S))
    extremes = torch.stack([correlation[..., stride:].amax(dim=-1), correlation.amin(dim=-1)], dim=-1)
    return torch.cat([correlation[..., lags], extremes], dim=-1) / length


def coupling(standard: Tensor) -> Tensor:
    """Compute, for each pair of series, their correlation and how far one leads the other.

    The lead is the correlation of one with the other's slope. It tells climbing stairs from descending them, which have
    much the same spectrum. Shapes: (window, series, time) to (window, 2 * pairs).
    """
    count, length = standard.shape[1:]
    first, second = torch.triu_indices(count, count, offset=1, device=standard.device)
    slope = standard.diff()
    slope = slope / (slope.square().mean(dim=-1, keepdim=True) + 1e-6).sqrt()
    correlation, lead = standard @ standard.mT, (standard[..., 1:] + standard[..., :-1]) / 2 @ slope.mT
    return torch.cat([correlation[:, first, second], lead[:, first, second]], dim=1) / length


def extent(axes: Tensor) -> Tensor:
    """Measure how far and in how many directions a sensor moves, from (window, axis, time) to (window, feature).

    The columns are each axis's spread, absolute and relative; the spread of its integral, which weighs slow movement;
    and the log area and volume that the axes span, which are small for movement along a line or within a plane.
    """
    centred = axes - axes.mean(dim=-1, keepdim=True)
    covariance = centred @ centred.mT / axes.shape[-1] + NOISE_FLOOR**2 * torch.eye(3, device=axes.device)
    variances = covariance.diagonal(dim1=1, dim2=2)
    total = variances.sum(dim=1, keepdim=True)
    x, y, z = (covariance / total[..., None]).unbind(dim=1)
    area = (1 - (x.square() + y.square() + z.square()).sum(dim=1)) / 2
    volume = (x * torch.linalg.cross(y, z)).sum(dim=1)
    span = torch.stack([area + 1e-4, volume + 1e-6], dim=1).log()
    drift = standardise(centred.cumsum(dim=-1) / axes.shape[-1])[1][..., 0].log()
    return torch.cat([variances.sqrt(), variances**0.25, (variances / total).sqrt(), drift, span], dim=1)


def _level(signals: Tensor, sensor: Triad) -> Tensor:
    """Return an accelerometer's mean magnitude and the magnitude of its mean, or another sensor's compressed mean."""
    vectors = signals[:, sensor.axes]
    mean = vectors.mean(dim=-1)
    if sensor.feels_gravity:
        return torch.cat([_magnitude(vectors).mean(dim=-1), _magnitude(mean)], dim=1)
    return (20 * mean).asinh()


def _magnitude(vectors: Tensor) -> Tensor:
    return vectors.square().sum(dim=1, keepdim=True).sqrt()


def _derived_series(signals: Tensor, sensor: Triad, sensors: Sequence[Triad]) -> tuple[Tensor, Tensor]:
    """Return a sensor's derived series (axes, magnitude, parts along and across gravity), and their differences."""
    vectors = signals[:, sensor.axes]
    if sensor.feels_gravity:
        vectors = vectors - vectors.mean(dim=-1, keepdim=True)
    movement = [vectors, _magnitude(vectors)]
    for other in sensors:
        if other.feels_gravity and other.device == sensor.device:
            up = normalize(signals[:, other.axes].mean(dim=-1, keepdim=True), dim=1)
            along = (vectors * up).sum(dim=1, keepdim=True)
            movement += [along, _magnitude(vectors - along * up)]
    change = vectors.diff(prepend=vectors[..., :1])
    return torch.cat(movement, dim=1), torch.cat([change, _magnitude(change)], dim=1)


_SERIES_NAMES = (
    "log_spread",
    *(f"percentile_{100 * quantile:g}" for quantile in QUANTILES),
    *("skewness", "kurtosis", "spectral_centre", "spectral_width", "spectral_entropy"),
    *(f"band_from_{edge:g}_hz" for edge in BAND_EDGES_HZ[:-1]),
    *(f"autocorrelation_{lag:g}_s" for lag in LAGS_S),
    *("autocorrelation_highest", "autocorrelation_lowest"),
)


def _derived_names(sensor: Triad, sensors: Sequence[Triad]) -> list[str]:
    upright = any(other.feels_gravity and other.device == sensor.device for other in sensors)
    series = *"xyz", "magnitude", *(("vertical", "horizontal") if upright else ())
    return [f"{sensor.name}_{name}" for name in series]


def _sensor_names(sensor: Triad) -> list[str]:
    """Return the names of the columns that `extent` and `_level` compute for a sensor."""
    axes = [f"_{axis}.{feature}" for feature in ("spread", "root_spread", "spread_share", "drift") for axis in "xyz"]
    level = [".mean_force", ".steady_force"] if sensor.feels_gravity else [f"_{axis}.level" for axis in "xyz"]
    return [sensor.name + ending for ending in (*axes, ".area", ".volume", *level)]


@dataclass(frozen=True)
class Rich(FeatureSet):
    """About 30 features of each series derived from a sensor, and the correlations between those series.

    The series are the axes, the magnitude, the parts along and across gravity, and their differences. Posture is left
    to `Gravity`. Each window is described from its own samples alone, with no filter that reaches beyond it.
    """

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        sensors, others = triads(channels), signals[:, singles(channels)]
        derived = [_derived_series(signals, sensor, sensors) for sensor in sensors]
        movement = torch.cat([*(movement for movement, _ in derived), others], dim=1)
        standard, spread = standardise(torch.cat([movement, *(change for _, change in derived)], dim=1))
        each = [spread.log(), value_shape(standard), spectral_shape(standard, rate), periodicity(standard, rate)]
        together = coupling(standard[:, : movement.shape[1]])
        whole = [part for sensor in sensors for part in (extent(signals[:, sensor.axes]), _level(signals, sensor))]
        return torch.cat([torch.cat(each, dim=-1).flatten(1), together, *whole, others.mean(dim=-1)], dim=1)

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column.

        >>> Rich().names(["acc_x", "acc_y", "acc_z"])[::120]
        ['acc_x.log_spread', 'acc_vertical.log_spread', 'acc_change_z.log_spread']
        """
        sensors, others = triads(channels), [channels[position] for position in singles(channels)]
        movement = [*(series for sensor in sensors for series in _derived_names(sensor, sensors)), *others]
        changes = [f"{sensor.name}_change_{series}" for sensor in sensors for series in (*"xyz", "magnitude")]
        each = [f"{series}.{feature}" for series in (*movement, *changes) for feature in _SERIES_NAMES]
        pairs = [
            f"{one}.{kind}.{other}" for kind in ("correlation", "lead") for one, other in combinations(movement, 2)
        ]
        whole = [name for sensor in sensors for name in _sensor_names(sensor)]
        return [*each, *pairs, *whole, *(f"{other}.mean" for other in others)]


@dataclass(frozen=True)
class Gravity(FeatureSet):
    """Each accelerometer's mean in g, which gives its orientation. There are no features without an accelerometer."""

    def __call__(self, signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
        return signals[:, _accelerometer_axes(channels)].mean(dim=-1)

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column."""
        return [f"{channels[axis]}.gravity" for axis in _accelerometer_axes(channels)]


def _accelerometer_axes(channels: Sequence[str]) -> list[int]:
    return [axis for sensor in triads(channels) if sensor.feels_gravity for axis in sensor.axes]
