"""Measure `har-al summary`, and write the tables into docs/results/study.md.

    python -m benchmarks.study speed --peer PYTHON
    python -m benchmarks.study workers
    python -m benchmarks.study calibration --peer PYTHON --data FOLDER
    python -m benchmarks.study minutes --data FOLDER
    python -m benchmarks.study sleep --peer PYTHON --data FOLDER
    python -m benchmarks.study intensity --peer PYTHON --data FOLDER
    python -m benchmarks.study steps --data FOLDER

PYTHON is that of an environment with scikit-digital-health.
"""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.pages import fill
from benchmarks.shipped.make import MODELS
from benchmarks.study import calibration, intensity, minutes, sleep, speed, steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["speed", "workers", "calibration", "minutes", "sleep", "intensity", "steps"])
    parser.add_argument("--data", type=Path, default=os.environ.get("HAR_AL_TEST_DATA"))
    parser.add_argument("--models", type=Path, default=MODELS, help="The models of benchmarks.shipped.make.")
    parser.add_argument("--peer", default="python")
    parser.add_argument("--weeks", type=int, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.part == "speed":
            tables = speed.measure(Path(folder), given.peer, given.weeks)
        elif given.part == "workers":
            tables = speed.measure_workers(Path(folder))
        elif given.part == "minutes":
            tables = minutes.measure(Path(folder), given.data, given.models, given.seeds)
        elif given.part == "steps":
            tables = steps.measure(given.data)
        else:
            part = {"calibration": calibration, "sleep": sleep, "intensity": intensity}[given.part]
            tables = part.measure(Path(folder), given.data, given.peer)
    print(*tables.values(), sep="\n\n")
    fill(tables)


if __name__ == "__main__":
    main()
