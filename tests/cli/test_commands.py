import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import polars as pl
import pytest
import torch
import yaml

from har_al import Model
from har_al.cli.entry import COMMANDS
from har_al.datasets import loading
from har_al.datasets.public import watch
from har_al.experiments.settings import PretrainSettings, RunSettings
from har_al.parts import describe
from har_al.settings.loading import from_flags, presets

QUICK = "--representation Features --budget 7"
MINE = """
import torch
from har_al.learners import Classifier, Learner
from har_al.queries import Scorer

class Latest(Scorer):
    def __init__(self, sign: int = -1):
        self.sign = sign

    def score(self, pool):
        return self.sign * pool.candidates.float()

class Centres(Classifier):
    def __init__(self, centres):
        super().__init__()
        self.centres = centres

    def forward(self, inputs):
        return (-torch.cdist(inputs, self.centres.to(inputs.device))).softmax(dim=1)

class NearestCentre(Learner):
    def fit(self, data, trainer, start=None):
        ids, labels, _ = data.examples()
        members = torch.nn.functional.one_hot(labels, data.n_classes).T.float()
        return Centres(members @ data.inputs[ids] / members.sum(dim=1, keepdim=True).clamp(min=1))
"""


def shortened(value):
    """Settings with every training cut to a moment."""
    if isinstance(value, dict):
        return {key: 2 if key.endswith(("steps", "trees")) and item else shortened(item) for key, item in value.items()}
    return [shortened(item) for item in value] if isinstance(value, list) else value


def write_shortened(kind, *flags):
    settings = describe(from_flags(kind, ["--data", "unset", "--out", "unset", *flags], "har-al"))
    Path("short.yaml").write_text(yaml.safe_dump(shortened(settings)))


def test_help_imports_no_torch():
    code = "import sys, har_al.cli\ntry: har_al.cli.main(['--help'])\nfinally: assert 'torch' not in sys.modules"
    shown = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True).stdout
    assert all(name in shown for name in COMMANDS)


def test_version(cli):
    assert cli.succeeds("--version").out == f"har-al {version('har-al')}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(cli, command):
    assert cli.succeeds(command, "--help").out.startswith(f"usage: har-al {command} ")


def test_help_spells_flags_with_dashes_and_covers_parts(cli):
    assert "--init-from" in cli.succeeds("run --help").out
    assert "--learner.learning-rate" in cli.succeeds("run --learner.help MLP").out


@pytest.mark.parametrize("preset", [name for name in presets() if name != "encoder"])  # That one is for `pretrain`.
def test_every_preset_runs_and_its_model_predicts(cli, tables, preset, no_report):
    write_shortened(RunSettings, "--preset", preset)
    cli.succeeds(
        f"run --preset {preset} --config short.yaml --budget 8 --seeds 0 --reference-limit 1 --out out --data", tables
    )
    assert pl.read_csv("out/curve.csv")["answers"][-1] == 8
    cli.succeeds("predict out", tables, "--out p.csv")
    compared = pl.read_csv("out/labels.csv").join(pl.read_csv("p.csv"), on=["recording", "start"])
    guessed = compared.filter(source="model")
    assert len(compared) == len(pl.read_csv("out/labels.csv")) > 20
    assert guessed["confidence"].to_list() == pytest.approx(guessed["confidence_right"].to_list(), abs=2e-4)


def test_without_its_extra_the_demo_is_simulated_and_says_so(cli, study, monkeypatch, tmp_path):
    monkeypatch.setattr(watch, "available", lambda: False)
    monkeypatch.setitem(loading.BUILT_IN, "simulated", lambda: study)
    _, out, err = cli.succeeds("demo --representation Features --batch 50")
    assert "runs on simulated data" in err
    curve = pl.read_csv("runs/demo/curve.csv")
    assert ",".join(curve.columns[:9]) == "fold,seed,round,answers,accuracy,macro_f1,auto_share,auto_accuracy,seconds"
    assert curve.columns[9:] == ["timeline_accuracy", "timeline_macro_f1", "misallocated", "bout_ratio"]
    assert f"{curve['bout_ratio'][-1]:.2f} times the true bouts" in out
    rows = [line.split()[:2] for line in out.splitlines()]
    for answers in (30, 50, 100):
        assert [str(answers), f"{curve.filter(answers=answers)['accuracy'].item():.1%}"] in rows
    assert out.endswith("Report: runs/demo/report.html\n")
    written = {path.name for path in (tmp_path / "runs" / "demo").iterdir()}
    assert written >= {"curve.csv", "labels.csv", "model.ckpt", "report.html", "config.yaml"}


@pytest.mark.skipif(not watch.available(), reason="needs the demo extra")
def test_with_its_extra_the_demo_is_on_real_recordings(cli, monkeypatch, no_report):
    whole = watch.load()
    few = whole.subset(one for one in whole.recordings if one.person in whole.people[:2])
    monkeypatch.setitem(loading.BUILT_IN, "watch", lambda: few)
    assert whole.note in cli.succeeds("demo --out out", QUICK).out


def test_pretrain_then_fine_tune_frozen(cli, tables, no_report):
    write_shortened(PretrainSettings)
    said = cli.succeeds("pretrain --config short.yaml --channels acc --window 2 --out pre --data", tables).out
    assert said == "Model: pre/model.ckpt\n"
    assert "only pretrained" in cli.refuses("predict pre", tables, "--out p.csv")
    tuning = "--init-from pre --learner CNN --learner.steps 2 --learner.freeze true --labeller null"
    cli.succeeds("train --out tuned --data", tables, tuning)
    tuned = Model.load("tuned")
    assert (tuned.channels, tuned.length) == (("acc_x", "acc_y", "acc_z"), 50)
    body = tuned.classifier.body
    (encoder,) = (part for part in Model.load("pre").embedder.modules() if isinstance(part, type(body)))
    torch.testing.assert_close(body.state_dict(), encoder.state_dict(), atol=0, rtol=0)
    assert "but the data has gyro_x" in cli.refuses("train --channels gyro --out other --data", tables, tuning)


def test_a_users_own_classes_by_import_path(cli, tables, own_module, no_report):
    own_module(MINE)
    own = "--query mine.Latest --query.sign 1 --learner mine.NearestCentre --start cold --labeller null"
    cli.succeeds("run --out out --open-set false --data", tables, QUICK, own)
    labels = pl.read_csv("out/labels.csv")
    assert (labels["source"] == "simulated").arg_true().to_list() == [*range(177, 184)]
    assert cli.refuses("predict out", tables, "--out p.csv").endswith("add --trust mine.Centres")
    cli.succeeds("predict out", tables, "--out p.csv --trust mine.Centres")
    assert pl.read_csv("p.csv")["confidence"][:177].to_list() == pytest.approx(labels["confidence"][:177], abs=2e-4)
    cli.succeeds("run --config out/config.yaml --budget 8 --out out")


def test_report_compares_runs(cli, tables, no_report):
    cli.succeeds("run --out asked --data", tables, QUICK)
    cli.succeeds("train --out told --representation Features --split holdout --data", tables)
    assert cli.succeeds("report asked told").out == "Report: report.html\n"
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(f"{pl.read_csv(f'{run}/curve.csv')['accuracy'][-1]:.1%}" in page for run in ("asked", "told"))
    assert "has not finished" not in page


def test_an_interrupt_says_how_to_go_on(cli, tables, monkeypatch):
    def press(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr("har_al.ActiveLoop.ask", press)
    status, _, err = cli("run --out out --data", tables, QUICK)
    assert (status, err.splitlines()[-1]) == (130, "har-al: interrupted. The same command carries on from here.")
