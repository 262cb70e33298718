"""How a sweep's time by the clock falls with more workers.

python -m benchmarks.sweep_workers

The sweep is the default recipe on `watch` to 100 answers, with two seeds for each core, and includes its report. Each
worker has one thread, and the cache is filled first. Run it on an idle machine.
"""

import os
import tempfile
import time

import har_al
from benchmarks.pages import markdown
from har_al.jobs.launcher import cores


def seconds(workers: int, seeds: int) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        config = {"data": "watch", "seeds": list(range(seeds)), "budget": 100}
        har_al.sweep(config, out, workers=workers)
        return time.perf_counter() - began


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    seconds(workers=1, seeds=1)
    times = {workers: seconds(workers, 2 * cores()) for workers in sorted({1, 2, cores()})}
    rows = [[str(workers), f"{taken:.0f}", f"{times[1] / taken:.2f}"] for workers, taken in times.items()]
    print(markdown(["Workers", "Seconds", "Speed-up"], rows))
