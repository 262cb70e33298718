from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import torch
from sklearn.preprocessing import MinMaxScaler, StandardScaler

from har_al.features import Classic, FeatureSet, extract
from har_al.learners import Crop, Rotate, Scale, TrainerSettings
from har_al.learners.trainer import seeded
from har_al.representations import Combined, Contrastive, Features, Raw, Slow
from har_al.representations.contrastive import info_nce
from har_al.representations.slow import blur, scatter, slow_directions, stretch
from har_al.signals import Recording, Segment, Windows

CPU, TRAINER = torch.device("cpu"), TrainerSettings("cpu")
QUICK = Contrastive(steps=3, pairs=8, widths=(8, 8))


def embedded(representation, windows):
    return representation.fit(windows, TRAINER)(windows, CPU)


def with_channels(study, channels):
    return replace(study, recordings=tuple(one.select(channels) for one in study.recordings)).windows()


@pytest.mark.parametrize("channels", [["acc_x", "acc_y", "acc_z"], ["gyro_x", "gyro_y", "gyro_z", "acc_z"], ["acc_x"]])
@pytest.mark.parametrize(
    "representation", [Features(), Raw(), Slow(), QUICK, Combined()], ids=lambda it: type(it).__name__
)
def test_any_channels_give_finite_inputs_that_ignore_other_recordings(representation, channels, study):
    windows = with_channels(study, channels)
    embedder = representation.fit(windows, TRAINER)
    inputs = embedder(windows, CPU)
    assert len(inputs) == len(windows)
    assert inputs.isfinite().all()
    alone = Windows(windows.recordings[-1:], windows.length, windows.hop)
    torch.testing.assert_close(embedder(alone, CPU), inputs[-len(alone) :], atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("representation", [Features(), QUICK, Combined()], ids=lambda it: type(it).__name__)
def test_a_single_window_of_a_device_at_rest_can_be_fitted(representation):
    still = Recording("r", "p", 50.0, ("acc_x", "acc_y", "acc_z"), (Segment(0.0, np.ones((128, 3), np.float32)),))
    assert embedded(representation, Windows([still], 128, 64)).isfinite().all()


@pytest.mark.parametrize(("scaling", "scaler"), [("minmax", MinMaxScaler()), ("standard", StandardScaler())])
def test_scaling_agrees_with_scikit_learn(scaling, scaler, study):
    values = extract(Classic(), study.windows()).double()
    varying = values.std(dim=0) > 1e-4
    expected = scaler.fit_transform(values[:, varying]).clip(-6, 6)
    np.testing.assert_allclose(embedded(Features(scaling=scaling), study.windows())[:, varying], expected, atol=1e-3)


def test_slow_directions_agree_with_scipy():
    signal, noise = (scatter(rows) for rows in torch.randn(2, 50, 6, generator=torch.Generator().manual_seed(0)))
    ratios, vectors = scipy.linalg.eigh(signal, noise)
    directions, found = slow_directions(signal, noise, 3)
    np.testing.assert_allclose(found, ratios[::-1][:3], rtol=1e-4)
    np.testing.assert_allclose(directions.abs(), np.abs(vectors[:, ::-1][:, :3]), atol=1e-4)


class Means(FeatureSet):
    def __call__(self, signals, channels, rate):
        return signals.mean(dim=-1)


def test_slow_keeps_the_activity_and_drops_both_jitter_and_who_it_is():
    random, activity = np.random.default_rng(0), np.arange(400) // 50 % 2

    def person(number):
        columns = [activity, random.normal(size=400), np.full(400, number)]
        samples = np.stack(columns, axis=1).repeat(8, axis=0).astype(np.float32)
        return Recording(str(number), str(number), 8.0, ("activity", "jitter", "who"), (Segment(0.0, samples),))

    slowest = embedded(
        Slow(Means(), dimensions=1, unit_length=False), Windows([person(0), person(1), person(2)], 8, 8)
    )[:, 0]
    assert abs(np.corrcoef(slowest, np.tile(activity, 3))[0, 1]) > 0.99
    assert slowest.square().mean() == pytest.approx(1, abs=1e-3)


def test_slow_keeps_only_the_direction_unless_told_otherwise(study):
    unit, whole = (embedded(Slow(unit_length=unit), study.windows()) for unit in (True, False))
    assert whole.norm(dim=1).std() > 0.01
    torch.testing.assert_close(unit, whole / whole.norm(dim=1, keepdim=True))


def test_info_nce_is_the_mean_log_loss_of_finding_the_partner():
    rows = torch.tensor([[1.0, 0], [0, 2], [3, 0], [0, 1]])
    assert info_nce(rows, temperature=0.5) == pytest.approx(-np.log(np.e**2 / (np.e**2 + 2)))


def test_pretraining_brings_neighbours_in_time_together(study):
    windows = study.windows()
    earlier, later = windows.pairs(windows.steps_apart)

    def loss(steps):
        points = embedded(Contrastive(steps=steps, pairs=32, widths=(16, 16), learning_rate=0.02), windows)
        return info_nce(torch.cat([points[earlier], points[later]]), 0.2)

    assert loss(80) < loss(1) - 0.1


def test_a_pool_is_pretrained_once_and_again_only_if_the_cache_is_damaged(study, monkeypatch, tmp_path):
    monkeypatch.setenv("HAR_AL_CACHE", str(tmp_path))
    fits, fit = [], TrainerSettings.fit
    monkeypatch.setattr(TrainerSettings, "fit", lambda *arguments: fits.append(fit(*arguments)))
    first = embedded(QUICK, study.windows())
    assert torch.equal(embedded(QUICK, study.windows()), first)
    assert len(fits) == 1
    (stored,) = (tmp_path / "weights").iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert torch.equal(embedded(QUICK, study.windows()), first)
    assert not torch.equal(embedded(replace(QUICK, seed=1), study.windows()), first)
    assert len(fits) == 3


def test_a_device_s_sensors_turn_together_and_other_channels_not_at_all():
    channels = [f"{sensor}_{axis}" for sensor in ("acc", "gyro", "thigh_acc") for axis in "xyz"] + ["pressure"]
    with seeded(0):
        vectors = torch.randn(5, 3, 20)
        turned = Rotate(0.3)(torch.cat([vectors, vectors, vectors, vectors[:, :1]], dim=1), channels)
    torch.testing.assert_close(turned[:, :3].norm(dim=1), vectors.norm(dim=1))
    assert torch.equal(turned[:, :3], turned[:, 3:6])
    assert not torch.allclose(turned[:, :3], turned[:, 6:9], atol=0.01)
    assert torch.equal(turned[:, 9], vectors[:, 0])


def test_changes_of_pace_and_vigour_do_what_they_say():
    ramps = torch.arange(100.0).expand(50, 1, 100)
    paces = Crop(0.75, 0.15)(ramps, ()).diff()
    assert paces.shape == (50, 1, 74)
    assert paces.std(dim=-1).max() < 1e-3
    assert paces.log().abs().max() <= 0.151
    torch.testing.assert_close(Scale(0.5)(ramps, ()).mean(dim=-1), ramps.mean(dim=-1))
    assert stretch(ramps, 0.5).diff().median() == 0.5


def test_blur_keeps_slow_waves_and_removes_fast_ones():
    time = torch.arange(128) / 50
    slow, fast = (2 * torch.pi * 2 * time).sin(), (2 * torch.pi * 20 * time).sin()
    torch.testing.assert_close(blur(slow + fast, 50, 10)[10:-10], slow[10:-10], atol=0.02, rtol=0)
