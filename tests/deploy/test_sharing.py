"""Models that leave har-al: as a torch program, a plain module or a checkpoint. None takes raw windows along."""

import json
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import torch

import har_al
from har_al import InputError, Model
from har_al.learners import CNN, MLP, Classifier, Learner, PretrainedCNN, RandomForest
from har_al.representations import Features

pytestmark = pytest.mark.filterwarnings("ignore::har_al.InputWarning")

TINY = {"widths": (8, 16), "steps": 5}
RECIPES = {
    "cnn": {"learner": PretrainedCNN(**TINY, pretraining_steps=2, head_steps=5, unfreeze_at=20)},
    "plain cnn": {"learner": CNN(**TINY)},
    "mlp": {"learner": MLP(steps=5)},
}

WITHOUT_HAR_AL = """
import sys, numpy, torch
sys.modules["har_al"] = None
about = {"har_al.json": ""}
program = torch.export.load("model.pt2", extra_files=about).module()
windows = torch.from_numpy(numpy.load("windows.npy"))
numpy.save("probabilities.npy", torch.cat([program(windows[:1]), program(windows[1:])]).detach())
print(about["har_al.json"])
"""


def windows_in(path, windows):
    """How many of the windows a file has some samples of in a row, as 32-bit or 64-bit numbers in either layout."""
    content = Path(path).read_bytes()
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            content += b"".join(map(archive.read, archive.namelist()))
    runs = [(window[0, :4], window[:4, 0]) for window in windows.signals()]
    return sum(any(run.astype(kind).tobytes() in content for run in pair for kind in "fd") for pair in runs)


def test_a_torch_program_runs_without_har_al_on_any_number_of_windows(cli, fit, newcomer, tmp_path):
    model, windows = fit(**RECIPES["cnn"]), newcomer.windows()
    assert "Input 'windows'" in cli.succeeds("export", model, "--format torch --out model.pt2").out
    np.save("windows.npy", windows.signals())
    done = subprocess.run([sys.executable, "-c", WITHOUT_HAR_AL], capture_output=True, text=True, check=True)
    np.testing.assert_allclose(np.load("probabilities.npy"), Model.load(model).probabilities(windows), atol=1e-5)
    assert json.loads(done.stdout)["classes"] == list(Model.load(model).classes)
    assert str(Path(har_al.__file__).parent).encode() not in Path("model.pt2").read_bytes()


def test_the_default_model_is_a_program_of_raw_windows_too_and_a_forest_is_refused(fit, newcomer, tmp_path):
    model, windows = Model.load(fit()), newcomer.windows()
    assert har_al.export(model, tmp_path / "model.pt2").inputs == ("windows",)
    probs = torch.export.load(tmp_path / "model.pt2").module()(torch.from_numpy(windows.signals()))
    torch.testing.assert_close(probs, model.probabilities(windows), atol=1e-5, rtol=0)
    with pytest.raises(InputError, match="this model is a RandomForest"):
        har_al.export(fit(representation=Features(), learner=RandomForest(trees=2)), tmp_path / "model.pt2")


@pytest.mark.parametrize("name", ["cnn", "plain cnn"])
def test_no_export_holds_a_training_window(fit, study, tmp_path, name):
    model, windows = fit(**RECIPES[name]) / "model.ckpt", study.windows()
    assert windows_in(model, windows) >= har_al.inspect(model)["raw_windows"] > 40
    for ending in ("onnx", "pt2", "ckpt"):
        har_al.export(model, tmp_path / f"model.{ending}")
        assert windows_in(tmp_path / f"model.{ending}", windows) == 0


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("asked", [False, True])
def test_what_goes_to_weights_and_biases_holds_none_unless_asked(tables, tmp_path, monkeypatch, asked):
    import wandb

    monkeypatch.setenv("WANDB_DATA_DIR", str(tmp_path / "staged"))
    har_al.run(
        tables, tmp_path / "run", logger="wandb", log_memory=asked, budget=5, trainer={"max_steps": 1}, **RECIPES["cnn"]
    )
    wandb.teardown()
    staged = [path for path in (tmp_path / "staged").rglob("*") if path.is_file()]
    logged = [path for path in (tmp_path / "run/wandb").rglob("*") if path.is_file()]
    assert sum(zipfile.is_zipfile(path) for path in staged) == 1
    assert any(windows_in(path, har_al.load(tables).windows()) for path in (*staged, *logged)) == asked


class Flat(Classifier):
    def forward(self, inputs):
        return inputs.new_full((len(inputs), 5), 0.2)


@dataclass(frozen=True)
class WithoutEmbedding(Learner):
    reads_signals = True

    def fit(self, data, trainer, start=None):
        return Flat()


def test_nor_does_the_check_of_a_classifier_that_has_no_embedding(fit, study, tmp_path):
    har_al.export(fit(learner=WithoutEmbedding()), tmp_path / "shared.ckpt", trust=[f"{__name__}.Flat"])
    assert windows_in(tmp_path / "shared.ckpt", study.windows()) == 0
    assert har_al.inspect(tmp_path / "shared.ckpt")["trust"] == [f"{__name__}.Flat"]


def test_inspect_says_what_a_checkpoint_holds_and_how_to_share_it(cli, fit, newcomer):
    model = fit(**RECIPES["cnn"]) / "model.ckpt"
    said = cli.succeeds("inspect", model).out
    assert f"{len(Model.load(model).memory.labels)} raw windows of the training data" in said
    assert all(text in said for text in ("gyro_z at 25 Hz, in windows of 2.56 s", "walking", "encoder-1", "harth"))
    for _ in range(2):
        cli.succeeds("export", model, "--out shared.ckpt")
    assert "no raw windows\n" in cli.succeeds("inspect shared.ckpt").out
    assert har_al.predict("shared.ckpt", newcomer).equals(har_al.predict(model, newcomer))
    assert "holds something other than an exported model" in cli.refuses("export shared.ckpt --out", model)
    Path("cut.ckpt").write_bytes(model.read_bytes()[:5000])
    assert "damaged or is no har-al checkpoint" in cli.refuses("inspect cut.ckpt")


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[1].glob("stored/*/models/*.ckpt")), ids=lambda path: path.stem
)
def test_inspect_agrees_with_loading_for_every_stored_model(path):
    facts, model = har_al.inspect(path), Model.load(path)
    assert (facts["classes"], facts["rate_hz"]) == (list(model.classes), model.rate)
    assert facts["raw_windows"] + facts["feature_rows"] == (len(model.memory.labels) if model.memory else 0)


def test_inspect_runs_nothing_that_a_file_names(tmp_path):
    class Writes:
        def __reduce__(self):
            return open, (str(tmp_path / "written"), "w")

    torch.save({"format": Writes()}, tmp_path / "other.ckpt")
    with pytest.raises(InputError, match="no har-al checkpoint"):
        har_al.inspect(tmp_path / "other.ckpt")
    assert not (tmp_path / "written").exists()


@pytest.mark.parametrize("name", RECIPES)
def test_the_plain_module_gives_the_models_logits_and_trains_apart_from_it(fit, newcomer, name):
    model, windows = Model.load(fit(**RECIPES[name])), newcomer.windows()
    module, expected = model.to_module(), model.probabilities(windows)
    logits = module(model.encode(windows) if name == "mlp" else torch.from_numpy(windows.signals()))
    torch.testing.assert_close(logits.softmax(dim=1), expected)
    logits[:, 0].sum().backward()
    torch.optim.SGD(module.parameters(), 1).step()
    assert any(weight.grad is not None and weight.grad.any() for weight in module.body.parameters())
    assert model.probabilities(windows).equal(expected)


def test_a_shipped_model_hands_over_its_encoder_and_a_forest_nothing(fit):
    assert Model.load("thigh").to_module()(torch.randn(2, 3, 128)).shape == (2, 96)
    with pytest.raises(InputError, match="no network to hand over"):
        Model.load(fit(representation=Features(), learner=RandomForest(trees=2))).to_module()
