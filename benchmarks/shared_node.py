"""How a CNN's training slows beside another job, with threads that sleep when idle and with PyTorch's, which spin.

python -m benchmarks.shared_node

The fit has a thread for each core, and the other job keeps every core busy. Run it on an idle machine.
"""

import os
import subprocess
import sys
from contextlib import ExitStack

from benchmarks.pages import markdown
from har_al.jobs.launcher import cores

FIT = """
import {first}, time, torch
from har_al.learners import CNN, Examples, TrainerSettings, TrainingData

data = TrainingData(torch.randn(200, 6, 128), 2)
data.labelled = Examples(torch.arange(200), torch.arange(200) % 2, torch.ones(200))
for steps in (1, 100):
    began = time.perf_counter()
    CNN(steps=steps).fit(data, TrainerSettings("cpu"))
print(time.perf_counter() - began)
"""
FIRST_IMPORT = {"Sleep, as har-al asks": "har_al", "Spin, as when PyTorch is imported first": "torch"}


def seconds(first: str, busy: int) -> float:
    environment = {name: value for name, value in os.environ.items() if not name.endswith(("THREADS", "WAIT_POLICY"))}
    with ExitStack() as stack:
        for _ in range(busy):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill)
        return float(subprocess.check_output([sys.executable, "-c", FIT.format(first=first)], env=environment))


if __name__ == "__main__":
    rows = [[name, *(f"{seconds(first, busy):.1f}" for busy in (0, cores()))] for name, first in FIRST_IMPORT.items()]
    print(markdown(["Idle threads", "Alone, s", "Beside a busy job, s"], rows))
