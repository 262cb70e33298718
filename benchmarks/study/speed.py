"""The time and memory of `summary` on simulated weeks, beside scikit-digital-health's, each on one thread.

The peer is timed twice: reading and cleaning alone, and with the measures that it shares with `summary`. It labels no
activities. A day is summarised first and not timed, so that numba's compiled code is on disk, as the peer's is.
"""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import har_al
from benchmarks.pages import markdown
from benchmarks.study import peer
from benchmarks.study.week import training_data, write_week

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
_COMMAND = sys.executable, "-m", "har_al"
_PEOPLE = 12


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


def cohort(folder: Path, people: int, hours: int) -> Path:
    """A folder in which each person has the same simulated recording."""
    folder.mkdir()
    write_week(first := folder / "p1.cwa", hours)
    for person in range(2, people + 1):
        (folder / f"p{person}.cwa").hardlink_to(first)
    return folder


def summary(model: str | Path, data: Path, out: Path, workers: int = 1) -> tuple[float, float]:
    return cost(*_COMMAND, "summary", model, data, "--out", out, "--workers", str(workers))


def measure(folder: Path, peer_python: str, weeks: int) -> dict[str, str]:
    model, one, many = train(folder / "model"), cohort(folder / "one", 1, 168), cohort(folder / "many", weeks, 168)
    summary(model, cohort(folder / "day", 1, 24), folder / "untimed")
    costs = {
        "The peer: read, calibrate, find wear": cost(peer_python, peer.__file__, "process", one / "p1.cwa"),
        "`summary`": summary(model, one, folder / "first"),
        "`summary` with `wrist`": summary("wrist", one, folder / "wrist"),
        "The peer, with sleep, intensity and steps": cost(peer_python, peer.__file__, "measures", one / "p1.cwa"),
        "`predict`": cost(*_COMMAND, "predict", model, one, "--out", folder / "labels.csv"),
        f"`summary` of {weeks} weeks": summary(model, many, folder / "all"),
        "The same again, with nothing new": summary(model, many, folder / "all"),
    }
    baseline, _ = next(iter(costs.values()))
    rows = [
        (name, f"{seconds:.0f}", f"{seconds / baseline:.2f}", f"{peak:.2f}") for name, (seconds, peak) in costs.items()
    ]
    head = ["One week, unless said", "Processor seconds", "Times the peer's", "Peak GB"]
    return {"summary-speed": markdown(head, rows)}


def measure_workers(folder: Path) -> dict[str, str]:
    """Time a cohort of simulated days by the clock, with one worker and with two. It needs two idle cores."""
    data, seconds = cohort(folder / "cohort", _PEOPLE, 24), {}
    summary("wrist", data / "p1.cwa", folder / "untimed")
    for workers in (1, 2):
        start = time.perf_counter()
        summary("wrist", data, folder / str(workers), workers)
        seconds[workers] = time.perf_counter() - start
    if len({(folder / str(workers) / "days.csv").read_bytes() for workers in seconds}) > 1:
        raise RuntimeError("The number of workers changed days.csv.")
    rows = [(workers, f"{taken:.0f}", f"{seconds[1] / taken:.2f}") for workers, taken in seconds.items()]
    return {"summary-workers": markdown(["Workers", f"Seconds for {_PEOPLE} days", "Speed-up"], rows)}
