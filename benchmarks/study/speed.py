"""The time and memory of `summary` on simulated weeks, beside scikit-digital-health's, each on one thread."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import har_al
from benchmarks.pages import markdown
from benchmarks.study import peer
from benchmarks.study.week import training_data, write_week

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")


def cost(*command: str | Path) -> tuple[float, float]:
    """The processor seconds of a command, from its start, and its peak memory in GB."""
    process = subprocess.Popen(command, env=os.environ | _ONE_THREAD, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def train(folder: Path) -> Path:
    """A checkpoint of the default recipe, for calibrated acceleration at 100 Hz."""
    data = training_data()
    data = replace(data, recordings=tuple(replace(one, calibrated=True) for one in data.recordings))
    windows = har_al.load(data, channels=["acc"]).windows()
    majority, pure = data.labels.on(windows, data.classes)
    loop, ids = har_al.ActiveLoop(windows, data.classes, folder), np.flatnonzero(pure)[::20]
    loop.tell(ids, [data.classes[label] for label in majority[ids]])
    loop.save()
    return folder / "model.ckpt"


def measure(folder: Path, peer_python: str, weeks: int) -> dict[str, str]:
    model, one, many = train(folder / "model"), folder / "one", folder / "many"
    one.mkdir()
    many.mkdir()
    write_week(week := one / "p1.cwa")
    for person in range(weeks):
        (many / f"p{person + 1}.cwa").hardlink_to(week)
    command = sys.executable, "-m", "har_al"
    costs = {
        "scikit-digital-health: read, calibrate, find wear": cost(peer_python, peer.__file__, "process", week),
        "`summary`": cost(*command, "summary", model, one, "--out", folder / "first"),
        "`predict`": cost(*command, "predict", model, one, "--out", folder / "labels.csv"),
        f"`summary` of {weeks} weeks": cost(
            *command, "summary", model, many, "--out", folder / "all", "--workers", "1"
        ),
        "The same again, with nothing new": cost(*command, "summary", model, many, "--out", folder / "all"),
    }
    baseline, _ = next(iter(costs.values()))
    rows = [
        (name, f"{seconds:.0f}", f"{seconds / baseline:.2f}", f"{peak:.2f}") for name, (seconds, peak) in costs.items()
    ]
    head = ["One week, unless said", "Processor seconds", "Times the peer's", "Peak GB"]
    return {"summary-speed": markdown(head, rows)}
