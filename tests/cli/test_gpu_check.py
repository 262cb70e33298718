import itertools

import torch

from har_al.experiments.gpu_check import GpuCheck, compare
from har_al.learners import TrainerSettings


def test_without_a_gpu_it_says_so(cli, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    assert "finds no CUDA GPU" in cli.refuses("check-gpu")


def test_the_cpu_agrees_with_itself(cli):
    lines = cli.succeeds("check-gpu --without-gpu --minutes 1 --only neighbours").out.splitlines()
    assert [line.split()[-1] for line in lines[2:]] == ["ok"] * 3 + ["passed."]


def test_a_difference_and_an_error_are_findings():
    counter, cpu = itertools.count(1), TrainerSettings("cpu")
    assert "differs" in compare(GpuCheck("drift", lambda _: torch.tensor(float(next(counter))), 0.1), cpu).problem
    assert compare(GpuCheck("broken", lambda _: 1 / 0, 0.1), cpu).problem.startswith("ZeroDivisionError")
