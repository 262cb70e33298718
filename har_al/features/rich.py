"""Features made for a linear model: spreads and powers on a log scale, and shapes that ignore amplitude."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import normalize

from har_al.features.base import FeatureSet
from har_al.features.statistical import sort
from har_al.signals.channels import Triad, singles, triads
from har_al.signals.windows import MIN_LENGTH

QUANTILES = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
BAND_EDGES_HZ = (0.0, 0.6, 1.3, 2.1, 3.0, 4.2, 6.0, 8.5, 12.0, 17.0, math.inf)
LAGS_S = (0.04, 0.1, 0.2, 0.32, 0.5)
SHORTEST_STRIDE_S = 0.3
NOISE_FLOOR = 1e-3  # In g or rad/s. Below it, a spread says more about the sensor's resolution than the person.

_LEAST_POWER = 1e-8
_CACHED = 1 << 18  # Samples of all series that the compiled steps take at a time.


def standardise(series: Tensor) -> tuple[Tensor, Tensor]:
    """Return each series scaled to zero mean and unit standard deviation, and its former standard deviation."""
    centred = series - series.mean(dim=-1, keepdim=True)
    spread = (centred.square().mean(dim=-1, keepdim=True) + NOISE_FLOOR**2).sqrt()
    return centred / spread, spread


def value_shape(standard: Tensor) -> Tensor:
    """Quantiles, and compressed skewness and kurtosis, of standardised series."""
    squares = standard.square()
    third, fourth = (squares * standard).mean(dim=-1), squares.square().mean(dim=-1)
    return _value_shape(sort(standard)[..., _ranks(standard.shape[-1])], third, fourth)


def _ranks(length: int) -> list[int]:
    return [round(quantile * (length - 1)) for quantile in QUANTILES]


def _value_shape(quantiles: Tensor, third: Tensor, fourth: Tensor) -> Tensor:
    return torch.cat([quantiles, torch.stack([third.asinh(), fourth.log1p()], dim=-1)], dim=-1)


def spectral_shape(standard: Tensor, rate: float) -> Tensor:
    """Return the spectrum's centre and width in log frequency, its entropy, and each band's log share of the power."""
    length, device = standard.shape[-1], standard.device
    spectrum = torch.fft.rfft(standard * torch.hann_window(length, device=device), norm="forward")[..., 1:]
    power = spectrum.real.square() + spectrum.imag.square() + _LEAST_POWER
    share = power / power.sum(dim=-1, keepdim=True)
    return _spectral_shape(share, -(share * share.log()).sum(dim=-1), length, rate)


def _spectral_shape(share: Tensor, entropy: Tensor, length: int, rate: float) -> Tensor:
    device = share.device
    hertz = torch.fft.rfftfreq(length, 1 / rate, device=device)[1:]
    edges = torch.tensor(BAND_EDGES_HZ, device=device)
    bands = (hertz[:, None] > edges[:-1]) & (hertz[:, None] <= edges[1:])
    sums = share @ torch.cat([hertz.log()[:, None], hertz.log().square()[:, None], bands.float()], dim=1)
    centre = sums[..., 0]
    width = (sums[..., 1] - centre.square()).clamp(min=0).sqrt()
    return torch.cat([torch.stack([centre, width, entropy], dim=-1), (sums[..., 2:] + 1e-3).log()], dim=-1)


def periodicity(standard: Tensor, rate: float) -> Tensor:
    """Return the autocorrelation at fixed lags, its maximum at lags of a stride or more, and its minimum."""
    length = standard.shape[-1]
    spectrum = torch.fft.rfft(standard, 2 * length)
    return _periodicity(spectrum * spectrum.conj(), length, rate)


def _periodicity(power: Tensor, length: int, rate: float) -> Tensor:
    correlation = torch.fft.irfft(power)[..., : length * 3 // 4]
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
    drift = standardise(centred.cumsum(dim=-1) / axes.shape[-1])[1][..., 0]
    return _extent(centred @ centred.mT / axes.shape[-1], drift)


def _extent(covariance: Tensor, drift: Tensor) -> Tensor:
    covariance = covariance + NOISE_FLOOR**2 * torch.eye(3, device=covariance.device)
    variances = covariance.diagonal(dim1=1, dim2=2)
    total = variances.sum(dim=1, keepdim=True)
    x, y, z = (covariance / total[..., None]).unbind(dim=1)
    area = (1 - (x.square() + y.square() + z.square()).sum(dim=1)) / 2
    volume = (x * torch.linalg.cross(y, z)).sum(dim=1)
    span = torch.stack([area + 1e-4, volume + 1e-6], dim=1).log()
    return torch.cat([variances.sqrt(), variances**0.25, (variances / total).sqrt(), drift.log(), span], dim=1)


def _level(mean: Tensor, force: Tensor, sensor: Triad) -> Tensor:
    """Return an accelerometer's mean magnitude and the magnitude of its mean, or another sensor's compressed mean."""
    return torch.cat([force, _magnitude(mean)], dim=1) if sensor.feels_gravity else (20 * mean).asinh()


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


def by_tensors(signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
    """The features of `Rich`, on any device."""
    sensors, others = triads(channels), signals[:, singles(channels)]
    derived = [_derived_series(signals, sensor, sensors) for sensor in sensors]
    movement = torch.cat([*(movement for movement, _ in derived), others], dim=1)
    standard, spread = standardise(torch.cat([movement, *(change for _, change in derived)], dim=1))
    each = [spread.log(), value_shape(standard), spectral_shape(standard, rate), periodicity(standard, rate)]
    together, whole = coupling(standard[:, : movement.shape[1]]), []
    for sensor in sensors:
        vectors = signals[:, sensor.axes]
        whole += [extent(vectors), _level(vectors.mean(dim=-1), _magnitude(vectors).mean(dim=-1), sensor)]
    return torch.cat([torch.cat(each, dim=-1).flatten(1), together, *whole, others.mean(dim=-1)], dim=1)


def by_compiled_loops(signals: Tensor, channels: Sequence[str], rate: float) -> Tensor:
    """The same for float32 on a CPU, in about half of the time on one thread."""
    from har_al.features import rich_cpu  # Importing numba takes a while.

    sensors, others = triads(channels), np.array(singles(channels), np.intp)
    raw, (windows, _, length), means = signals.contiguous().numpy(), signals.shape, signals.mean(dim=-1)
    accelerometer = {sensor.device: at for at, sensor in enumerate(sensors) if sensor.feels_gravity}
    ups = np.array([accelerometer.get(sensor.device, -1) for sensor in sensors], np.intp)
    axes = np.array([sensor.axes for sensor in sensors], np.intp).reshape(-1, 3)
    moving = int(np.where(ups < 0, 4, 6).sum()) + len(others)
    count = moving + 4 * len(sensors)
    size = min(windows, max(1, _CACHED // (count * length)))

    padded = np.zeros((size, count, 2 * length), "f")
    together = np.empty((windows, moving * (moving - 1)), "f")
    moments, quantiles, shares, entropies, periods = (
        torch.empty(windows * count, width, dtype=signals.dtype)
        for width in (3, len(QUANTILES), length // 2, 1, len(LAGS_S) + 2)
    )
    for first in range(0, windows, size):
        some, rows = raw[first : first + size], slice(first * count, (first + size) * count)
        series = padded[: len(some)].reshape(-1, 2 * length)
        rich_cpu.derive(some, axes, ups, others, padded)
        rich_cpu.standardise(series, length, NOISE_FLOOR, moments[rows].numpy())
        rich_cpu.couple(padded[: len(some)], moving, length, together[first : first + size])
        spectra = torch.fft.rfft(torch.from_numpy(series)).contiguous()
        pairs = spectra.numpy().view("f")
        rich_cpu.power_shares(pairs, _LEAST_POWER, shares[rows].numpy(), entropies[rows, 0].numpy())
        rich_cpu.square(pairs.ravel())
        periods[rows] = _periodicity(spectra, length, rate)
        series[:, :length].sort()
        quantiles[rows] = torch.from_numpy(series.take(_ranks(length), axis=1))

    spread, third, fourth = moments.T.contiguous()
    shapes = _value_shape(quantiles, third, fourth), _spectral_shape(shares, entropies[:, 0], length, rate)
    each = [spread.log()[:, None], *shapes, periods]
    columns = [torch.cat(each, dim=1).reshape(windows, -1), torch.from_numpy(together)]
    for sensor, own in zip(sensors, axes, strict=True):
        covariance, drift, force = (signals.new_empty(windows, *shape) for shape in ((3, 3), (3,), (1,)))
        rich_cpu.measure(raw, own, covariance.numpy(), drift.numpy(), force.numpy()[:, 0])
        columns += [_extent(covariance, (drift + NOISE_FLOOR**2).sqrt()), _level(means[:, own], force, sensor)]
    return torch.cat([*columns, means[:, others]], dim=1)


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
        is_plain = type(signals) is Tensor and signals.is_cpu and signals.dtype == torch.float32
        is_traced = signals.requires_grad or torch.compiler.is_compiling() or torch.jit.is_tracing()
        compiled = (
            is_plain
            and not is_traced
            and signals.numel()
            and signals.shape[2] >= MIN_LENGTH
            and signals.shape[1] == len(channels)
        )
        return (by_compiled_loops if compiled else by_tensors)(signals, channels, rate)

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
        return signals.mean(dim=-1)[:, _accelerometer_axes(channels)]

    def names(self, channels: Sequence[str]) -> list[str]:
        """The name of each column."""
        return [f"{channels[axis]}.gravity" for axis in _accelerometer_axes(channels)]


def _accelerometer_axes(channels: Sequence[str]) -> list[int]:
    return [axis for sensor in triads(channels) if sensor.feels_gravity for axis in sensor.axes]
