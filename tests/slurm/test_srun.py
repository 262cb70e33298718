"""One run as two tasks. The private SLURM's network has nothing but loopback, so torchrun is tried there too."""

import json
import sys

import polars as pl
import pytest

SCRIPT = """
import json
import os
import sys
from pathlib import Path

import torch
from torch import distributed

import har_al
from har_al.active import ActiveLoop, Recipe
from har_al.cli import main
from har_al.learners import MLP, TrainerSettings
from har_al.learners.batches import map_rows
from har_al.representations import Features

tables, rank = sys.argv[1], os.environ.get("RANK") or os.environ["SLURM_PROCID"]
os.chdir(rank)  # Whatever a rank writes lands in a folder of its own.
two = TrainerSettings("cpu", devices=2)


def questions():
    recipe = Recipe(representation=Features(), learner=MLP(steps=3), trainer=two)
    loop = ActiveLoop(har_al.load(tables).windows(2.56, 0.5), ["a", "b"], "loop", recipe)
    loop.tell(loop.ask(3), ["a", "b", "a"])
    return loop.ask(5), map_rows(lambda rows: rows + distributed.get_rank(), torch.zeros(3, 1)).flatten().tolist()


asked, scorers = two.lead(questions)
flags = f"run --data {tables} --out out --preset mlp --learner.steps 3 --budget 12 --trainer.accelerator cpu".split()
flags += ["--reference-limit", "2"]
status = main([*flags, "--trainer.devices", "2"])
Path(f"../{rank}.json").write_text(json.dumps({"asked": asked, "scorers": scorers, "status": status}))
sys.exit(main([*flags, "--trainer.devices", "3"]))
"""

SRUN = ["srun", "--ntasks", "2", sys.executable]
TORCHRUN = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1"]


@pytest.mark.parametrize(("launcher", "failing"), [(SRUN, 2), (TORCHRUN, 1)], ids=["srun", "torchrun"])
def test_two_tasks_agree_only_rank_zero_writes_and_a_mismatch_is_refused(
    under_slurm, tables, tmp_path, launcher, failing
):
    for rank in "01":
        (tmp_path / rank).mkdir()
    (tmp_path / "script.py").write_text(SCRIPT)
    ended = under_slurm(*launcher, "script.py", tables, cwd=tmp_path)
    assert (tmp_path / "1.json").exists(), ended.stderr
    first, second = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in "01")
    assert first == second
    assert (len(set(first["asked"])), first["scorers"], first["status"]) == (5, [0, 0, 1], 0)

    answers = pl.read_csv(tmp_path / "0/out/curve.csv")["answers"]
    assert (answers.is_unique().all(), answers[-1]) == (True, 12)
    assert (tmp_path / "0/out/report.html").exists()
    assert not list((tmp_path / "1").iterdir())
    assert ended.stdout.count("Model:") == ended.stderr.count("in the pool") == 1

    assert ended.returncode == failing  # torchrun ends with 1 for any failure.
    assert ended.stderr.count("har-al: error: ") == 1
    assert "2 tasks were started, but trainer.devices is 3" in ended.stderr


OWN_BACKBONE = """
import os

from torch import nn

import har_al
from har_al.learners import Neural, TrainerSettings


class GRU(nn.Module):
    def __init__(self, n_channels, faulty=False):
        super().__init__()
        self.gru, self.faulty = nn.GRU(n_channels, 4, batch_first=True), faulty

    def forward(self, windows):
        if self.training:
            print(f"Task {os.environ['SLURM_PROCID']} trains on {len(windows)} windows.", flush=True)
            1 / (not self.faulty or os.environ["SLURM_PROCID"] == "0")
        return self.gru(windows.mT)[0][:, -1]


for faulty in (False, True):
    learner = Neural({"class_path": GRU, "init_args": {"faulty": faulty}}, steps=2, batch_size=10)
    two = TrainerSettings("cpu", devices=2)
    har_al.train(os.environ["TABLES"], f"out-{faulty}", learner=learner, labeller=None, trainer=two)
"""


def test_a_users_backbone_trains_on_two_tasks_and_a_ranks_error_is_printed(under_slurm, tables, tmp_path, monkeypatch):
    monkeypatch.setenv("TABLES", str(tables))
    (tmp_path / "script.py").write_text(OWN_BACKBONE)
    ended = under_slurm(*SRUN, "script.py", cwd=tmp_path)
    assert (tmp_path / "out-False" / "model.ckpt").exists(), ended.stderr
    assert all(f"Task {rank} trains on 5 windows." in ended.stdout for rank in "01")
    report = ended.stderr.partition("Rank 1 failed:")[2]
    assert ended.returncode == 1
    assert "line 18, in forward" in report
    assert "ZeroDivisionError: division by zero" in report
