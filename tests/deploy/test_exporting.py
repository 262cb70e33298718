from dataclasses import replace

import numpy as np
import pytest
import torch

from har_al import Model
from har_al.deploy.input_stages import split_embedder
from har_al.features import Gravity, Moments, Rich
from har_al.learners import CNN
from har_al.representations import Columns, Combined, Features, Slow


@pytest.fixture
def model(fit):
    return fit(representation=Features(Moments())) / "model.ckpt"


def test_only_an_earlier_export_is_replaced(cli, model):
    before = model.read_bytes()
    assert "something other than an exported model" in cli.refuses("export", model, "--format pmml --out", model)
    assert model.read_bytes() == before
    for _ in range(2):
        cli.succeeds("export", model, "--out m.pmml")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out m.bin", "--format onnx, pmml, torch or ckpt"),
        ("--out m.bin --format tflite", "one of 'onnx', 'pmml'"),
        ("--out . --format pmml", "is a folder"),
    ],
)
def test_bad_flags_are_refused(cli, model, flags, message):
    assert message in cli.refuses("export", model, flags)


def test_a_pretrained_model_has_nothing_to_export(cli, model):
    replace(Model.load(model), classifier=None, classes=()).save(model)
    assert "only pretrained" in cli.refuses("export", model, "--out m.onnx")


def test_a_model_of_raw_windows_has_no_features_to_write(cli, fit, tables):
    message = cli.refuses("predict", fit(learner=CNN(steps=1)), tables, "--out p.csv --features f.csv")
    assert "reads raw windows" in message


def test_strands_add_up_to_the_embedder_whatever_the_order_of_its_columns(fit, newcomer):
    whole = Model.load(fit(representation=Combined((Slow(Moments(), dimensions=4), Features(Gravity())), (1, 0.5))))
    model, windows = replace(whole, embedder=Columns(whole.embedder, [6, 1, 4, 3, 1])), newcomer.windows()
    stages, order = split_embedder(model)
    assert stages[0].names == ["acc_x.gravity", "acc_z.gravity"]
    outputs = torch.cat([stage.from_features(stage.features(windows)) for stage in stages], dim=1)
    torch.testing.assert_close(outputs[:, order], model.embedder(windows, torch.device("cpu")))


def test_rich_features_are_what_their_names_say():
    channels = ["pressure", *(f"{sensor}_{axis}" for sensor in ("hip_acc", "hip_gyro", "arm_gyro") for axis in "xyz")]
    signals = np.random.default_rng(0).normal(1, 2, (len(channels), 64)).astype(np.float32)
    values = Rich()(torch.from_numpy(signals)[None], channels, 25)[0].tolist()
    named = dict(zip(Rich().names(channels), values, strict=True))
    expected = {
        "pressure.mean": signals[0].mean(),
        "pressure.log_spread": np.log(signals[0].std()),
        "hip_gyro_y.percentile_100": (signals[5].max() - signals[5].mean()) / signals[5].std(),
        "arm_gyro_change_z.log_spread": np.log(np.diff(signals[9], prepend=signals[9, 0]).std()),
        "hip_acc_z.correlation.arm_gyro_x": np.corrcoef(signals[3], signals[7])[0, 1],
        "hip_acc.steady_force": np.linalg.norm(signals[1:4].mean(axis=1)),
        "arm_gyro_y.spread": signals[8].std(),
    }
    assert len(named) == len(values)
    assert {name: named[name] for name in expected} == pytest.approx(expected, abs=1e-4)
