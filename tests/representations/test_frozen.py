from pathlib import Path

import numpy as np
import polars as pl
import pytest
import torch
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import StandardScaler
from torch import nn

import har_al
from har_al.active import PreparedPool
from har_al.learners import CNN, ScikitLearn
from har_al.learners.trainer import seeded
from har_al.representations import FrozenEncoder

MINE = """
from torch import nn

class Net(nn.Module):
    def __init__(self, n_channels, width=8):
        super().__init__()
        self.layers = nn.Sequential(nn.Conv1d(n_channels, width, 5), nn.BatchNorm1d(width), nn.Dropout(), nn.ReLU())

    def forward(self, windows):
        return self.layers(windows).mean(dim=2)
"""


@pytest.fixture
def network():
    with seeded(1):
        layers = nn.Conv1d(6, 12, 5, bias=False), nn.BatchNorm1d(12), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten()
        (network := nn.Sequential(*layers))(torch.randn(8, 6, 64))  # BatchNorm gets statistics of its own.
    return network


def embedded(network, windows):
    return network.eval()(torch.from_numpy(windows.signals())).detach().numpy()


def test_it_gives_what_a_scikit_learn_script_gives_on_the_same_embeddings_and_answers(study, network, tmp_path):
    windows, learner = study.windows(), ScikitLearn(LogisticRegression(max_iter=1000, tol=1e-8))
    recipe = har_al.Recipe(representation=FrozenEncoder(network), learner=learner, labeller=None)
    labels, ids = study.labels.on(windows, study.classes).majority, np.arange(0, len(windows), 7)
    ids = ids[labels[ids] >= 0]
    loop = har_al.ActiveLoop(windows, study.classes, tmp_path, recipe)
    loop.tell(ids, [study.classes[at] for at in labels[ids]])
    loop.save()
    assert network.training

    points = StandardScaler().fit_transform(embedded(network, windows))
    expected = LogisticRegression(max_iter=1000, tol=1e-8).fit(points[ids], labels[ids]).predict_proba(points)
    assert har_al.Model.load(tmp_path).probabilities(windows).numpy() == pytest.approx(expected, abs=0.01)


def test_other_weights_are_not_taken_from_the_cache_and_centring_keeps_proportions(study, network):
    windows = study.windows()
    for _ in range(2):
        recipe = har_al.Recipe(representation=FrozenEncoder(network, scaling="centre"))
        points = (raw := embedded(network, windows)) - raw.mean(axis=0)
        expected = points / np.sqrt((points**2).sum(axis=1).mean())
        assert PreparedPool.fit(windows, recipe).represented.inputs.numpy() == pytest.approx(expected, abs=1e-4)
        nn.init.normal_(network[0].weight)


@pytest.mark.parametrize("parts", ["", "--preset forest", "--learner MLP --learner.steps 5 --query BALD"])
def test_a_config_names_a_plain_module_whose_weights_the_model_keeps(cli, tables, own_module, no_report, parts):
    own_module(MINE)
    exec(MINE, names := {})
    torch.save((state := names["Net"](6, 16).state_dict()), "net.pt")
    encoder = "{encoder: {class_path: mine.Net, init_args: {width: 16}}, weights: net.pt}"
    Path("frozen.yaml").write_text(f"representation: {{class_path: FrozenEncoder, init_args: {encoder}}}")
    words = "run --config frozen.yaml --budget 8 --reference-limit 0 --out out", parts, "--data", tables
    cli.succeeds(*words)
    assert "had finished" in cli.succeeds(*words).err
    torch.save(names["Net"](6, 16).state_dict(), "net.pt")
    assert "the content of weights has changed" in cli.refuses(*words, "--budget 10")
    assert "which would stay random" in cli.refuses(*words, "--out narrow --representation.encoder.width 8")
    Path("net.pt").unlink()
    assert "--trust mine.Net" in cli.refuses("evaluate out", tables, "--out scores")
    cli.succeeds("evaluate out", tables, "--split holdout --out scores --trust mine.Net")
    assert pl.read_csv("scores/scores.csv")["accuracy"].item() == pl.read_csv("out/curve.csv")["accuracy"][-1]
    stored = torch.load("out/model.ckpt", weights_only=True)["embedder"]["state"]
    assert all(stored[f"features.network.{name}"].equal(value) for name, value in state.items())


class Forgetful(nn.Module):
    def __init__(self, power=1):
        super().__init__()
        self.exponent = power

    def forward(self, windows):
        return windows.mean(dim=2) ** self.exponent


def test_what_would_silently_be_another_experiment_is_refused(study, network):
    with pytest.raises(har_al.InputError, match="CNN reads raw windows, so it would ignore FrozenEncoder"):
        har_al.Recipe(representation=FrozenEncoder(network), learner=CNN())
    with pytest.raises(har_al.InputError, match=r"can't be made again .*functools.partial"):
        FrozenEncoder(Forgetful(power=2))
    network[1].register_buffer("offset", torch.ones(1), persistent=False)
    with pytest.raises(har_al.InputError, match="differs from a new one"):
        FrozenEncoder(network)
    with pytest.raises(har_al.InputError, match="must give one row for each window"):
        FrozenEncoder(nn.Identity()).fit(study.windows(), har_al.Recipe().trainer)
    with pytest.raises(har_al.InputError, match="gives NaN"):
        FrozenEncoder({"class_path": Forgetful, "init_args": {"power": 0.5}}).fit(
            study.windows(), har_al.Recipe().trainer
        )
