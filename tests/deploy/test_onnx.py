import json
import sys
from dataclasses import dataclass, replace

import numpy as np
import onnx
import onnxruntime
import pytest
import torch
from sklearn.neural_network import MLPClassifier

from har_al import InputError, InputWarning, Model
from har_al.deploy import export
from har_al.deploy.onnx_ops import ExportableOps
from har_al.features import FeatureSet, Moments, Phone, Uncorrelated
from har_al.learners import CNN, MLP, Committee, Identity, Network, RandomForest, ScikitLearn
from har_al.representations import Combined, Contrastive, Features


@pytest.fixture
def agrees(newcomer, features_of):
    """Feed a file as its own metadata says, one window and then many, and compare with har-al. Gives the metadata."""

    def agrees(model, path):
        onnx.checker.check_model(path, full_check=True)
        session, windows = onnxruntime.InferenceSession(path), newcomer.windows()
        about = json.loads(session.get_modelmeta().custom_metadata_map["har_al"])
        inputs = {"windows": windows.signals()} if "windows" in about["inputs"] else {}
        if "features" in about["inputs"]:
            inputs["features"] = features_of(model).select(about["features"]).to_numpy().astype(np.float32)
        expected = (model if isinstance(model, Model) else Model.load(model)).probabilities(windows).numpy()
        assert (expected.max(axis=1) < 0.99).any()
        for rows in (slice(1), slice(None)):
            (probs,) = session.run(["probabilities"], {name: values[rows] for name, values in inputs.items()})
            np.testing.assert_allclose(probs, expected[rows], rtol=0, atol=1e-5)  # A tenth of what is promised.
        return about

    return agrees


def test_the_default_model_reads_raw_windows_and_says_which(cli, fit, agrees, study, tmp_path):
    model = fit()
    said = cli.succeeds("export", model, "--format onnx --out phone/model.onnx")
    assert agrees(model, "phone/model.onnx") == {
        "version": 1,
        "format": "onnx",
        "inputs": ["windows"],
        "channels": ["acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z"],
        "units": ["g", "g", "g", "rad/s", "rad/s", "rad/s"],
        "rate_hz": 25,
        "window_samples": 64,
        "hop_samples": 32,
        "classes": list(study.classes),
        "features": [],
    }
    words = onnx.load("phone/model.onnx").doc_string
    assert "64 samples at 25 Hz (2.56 s)" in words
    assert (said.out, said.err.count("\n")) == (f"{words}\nExported: phone/model.onnx\n", 1)
    assert b".py" not in (tmp_path / "phone/model.onnx").read_bytes()


def test_an_mlp_reads_features_where_they_are_filtered_and_a_fine_tuned_cnn_reads_windows(cli, fit, agrees, tmp_path):
    parts = (Features(Phone()), Features(), Contrastive(steps=3, pairs=8, widths=(8, 8)))
    mixed = fit(representation=Combined(parts, (1, 0.7, 0.5)), selection=[Uncorrelated()], learner=MLP(steps=20))
    said = cli.succeeds("export", mixed, "--out model.onnx").err
    assert "Classic can read the recording around a window" in said
    assert "failed" not in said
    about = agrees(mixed, "model.onnx")
    assert about["inputs"] == ["windows", "features"]
    assert 0 < len(about["features"]) < 360

    tuned = fit(init_from=mixed, learner=CNN(steps=20, learning_rate=0.05, batch_size=16))
    export(tuned, tmp_path / "model.onnx")
    assert agrees(tuned, tmp_path / "model.onnx")["inputs"] == ["windows"]


@dataclass(frozen=True)
class ByNumPy(FeatureSet):
    def __call__(self, signals, channels, rate):
        return torch.from_numpy(np.median(signals.numpy(), axis=-1))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_features_that_cannot_be_traced_become_the_input(fit, agrees, tmp_path):
    folder = fit(representation=Features(ByNumPy()), learner=ScikitLearn(MLPClassifier([8], max_iter=30)))
    model = Model.load(folder, trust=[f"{__name__}.ByNumPy"])
    with pytest.warns(InputWarning, match="Computing ByNumPy in ONNX failed"):
        export(model, tmp_path / "m.onnx")
    assert agrees(model, tmp_path / "m.onnx")["features"][:2] == ["bynumpy.0", "bynumpy.1"]


class TwoFaced(Network):
    def forward(self, inputs):
        return super().forward(inputs) + 0.001 * torch.compiler.is_compiling()


def test_a_graph_that_gives_other_numbers_is_not_written(fit, tmp_path):
    model = replace(Model.load(fit(representation=Features())), classifier=TwoFaced(Identity(360), 5))
    with pytest.raises(InputError, match=r"TwoFaced has no ONNX form: probabilities were off by 0\.001"):
        export(model, tmp_path / "m.onnx")
    assert not (tmp_path / "m.onnx").exists()


@pytest.mark.parametrize(("learner", "kind"), [(RandomForest(2), "RandomForestClassifier"), (Committee(), "Vote")])
def test_what_holds_a_classical_model_is_refused_by_name(cli, fit, learner, kind):
    message = cli.refuses("export", fit(representation=Features(Moments()), learner=learner), "--out m.onnx")
    assert f"is a {kind}. Trees and forests go with --format pmml" in message


def test_a_missing_library_names_the_extra(cli, fit, monkeypatch):
    model = fit(representation=Features(Moments()))
    monkeypatch.setitem(sys.modules, "onnxscript", None)
    assert "needs onnxscript: pip install 'har-al[export]'" in cli.refuses("export", model, "--out m.onnx")


@pytest.mark.parametrize("settings", [{}, {"n": 14}, {"n": 5, "norm": "forward"}, {"dim": 1, "norm": "ortho"}])
@pytest.mark.parametrize("transform", ["rfft", "irfft", "irfft of complex"])
def test_matrices_give_the_fourier_transform(transform, settings):
    kind = torch.complex64 if "complex" in transform else torch.float32
    values = torch.randn(2, 6, 7, dtype=kind, generator=torch.Generator().manual_seed(0))
    function = getattr(torch.fft, transform.split()[0])
    with ExportableOps():
        found = function(values, **settings)
    torch.testing.assert_close(found, function(values, **settings))


@pytest.mark.parametrize(("length", "rate"), [(128, 50), (100, 50), (250, 50), (30, 30), (77, 30), (500, 100)])
def test_frequencies_keep_their_rounding(length, rate):
    with ExportableOps():
        found = torch.fft.rfftfreq(length, 1 / rate)
    assert torch.equal(found, torch.fft.rfftfreq(length, 1 / rate))
