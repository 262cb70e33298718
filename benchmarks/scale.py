"""Time and memory of the default recipe on large simulated pools, each in a process of its own.

    python -m benchmarks.scale

The files and features stay under --out (about 5 GB), so a second run is quick.

The pools have six channels at 50 Hz, read from Parquet files. Preparation runs from the files to the first questions.
A round is `tell`, two fits, propagation, storing the pseudo-labels and `ask`; the figure is the median of 19 rounds of
five answers. Times are by the clock, with processor time in brackets. Peak memory is the process's resident size, with
PyTorch and mapped pages.
"""

import argparse
import json
import os
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import har_al
from benchmarks.pages import markdown
from benchmarks.reading import apart
from har_al.datasets import simulate
from har_al.files import cache_folder, replacing, write_text
from har_al.signals.channels import unit

WINDOWS_EACH = 10_000
PEOPLE = [10, 100]
ROUNDS, BATCH = 19, 5


def write(folder: Path, people: int) -> None:
    """A labelled table for each person, of `WINDOWS_EACH` default windows."""
    dataset = simulate(people, minutes=(WINDOWS_EACH + 1) * 1.28 / 60)
    for recording in dataset.recordings:
        samples, bouts = recording.segments[0].samples, dataset.labels.table.filter(recording=recording.name)
        table = pl.DataFrame(samples, [f"{name} ({unit(name)})" for name in recording.channels])
        table = table.with_columns(time=np.arange(len(samples)) / recording.rate)
        table = table.join_asof(bouts, left_on="time", right_on="start")
        table = table.with_columns(label=pl.when(pl.col("time") < pl.col("end")).then("label"))
        with replacing(folder / f"{recording.name}.parquet") as scratch:
            table.drop("recording", "start", "end").write_parquet(scratch)


@contextmanager
def timed(times: list[tuple[float, float]]) -> Iterator[None]:
    """Add the block's wall-clock and processor seconds to `times`."""
    wall, processor = time.perf_counter(), time.process_time()
    yield
    times.append((time.perf_counter() - wall, time.process_time() - processor))


def measure(folder: Path) -> dict[str, Any]:
    """Preparation runs from the files to the first questions. A round then tells, fits, propagates and asks."""
    from har_al.experiments.simulated_annotator import SimulatedAnnotator

    preparation: list[tuple[float, float]] = []
    rounds: list[tuple[float, float]] = []
    entries = set(cache_folder().glob("features/*"))
    with tempfile.TemporaryDirectory(dir=folder.parent) as out:
        with timed(preparation):
            dataset = har_al.load(folder)
            windows = dataset.windows()
            truth = dataset.labels.on(windows, dataset.classes)
            annotator = SimulatedAnnotator(truth, dataset.classes)
            loop = har_al.ActiveLoop(windows, dataset.classes, out)
            loop.tell(*annotator.first_examples())
            ids = loop.ask(BATCH)
        for _ in range(ROUNDS):
            with timed(rounds):
                loop.tell(ids, annotator.answer(ids))
                ids = loop.ask(BATCH)
        right = (loop.outcome.best_guess[0].cpu().numpy() == truth.majority)[truth.pure].mean()
    return {
        "windows": len(windows),
        "computed": set(cache_folder().glob("features/*")) != entries,
        "preparation": preparation[0],
        "round": [statistics.median(column) for column in zip(*rounds, strict=True)],
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        "right": right,
    }


def costs(out: Path, sizes: list[int]) -> str:
    """The run that computed a pool's features keeps its row, beside that of the latest run."""
    rows, latest = [], []
    for people in sizes:
        folder = out / f"simulated-{people}"
        if len(list(folder.glob("*.parquet"))) < people:
            apart(write, folder, people)
        os.environ["HAR_AL_CACHE"] = str(out / f"cache-{people}")
        latest.append(now := apart(measure, folder))
        first = out / f"first-{people}.json"
        if now["computed"]:
            write_text(first, json.dumps(now))
        for run in [json.loads(first.read_text()), now] if first.exists() and not now["computed"] else [now]:
            seconds = "{:.0f} ({:.0f})".format(*run["preparation"]), "{:.2f} ({:.2f})".format(*run["round"])
            features = "computed" if run["computed"] else "cached"
            rows.append([f"{run['windows']:,}", features, *seconds, f"{run['peak'] / 1e9:.2f}", f"{run['right']:.1%}"])
    head = ["Windows", "Features", "Preparation, s", "A round, s", "Peak memory, GB", "Labelled right"]
    wall, processor = np.divide(latest[-1]["round"], latest[0]["round"])
    return f"{markdown(head, rows)}\n\nA round takes {wall:.1f} ({processor:.1f}) times as long on the larger pool."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/scale"))
    parser.add_argument("--people", type=int, nargs=2, default=PEOPLE, help=f"Each has {WINDOWS_EACH:,} windows.")
    args = parser.parse_args()

    print(costs(args.out.resolve(), args.people))


if __name__ == "__main__":
    main()
