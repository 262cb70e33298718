import numpy as np
import pytest
import torch
from scipy import signal, stats

from har_al.features import Gravity, Rich, rich
from har_al.features.rich import QUANTILES, coupling, extent, periodicity, spectral_shape, standardise, value_shape

RATE = 50.0
ACC, GYRO = ["acc_x", "acc_y", "acc_z"], ["gyro_x", "gyro_y", "gyro_z"]
SERIES = torch.randn(4, 3, 128, generator=torch.Generator().manual_seed(0)).exp()
STANDARD = standardise(SERIES)[0]
TIME = torch.arange(128) / RATE


def test_value_shape_agrees_with_scipy():
    z = stats.zscore(SERIES.numpy(), axis=-1)
    found = value_shape(STANDARD)
    quantiles = np.moveaxis(np.quantile(z, QUANTILES, axis=-1, method="nearest"), 0, -1)
    np.testing.assert_allclose(found[..., :-2], quantiles, atol=1e-4)
    np.testing.assert_allclose(found[..., -2], np.arcsinh(stats.skew(z, axis=-1)), atol=1e-4)
    np.testing.assert_allclose(found[..., -1], np.log1p(stats.kurtosis(z, axis=-1, fisher=False)), atol=1e-4)


def test_spectral_shape_agrees_with_scipy():
    hertz, power = signal.periodogram(STANDARD.numpy(), RATE, "hann", detrend=False, return_onesided=False)
    hertz, share = np.abs(hertz[1:65]), power[..., 1:65] / power[..., 1:65].sum(axis=-1, keepdims=True)
    found = spectral_shape(STANDARD, RATE)
    np.testing.assert_allclose(found[..., 0], share @ np.log(hertz), atol=1e-3)
    np.testing.assert_allclose(found[..., 2], stats.entropy(share, axis=-1), atol=1e-3)
    np.testing.assert_allclose(found[..., -1], np.log(share[..., hertz > 17].sum(axis=-1) + 1e-3), atol=1e-3)


def test_periodicity_agrees_with_numpy():
    series = STANDARD[0, 0].numpy()
    correlation = np.correlate(series, series, "full")[127:][:96] / 128
    expected = [*correlation[[2, 5, 10, 16, 25]], correlation[15:].max(), correlation.min()]
    np.testing.assert_allclose(periodicity(STANDARD, RATE)[0, 0], expected, atol=1e-5)


def test_coupling_is_correlation_then_a_lead_that_changes_sign_with_time():
    np.testing.assert_allclose(coupling(STANDARD)[0, :3], np.corrcoef(SERIES[0])[np.triu_indices(3, 1)], atol=1e-4)
    circle = standardise(torch.stack([(12 * TIME).cos(), (12 * TIME).sin()])[None])[0]
    assert coupling(circle)[0, 1] == pytest.approx(1, abs=0.03)
    assert coupling(circle.flip(-1))[0, 1] == pytest.approx(-1, abs=0.03)


def test_extent_holds_the_covariance_s_invariants():
    a, b, c = (values := np.linalg.eigvalsh(np.cov(SERIES[0]))) / values.sum()
    found = extent(SERIES)[0]
    np.testing.assert_allclose(found[:3], SERIES[0].numpy().std(axis=-1), rtol=1e-4)
    np.testing.assert_allclose(found[-2:], np.log([a * b + a * c + b * c, a * b * c]), atol=1e-3)


def test_gravity_is_the_mean_of_each_accelerometer_alone():
    signals = torch.cat([SERIES, SERIES + 1], dim=1)
    torch.testing.assert_close(Gravity()(signals, GYRO + ACC, RATE), SERIES.mean(dim=-1) + 1)
    assert Gravity()(SERIES, GYRO, RATE).shape == (4, 0)


@pytest.mark.parametrize("length", [8, 51, 500])
@pytest.mark.parametrize("channels", [ACC, GYRO, ["pressure"], [*GYRO, "acc_x", *(f"thigh_{name}" for name in ACC)]])
def test_any_channels_and_length_give_finite_features_also_at_rest(channels, length):
    signals = torch.randn(4, len(channels), length)
    signals[0], signals[1], signals[2] = 0, 1, 1000 * signals[2, :1]
    found = Rich()(signals, channels, RATE)
    assert found.isfinite().all()
    torch.testing.assert_close(Rich()(signals[3:], channels, RATE), found[3:], atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("features", [Rich(), Gravity()])
def test_features_stay_on_the_device(features):
    assert features(torch.empty(5, 7, 128, device="meta"), [*ACC, *GYRO, "pressure"], RATE).is_meta


@pytest.mark.parametrize("length", [8, 51, 256])
@pytest.mark.parametrize(
    "channels", [ACC, GYRO, ["pressure"], ["light", *GYRO, *ACC[::-1], *(f"thigh_{name}" for name in GYRO), "pressure"]]
)
def test_the_compiled_loops_agree_with_the_tensors(channels, length, monkeypatch):
    monkeypatch.setattr(rich, "_CACHED", 5000)
    noise = torch.randn(23, length, len(channels), generator=torch.Generator().manual_seed(0)).mT
    signals = 0.5 + torch.logspace(-2, 0.5, 23)[:, None, None] * (noise + noise.cumsum(dim=-1) / 4)
    signals[0] = 0
    found = rich.by_compiled_loops(signals, channels, RATE)
    torch.testing.assert_close(found, rich.by_tensors(signals, channels, RATE), atol=5e-4, rtol=1e-4)
    assert torch.equal(Rich()(signals, channels, RATE), found)


def test_a_gradient_reaches_the_signals():
    assert Rich()(SERIES.clone().requires_grad_(), ACC, RATE).requires_grad
