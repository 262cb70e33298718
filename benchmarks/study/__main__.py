"""Measure `har-al summary`, and write the tables of the minutes into docs/results/study.md.

    python -m benchmarks.study speed --peer PYTHON
    python -m benchmarks.study calibration --peer PYTHON --data FOLDER
    python -m benchmarks.study minutes --data FOLDER

PYTHON is that of an environment with scikit-digital-health.
"""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.pages import fill
from benchmarks.shipped.make import MODELS
from benchmarks.study import calibration, minutes, speed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["speed", "calibration", "minutes"])
    parser.add_argument("--data", type=Path, default=os.environ.get("HAR_AL_TEST_DATA"))
    parser.add_argument("--models", type=Path, default=MODELS, help="The models of benchmarks.shipped.make.")
    parser.add_argument("--peer", default="python")
    parser.add_argument("--weeks", type=int, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.part == "speed":
            tables = speed.measure(Path(folder), given.peer, given.weeks)
        elif given.part == "calibration":
            tables = calibration.measure(Path(folder), given.data, given.peer)
        else:
            tables = minutes.measure(Path(folder), given.data, given.models, given.seeds)
    print(*tables.values(), sep="\n\n")
    fill(tables)


if __name__ == "__main__":
    main()
