"""Time and memory for reading days of samples at 100 Hz, against a bare `polars.read_csv`.

    python -m benchmarks.reading [--hours 24] [--days 10]

The data is simulated. Each measurement has a process of its own. The default sizes fill the manual's tables.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from benchmarks.pages import markdown
from har_al.datasets import load

RATE = 100
LAYOUTS = {
    "Dates and times, 3 axes": {"axes": 3, "dated": True, "drift": 0.0},
    "Dates and times, 6 axes, a clock 1.2% slow": {"axes": 6, "dated": True, "drift": 0.012},
    "Seconds, 3 axes": {"axes": 3, "dated": False, "drift": 0.0},
}


def write(path: Path, hours: float, axes: int, dated: bool, drift: float) -> None:
    """Walking, with noise. With a drift the header is OMGUI's, so that the samples are brought back to 100 Hz."""
    names = [f"{sensor}-{axis} ({unit})" for sensor, unit in (("Accel", "g"), ("Gyro", "d/s")) for axis in "XYZ"][:axes]
    names = names if drift else [f"acc_{axis}" for axis in "xyz"]
    count, rng = round(hours * 3600 * RATE), np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, count, 10**6):
            seconds = np.arange(start, min(count, start + 10**6)) * (1 + drift) / RATE
            values = 0.3 * np.sin(12 * seconds[:, None] + np.arange(axes)) + rng.normal(0, 0.05, (len(seconds), axes))
            values[:, 2] += 1
            times = np.datetime64("2024-01-01", "ms") + (1000 * seconds).round().astype(int) if dated else seconds
            rows = pl.DataFrame(values, names).insert_column(0, pl.Series("Time", times))
            rows.write_csv(file, include_header=not start, float_precision=4, datetime_format="%Y-%m-%d %H:%M:%S%.3f")


def bare(path: Path) -> float:
    return timed(lambda: pl.read_csv(path, try_parse_dates=True))


def with_format(path: Path) -> float:
    """Polars is quicker when it is told how the times are written."""
    return timed(lambda: pl.read_csv(path)["Time"].str.to_datetime("%Y-%m-%d %H:%M:%S%.3f", cache=False))


def ours(path: Path) -> float:
    return timed(lambda: load(path, calibrate=False))


def to_features(folder: Path) -> tuple[float, float, float]:
    """Seconds, peak megabytes with PyTorch included, and the features' own megabytes."""
    from har_al.features import Rich, extract

    start = time.process_time()
    features = extract(Rich(), load(folder).windows(), cache=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.process_time() - start, peak / 1e6, features.nbytes / 1e6


def timed(work: Callable[[], object]) -> float:
    """Processor time, which other work on the machine disturbs least."""
    start = time.process_time()
    work()
    return time.process_time() - start


def apart(function: Callable[..., Any], *arguments: object, **settings: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments, **settings).result()


def measure(scratch: Path, hours: float, days: int) -> dict[str, str]:
    speeds, sizes = [], []
    for at, (name, layout) in enumerate(LAYOUTS.items()):
        path = scratch / "day.csv"
        apart(write, path, hours, **layout)
        peer, own = apart(bare, path), apart(ours, path)
        told = f"{apart(with_format, path):.1f}" if layout["dated"] else ""
        speeds.append(
            [name, f"{path.stat().st_size / 1e6:.0f}", f"{peer:.1f}", told, f"{own:.1f}", f"{own / peer:.2f}"]
        )
        for count in ((1, days), (1,), ())[at]:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                for day in range(count):
                    Path(folder, f"day{day}.csv").hardlink_to(path)
                sizes.append([name, count, *(f"{figure:,.0f}" for figure in apart(to_features, Path(folder)))])
        path.unlink()
    return {
        "reading-speed": markdown(["A day", "MB", "polars, s", "told the format, s", "har-al, s", "Ratio"], speeds),
        "reading-memory": markdown(["Files", "Days", "Seconds", "Peak memory, MB", "Features, MB"], sizes),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="In each file.")
    parser.add_argument("--days", type=int, default=10, help="How many files.")
    settings = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tables = measure(Path(scratch), settings.hours, settings.days)
    print(*tables.values(), sep="\n\n")


if __name__ == "__main__":
    main()
