import os
import threading

import filelock
import psutil
import pytest
import torch
from torch import distributed

from har_al.distributed import process_group
from har_al.distributed.launch import launcher
from har_al.distributed.pickling import dumps
from har_al.experiments.settings import RunSettings
from har_al.learners import TrainerSettings
from har_al.results import read_curve
from har_al.settings.loading import from_flags

PICKY = """
from torch import distributed

from har_al.errors import require
from har_al.learners import MLP, Perceptron


class Body(Perceptron):
    def forward(self, features):
        require(not (self.training and distributed.get_rank() == 1), "Rank 1 objects.")
        return super().forward(features)


class Picky(MLP):
    def _new_body(self, inputs):
        return Body(inputs.shape[1], self.widths, self.dropout)
"""

STEP = {
    "PROCID": "5",
    "LOCALID": "1",
    "NTASKS": "8",
    "STEP_NUM_TASKS": "8",
    "STEP_NUM_NODES": "2",
    "JOB_ID": "70",
    "STEP_ID": "0",
}
SRUN = {f"SLURM_{name}": value for name, value in STEP.items()} | {"SLURM_STEP_NODELIST": "gpu[07-08]"}
MASTER = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": "9"}
TORCHRUN = {"TORCHELASTIC_RUN_ID": "x", "RANK": "3", "LOCAL_RANK": "1", "WORLD_SIZE": "4", "GROUP_WORLD_SIZE": "2"}


@pytest.fixture
def environment(monkeypatch):
    """Set these variables and no others. Nothing here connects to what they name."""
    return lambda variables: monkeypatch.setattr(os, "environ", variables)


@pytest.mark.parametrize(
    ("variables", "place"),
    [
        (SRUN, (5, 1, 8, "gpu07", 15070)),
        (SRUN | {"SLURM_STEP_ID": "1", "SLURM_STEP_NUM_NODES": "1"}, (5, 1, 8, "127.0.0.1", 15171)),
        (SRUN | MASTER, (5, 1, 8, "127.0.0.1", 9)),
        (SRUN | MASTER | TORCHRUN, (3, 1, 4, "127.0.0.1", 9)),
        (MASTER | {"NODE_RANK": "1"}, (1, 0, 2, "127.0.0.1", 9)),
        ({}, None),
        ({"SLURM_NTASKS": "2", "SLURM_PROCID": "0"}, None),  # A batch script without srun.
        (SRUN | {"SLURM_NTASKS": "1", "SLURM_STEP_NUM_TASKS": "1"}, None),
        (SRUN | {"SLURM_PTY_PORT": "1"}, None),  # A shell on one of several tasks.
    ],
)
def test_a_launcher_tells_a_process_its_place(environment, variables, place):
    environment(variables)
    found = launcher(nodes=2)
    ranks = found and (found.global_rank(), found.local_rank(), found.world_size())
    assert (found and (*ranks, found.main_address, found.main_port)) == place


def test_one_device_is_a_world_of_its_own_among_other_tasks(environment):
    environment(SRUN)
    assert TrainerSettings("cpu").lead(distributed.is_initialized) is False


def test_tasks_that_collide_in_one_folder_are_told_how_to_share_it(cli, tables, monkeypatch):
    for name, value in SRUN.items():
        monkeypatch.setenv(name, value)
    with filelock.FileLock("out/.lock"):
        assert "--trainer.devices" in cli.refuses("run --out out --data", tables)


@pytest.mark.parametrize(("word", "devices"), [("auto", "auto"), ("-1", -1), ("[0,2]", [0, 2]), ("4", 4)])
def test_devices_are_written_as_for_lightning(word, devices):
    flags = ["--data", "d", "--out", "o", "--trainer.devices", word, "--trainer.num-nodes", "2"]
    assert from_flags(RunSettings, flags, "har-al run").trainer == TrainerSettings(devices=devices, num_nodes=2)


@pytest.mark.skipif(torch.cuda.device_count() < 2, reason="needs two CUDA GPUs")
@pytest.mark.usefixtures("no_report")
def test_two_gpus_share_a_run(cli, tables, tmp_path):
    cli.succeeds("run --out out --preset cnn --learner.steps 5 --budget 12 --trainer.devices 2 --data", tables)
    assert read_curve(tmp_path / "out")[-1].answers == 12


def test_several_nodes_need_a_launcher(cli, tables):
    assert "srun or torchrun" in cli.refuses("run --out out --trainer.num_nodes 2 --data", tables)


def test_bad_input_on_another_rank_in_mid_step_is_one_message_and_leaves_nothing(cli, tables, own_module, tmp_path):
    own_module(PICKY)
    before = set(psutil.Process().children())
    flags = "run --out out --preset mlp --learner mine.Picky --trainer.accelerator cpu --trainer.devices 2 --data"
    assert cli.refuses(flags, tables) == "Rank 1 objects."
    assert set(psutil.Process().children()) <= before
    assert not distributed.is_initialized()
    assert not (tmp_path / "out" / "config.yaml").exists()


def test_a_rank_that_waits_for_a_failed_one_ends_with_the_cause(monkeypatch, capsys):
    """Under NCCL no closed connection frees it. Its heartbeat then calls this, as here without any process."""
    group, ended = object.__new__(process_group.ProcessGroup), []
    group._store, group._is_free = distributed.HashStore(), threading.Event()
    group._store.set("failure", dumps(ZeroDivisionError("in my layer")))
    monkeypatch.setattr(process_group, "PATIENCE", 0.01)
    monkeypatch.setattr(os, "_exit", ended.append)
    group._end_unless_freed()
    assert ended == [1]
    assert "ZeroDivisionError('in my layer')" in capsys.readouterr().err
