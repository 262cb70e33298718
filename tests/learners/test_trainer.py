import signal
from unittest.mock import Mock

import pytest
import torch
from lightning import LightningDataModule, LightningModule

from har_al.errors import InputError
from har_al.learners import TrainerSettings
from har_al.learners.data import random_batches
from har_al.learners.logs import FitLog, logging_to
from har_al.learners.trainer import one_cycle, seeded


class Spy(LightningModule):
    """Notes each step's number, learning rate and optimiser state."""

    def __init__(self, each_step=lambda: None):
        super().__init__()
        self.layer, self.steps, self.each_step = torch.nn.Linear(1, 1), [], each_step

    def training_step(self, batch):
        (optimizer,) = self.trainer.optimizers
        self.steps.append((self.global_step, optimizer.param_groups[0]["lr"], len(optimizer.state)))
        self.each_step()
        return self.layer(batch).sum()

    def configure_optimizers(self):
        return one_cycle(self, learning_rate=0.1, weight_decay=0)


def fit(module, trainer=TrainerSettings("cpu")):
    trainer.fit(module, random_batches(lambda: torch.ones(2, 1), steps=5))


def test_a_second_fit_starts_from_step_zero_with_a_new_optimiser():
    spy, trainer = Spy(), TrainerSettings("cpu")
    fit(spy, trainer)
    fit(spy, trainer)
    assert [(step, state) for step, _, state in spy.steps[:5]] == [(0, 0), (1, 2), (2, 2), (3, 2), (4, 2)]
    assert spy.steps[5:] == spy.steps[:5]


def test_a_fit_is_silent_and_leaves_no_files(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    fit(Spy())
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_a_fit_stays_alone_within_a_slurm_job(monkeypatch):
    for name, value in {"NTASKS": "4", "PROCID": "2", "JOB_NAME": "sweep", "NTASKS_PER_NODE": "4"}.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    fit(spy := Spy())
    assert len(spy.steps) == 5


def test_ctrl_c_stays_a_keyboard_interrupt():
    def press():
        raise KeyboardInterrupt

    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        fit(Spy(press))
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_job_that_is_told_to_end_does_not_pass_for_a_success():
    def terminate():
        spy.trainer._signal_connector._sigterm_notifier_fn(signal.SIGTERM, None)

    with pytest.raises(SystemExit, match="143"):
        fit(spy := Spy(terminate))


@pytest.mark.parametrize(
    ("has_gpu", "settings", "device"),
    [
        (False, {}, "cpu"),
        (True, {}, "cuda:0"),
        (True, {"devices": [2]}, "cuda:2"),
        (True, {"accelerator": "cpu"}, "cpu"),
        (False, {"devices": "auto"}, "cpu"),
    ],
)
def test_a_gpu_is_used_where_there_is_one(monkeypatch, has_gpu, settings, device):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: has_gpu)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3 * has_gpu)
    assert TrainerSettings(**settings).device == torch.device(device)


@pytest.mark.parametrize(("devices", "count"), [(2, 2), ([0, 2], 2), ("auto", 3), (-1, 3)])
def test_there_is_a_process_for_each_gpu_of_each_node(monkeypatch, devices, count):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    assert TrainerSettings(devices=devices, num_nodes=2).processes == 2 * count


@pytest.mark.parametrize(
    ("gpus", "settings", "message"),
    [
        (0, {"accelerator": "gpu"}, "no CUDA GPU"),
        (1, {"devices": [1]}, "finds 1 GPU"),
        (0, {"devices": 2}, "trainer.lead"),
        (0, {"devices": 0}, "a count above 0"),
        (2, {"devices": [1, 1]}, "different indices"),
        (0, {"num_nodes": 0}, "num_nodes must be above 0"),
    ],
)
def test_a_device_that_cant_be_had_is_refused(monkeypatch, gpus, settings, message):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: gpus > 0)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: gpus)
    with pytest.raises(InputError, match=message):
        fit(Spy(), TrainerSettings(**settings))


def test_seeding_leaves_the_callers_randomness_alone():
    before = torch.get_rng_state()
    with seeded(1):
        drawn = torch.rand(3)
    assert drawn.equal(torch.rand(3, generator=torch.Generator().manual_seed(1)))
    assert torch.get_rng_state().equal(before)


def switches():
    strict = not torch.is_deterministic_algorithms_warn_only_enabled()
    return torch.are_deterministic_algorithms_enabled() and (strict or "warn"), torch.backends.cudnn.benchmark


@pytest.mark.parametrize(
    ("has_gpu", "settings", "expected"),
    [
        (False, {}, (False, False)),
        (True, {}, ("warn", False)),
        (True, {"deterministic": True, "benchmark": True}, (True, False)),
        (True, {"deterministic": False}, (False, True)),
        (True, {"deterministic": False, "benchmark": False}, (False, False)),
        (True, {"benchmark": True}, (False, True)),
    ],
)
def test_repeatable_or_fast_holds_for_fits_and_rounds_and_ends_with_the_work(monkeypatch, has_gpu, settings, expected):
    only_here = Mock(wraps=torch, cuda=Mock(is_available=lambda: has_gpu), backends=torch.backends)
    monkeypatch.setattr("har_al.learners.determinism.torch", only_here)
    trainer, seen = TrainerSettings("cpu", **settings), []

    def work():
        fit(Spy(lambda: seen.append(switches())), trainer)
        with seeded(0):
            return switches()

    assert trainer.lead(work) == (expected[0], False)
    assert set(seen) == {expected}
    assert switches() == (False, False)


def test_an_operation_that_cant_repeat_is_named():
    spy = Spy(lambda: torch.zeros(2).put_(torch.tensor([0]), torch.ones(1)))
    with pytest.raises(InputError, match=r"no repeatable form of put_\. Set it to warn"):
        fit(spy, TrainerSettings("cpu", deterministic=True))


@pytest.mark.parametrize(("card", "mend"), [((7, 0), "whl/cu126"), ((6, 0), "whl/cu126"), ((12, 0), "get-started")])
def test_a_card_without_kernels_is_refused_before_the_work(monkeypatch, card, mend):
    answers = {"is_available": True, "device_count": 1, "get_device_capability": card, "get_device_name": "Card"}
    for name, answer in (answers | {"get_arch_list": ["sm_75", "sm_80", "sm_86", "sm_90", "sm_100"]}).items():
        monkeypatch.setattr(torch.cuda, name, Mock(return_value=answer))
    with pytest.raises(InputError, match=f"no kernels for the Card.*{mend}.*accelerator cpu"):
        TrainerSettings().lead(pytest.fail)


def test_a_datamodule_of_ones_own_is_set_up_and_needs_no_length(tmp_path):
    class Lazy(LightningDataModule):
        def setup(self, stage):
            self.count = 3

        def train_dataloader(self):
            return (torch.ones(2, 1) for _ in range(self.count))

    spy = Spy()
    spy.configure_optimizers = lambda: torch.optim.SGD(spy.parameters())
    with logging_to(FitLog(folder=tmp_path)):
        TrainerSettings("cpu").fit(spy, Lazy())
    assert len(spy.steps) == 3
