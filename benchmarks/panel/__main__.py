"""Run recipes over the panel and the days, from a cold start with every window in the pool.

    python -m benchmarks.panel --data FOLDER --jobs 2             # the default, for the manual
    python -m benchmarks.panel --data FOLDER --split validation --budget 50 --recipes default mine.yaml

A recipe is a preset, a config file, or a name in benchmarks/panel/ablations.py. To choose settings, use
--split validation, where each seed tests on another third of the training people. Features are cached as for any run,
and each finished trial is kept under --out by its recipe's settings; delete that folder after changing the code.
"""

import argparse
from pathlib import Path

from benchmarks.pages import fill
from benchmarks.panel import tables
from benchmarks.panel.runs import run_set
from benchmarks.panel.sets import SETS
from benchmarks.panel.workers import for_each_set
from benchmarks.shipped.make import MODELS
from har_al.experiments.settings import RunSettings

RECIPES = ["default"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt, harth and panel.")
    parser.add_argument("--compose", type=Path, help="The script that writes the simulated sets into FOLDER/composed.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/panel"))
    parser.add_argument("--models", type=Path, default=MODELS, help="The models of benchmarks.shipped.make.")
    parser.add_argument("--recipes", nargs="+", default=RECIPES, help="Each is held against the first.")
    parser.add_argument("--sets", nargs="+", default=list(SETS), choices=list(SETS), metavar="NAME")
    parser.add_argument("--split", choices=["validation"], help="By default, each set's usual test people.")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--budget", type=int, default=250)
    parser.add_argument("--batch", nargs="+", type=int, default=list(RunSettings.batch), help="As for har-al run.")
    parser.add_argument("--careful", action="store_true", help="List the classes that a careful annotator misses.")
    parser.add_argument("--test-rate", type=float, help="Test as if on a device with this many samples a second.")
    parser.add_argument("--jobs", type=int, default=1, help="Sets at a time, each on one core.")
    parser.add_argument("--write", action="store_true", help="Put the tables into the manual.")
    args = parser.parse_args()

    found = for_each_set(args, run_set)
    filling = (
        {"careful": tables.unfound(found, args.budget)} if args.careful else tables.every_table(found, args.budget)
    )
    print(*filling.values(), sep="\n\n")
    if args.write:
        fill(filling)


if __name__ == "__main__":
    main()
