"""How long a person waits for the next question, while the model retrains on a week of samples at 100 Hz.

    python -m benchmarks.annotate [--days 7] [--answers 300]

The data is simulated. The real command is served, and a script sends what the page sends, with the proposed
stretches. The server is then killed, and the same command is timed by the clock until it has given a question with its
signals, and stored the answer.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import polars as pl
import psutil

from benchmarks.pages import markdown
from har_al.datasets import simulate

RATE, DAY = 100, 86_400
PAUSE = 0.25
"""Seconds between a question and its answer: faster than anybody, so that retraining never rests."""


def write_days(folder: Path, days: int) -> pl.DataFrame:
    """A file of three axes for each day. Returns their labels."""
    folder.mkdir()
    labels = []
    for day in range(days):
        dataset = simulate(people=1, minutes=DAY / 60, rate=RATE, seed=day)
        samples = dataset.recordings[0].segments[0].samples[:, :3]
        table = pl.DataFrame(samples, [f"acc_{axis} (g)" for axis in "xyz"], orient="row")
        table.with_columns(time=np.arange(len(samples)) / RATE).write_parquet(folder / f"day{day}.parquet")
        labels.append(dataset.labels.table.with_columns(recording=pl.lit(f"day{day}")))
    return pl.concat(labels)


def sit(client: httpx.Client, labels: pl.DataFrame, answers: int) -> dict[str, Any]:
    def post(path: str, **body: Any) -> Any:
        return client.post(path, json=body).raise_for_status().json()

    def get(path: str, **query: Any) -> Any:
        return client.get(path, params=query).raise_for_status().json()

    began = time.perf_counter()
    while get("state", wait=60)["preparing"]:
        time.sleep(0.5)
    prepared, waits, busy, fits = time.perf_counter() - began, [], [], set()
    question = post("question")
    for _ in range(answers):
        name, start, end = (question[key] for key in ("recording", "start", "end"))
        for path in ("signals", "timeline"):
            get(path, recording=name, start=start - 10, end=end + 10)
        get("timeline", recording=name, start=0, end=DAY)
        get("day", recording=name, start=start, end=end)
        get("examples")
        get("answers")
        time.sleep(PAUSE)
        truth = labels.filter(pl.col("start") <= start + 1.28, pl.col("end") > start + 1.28, recording=name)["label"]
        answer = {"id": uuid.uuid4().hex, "recording": name, "label": truth.first()} | question["stretch"]
        before, began = get("state"), time.perf_counter()
        question = post("answer", **answer, then_ask=True)["question"]
        waits.append(1000 * (time.perf_counter() - began))
        busy.append(before["fitted"] < before["revision"])
        fits.add(before["fitted"])
        assert not before["failure"], before["failure"]
    during = np.array(waits)[busy] if any(busy) else np.array([np.nan])
    return {
        "Windows": f"{get('study')['windows']:,}",
        "Preparation, s": f"{prepared:.0f}",
        "Answers": answers,
        "Refits": len(fits) - 1,
        "Answers during one": sum(busy),
        "Their wait: median, ms": f"{np.median(during):.0f}",
        "95%, ms": f"{np.percentile(during, 95):.0f}",
        "Longest, ms": f"{during.max():.0f}",
        "Load": f"{psutil.getloadavg()[0]:.1f}",
    }


@contextmanager
def served(command: list[Any], cache: Path) -> Iterator[httpx.Client]:
    environment = os.environ | {"HAR_AL_CACHE": str(cache)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            origin, token = server.stdout.readline().split()[1].split("/?token=")
            signed = {"Authorization": f"Bearer {token}"}
            with httpx.Client(base_url=f"{origin}/api", headers=signed, timeout=600, trust_env=False) as client:
                yield client
        finally:
            server.kill()


def reopening_seconds(command: list[Any], cache: Path) -> float:
    began = time.perf_counter()
    with served(command, cache) as client:
        while client.get("state").json()["preparing"]:
            time.sleep(0.1)
        client.get("study").raise_for_status()
        question = client.post("question").json()
        assert question["signals"]
        answer = {"id": uuid.uuid4().hex, "recording": question["recording"], "label": None} | question["stretch"]
        client.post("answer", json=answer).raise_for_status()
        return time.perf_counter() - began


def measure(scratch: Path, days: int, answers: int) -> dict[str, Any]:
    labels = write_days(scratch / "days", days)
    flags = ["--data", scratch / "days", "--out", scratch / "out", "--classes", *labels["label"].unique().sort()]
    command = [sys.executable, "-m", "har_al", "annotate", "--port", "0", *flags]
    with served(command, scratch / "cache") as client:
        figures = sit(client, labels, answers)
    reopenings = [reopening_seconds(command, scratch / "cache") for _ in range(3)]
    return figures | {"Reopening, s": ", ".join(f"{seconds:.1f}" for seconds in reopenings)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--answers", type=int, default=300)
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        figures = measure(Path(scratch), settings.days, settings.answers)
    print(markdown(list(figures), [list(figures.values())]))


if __name__ == "__main__":
    main()
