"""The examples of docs/how-to/train-networks.md, through the command line."""

from pathlib import Path

import polars as pl
import pytest
import torch
import yaml

import har_al
from docs.tools.examples import code
from har_al.errors import InputError
from har_al.experiments import SimulatedAnnotator
from har_al.experiments.settings import RunSettings
from har_al.learners import MLP, Network, Neural
from har_al.queries import Margin
from har_al.settings.loading import from_flags, from_keywords

MINE, MEAN_TEACHER, OWN_TRAINER = code("how-to/train-networks.md", "python")
(CONFIG,) = code("how-to/train-networks.md", "yaml")

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def mine(own_module, tmp_path, monkeypatch):
    own_module(MINE)
    (tmp_path / "gru.yaml").write_text(CONFIG)
    monkeypatch.syspath_prepend(tmp_path)
    return __import__("mine")


def logged(folder):
    return pl.read_csv(Path(folder, "logs", "version_0", "metrics.csv"))


def test_a_backbone_with_its_optimiser_and_callback_trains_logs_and_predicts(cli, mine, tables):
    flags = "--config gru.yaml --query BALD --learner.steps 3 --budget 7 --out gru --data"
    assert "Fitted in 3 steps" in cli.succeeds("run", flags, tables).out
    rows = logged("gru/trials/fold0-seed0").drop_nulls("train_loss")
    assert (rows["train_step"].to_list(), set(rows["lr"])) == ([3, 6, 9, 12], {0.003})
    assert "had finished" in cli.succeeds("run --config gru/config.yaml --out gru").err
    assert "--trust mine.GRU" in cli.refuses("predict gru", tables, "--out gru.csv")
    cli.succeeds("predict gru", tables, "--out gru.csv --trust mine.GRU")


def test_a_lightning_module_is_a_learner_and_its_own_logs_arrive(cli, mine, tables):
    flags = "--learner mine.Module --learner.module.lr 0.02 --learner.steps 3 --labeller null --budget 7 --out module"
    ending = cli.succeeds("run", flags, "--data", tables)
    rows = logged("module/trials/fold0-seed0")
    assert (rows["my_loss"].count(), rows["train_loss"].count(), rows["lr"].max()) == (2, 2, 0.02)
    device = yaml.safe_load(Path("module/config.yaml").read_text())["provenance"]["device"]
    assert f"Device: {device}." in ending.err
    assert device.startswith("cuda" if torch.cuda.is_available() else "cpu (PyTorch finds no CUDA GPU)")


def test_mean_teacher_gets_unlabelled_windows_and_its_average_learns(own_module, tmp_path, monkeypatch, study):
    own_module(MEAN_TEACHER)
    monkeypatch.syspath_prepend(tmp_path)
    kind, sizes, windows = __import__("mine").MeanTeacher, set(), study.windows()
    step = kind.training_step
    monkeypatch.setattr(
        kind, "training_step", lambda self, batch: sizes.add(tuple(map(len, batch))) or step(self, batch)
    )
    recipe = har_al.Recipe(learner=Neural(module=kind, steps=150, batch_size=16), labeller=None)
    loop, truth = har_al.ActiveLoop(windows, study.classes, recipe=recipe), study.labels.on(windows, study.classes)
    loop.tell(*SimulatedAnnotator(truth, study.classes).first_examples(3))
    assert (loop.outcome.pool.probs.argmax(dim=1).numpy() == truth.majority)[truth.pure].mean() > 0.6  # Of five.
    assert sizes == {(16, 16, 64)}


def test_flags_files_and_python_name_a_class_alike(mine, tmp_path):
    wanted = Neural({"class_path": mine.GRU, "init_args": {"width": 8}}, optimizer="SGD")
    flags = "--data d --out o --learner Neural --learner.backbone mine.GRU --learner.backbone.width 8"
    assert from_flags(RunSettings, [*flags.split(), "--learner.optimizer", "SGD"], "").learner == wanted
    dotted = {
        "learner": "Neural",
        "learner.backbone": mine.GRU,
        "learner.optimizer": "SGD",
        "learner.backbone.width": 8,
    }
    (tmp_path / "dotted.yaml").write_text(yaml.safe_dump(dotted | {"learner.backbone": "mine.GRU"}))
    assert from_keywords(RunSettings, None, tmp_path / "dotted.yaml", data="d", out="o").learner == wanted
    given = {"learner": mine.Module, "trainer": {"callbacks": [mark := mine.Mark()]}}
    settings = from_keywords(RunSettings, None, None, data="d", out="o", **given)
    assert (settings.learner, settings.trainer.callbacks) == (Neural(module="mine.Module"), (mark,))
    assert har_al.Recipe(learner=mine.Module).learner == settings.learner


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_datamodule_serves_a_trainer_of_ones_own(mine, study, monkeypatch):
    monkeypatch.setattr(har_al, "load", lambda name: study)
    exec(OWN_TRAINER, names := {})
    assert len(names["data"].answers.ids) == 40
    assert len(names["confidence"]) == len(names["data"].unasked) == 92 - 40  # One person is left to train on.
    assert names["trainer"].global_step == 5 * 2


def test_pretraining_logs_its_loss_even_when_the_cache_has_the_weights(cli, tables):
    for out in ("first", "second"):
        cli.succeeds(
            "pretrain --representation MaskedReconstruction --representation.steps 40 --out", out, "--data", tables
        )
        before, after = logged(f"{out}/pretraining")["train_loss"]
        assert after < before


def test_a_model_that_cant_be_saved_is_refused_before_training(run, tmp_path):
    class Plain(MLP):
        def fit(self, data, trainer, start=None):
            assert not len(data.examples().ids)
            return Network(torch.nn.Linear(data.inputs.shape[1], 2), data.n_classes, width=2)

    with pytest.raises(InputError, match="can't hold a Linear"):
        run(learner=Plain())
    assert not (tmp_path / "out" / "config.yaml").exists()


def test_a_late_failure_leaves_the_curve_and_the_answers(run, finished):
    class Late(Margin):
        def select(self, pool, n):
            har_al.errors.require(len(pool.answers.ids) < 7, "No more.")
            return super().select(pool, n)

    with pytest.raises(InputError, match="No more"):
        run(query=Late())
    assert (finished("out").curve["answers"].to_list(), len(finished("out").answers())) == ([5, 7], 7)
