"""`embed` and `predict_proba` convert arrays to the model's rate, channels and units."""

from dataclasses import replace

import numpy as np
import pytest

import har_al
from har_al import InputError, InputWarning


@pytest.fixture(scope="module")
def model(study):
    loop, truth = har_al.ActiveLoop(study.windows(), study.classes), study.labels.on(study.windows(), study.classes)
    ids = np.flatnonzero(truth.pure)[::5]
    loop.tell(ids, [study.classes[label] for label in truth.majority[ids]])
    return loop.model


def test_the_model_s_own_windows_are_judged_alone(model, study):
    windows = study.windows()
    np.testing.assert_allclose(model.predict_proba(windows.signals()), model.probabilities(windows), atol=1e-5)
    np.testing.assert_allclose(model.embed(windows.signals()[:7]), model.encode(windows)[:7], atol=1e-5)


def test_channels_are_found_by_name_and_units_by_size(model, study):
    signals = study.windows().signals()
    other = np.concatenate([signals[:, :1] * 0, signals[:, :2:-1], signals[:, 2::-1] * 9.80665], axis=1)
    with pytest.warns(InputWarning, match="m/s²"):
        found = model.predict_proba(other, rate=25, channels=["pressure", *study.channels[::-1]])
    np.testing.assert_allclose(found, model.predict_proba(signals), atol=0.01)


@pytest.mark.parametrize(("rate", "samples"), [(100, 256), (30, 77), (30, 76)])
def test_another_rate_is_resampled(model, study, rate, samples):
    own, other = study.windows(overlap=0), har_al.load(study, rate=rate).recordings[0].segments[0].samples
    signals = np.stack([other[round(start * rate) :][:samples].T for start in own.start[:40]])
    found, expected = model.predict_proba(signals, rate=rate), model.predict_proba(own.signals(slice(40)))
    assert (found.argmax(axis=1) == expected.argmax(axis=1)).mean() >= 0.95


def test_a_longer_window_gets_the_mean_of_those_within_it(model, study):
    long, parts = study.windows(5.12).signals([0]), study.windows().signals([0, 1, 2])
    np.testing.assert_allclose(model.embed(long, rate=25)[0], model.embed(parts).mean(axis=0), atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "given", "message"),
    [
        ((2, 6, 256), {}, "Give the `rate`"),
        ((2, 3, 64), {}, "Give the `rate` and `channels`"),
        ((2, 6, 64), {"rate": 100}, r"last 0\.64 s, but the model needs 2\.56 s"),
        ((2, 3, 64), {"channels": ["acc_x", "acc_y", "acc_z"]}, "lacks gyro_x"),
        ((6, 64), {}, "must be shaped"),
    ],
)
def test_what_can_t_be_converted_is_refused(model, shape, given, message):
    with pytest.raises(InputError, match=message):
        model.predict_proba(np.ones(shape), **given)


def test_a_pretrained_model_embeds_but_does_not_classify(model, study):
    pretrained, signals = replace(model, classifier=None, classes=()), study.windows().signals([0, 1])
    np.testing.assert_array_equal(pretrained.embed(signals), model.embed(signals))
    with pytest.raises(InputError, match="only pretrained"):
        pretrained.predict_proba(signals)
