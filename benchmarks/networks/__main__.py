"""The presets `cnn` and `mlp` on the panel: beside the linear recipes, with each part taken out, and with all labels.

    python -m benchmarks.networks --data FOLDER --jobs 2 --write

FOLDER and --models are as for benchmarks.panel. It takes about ninety minutes on two cores. What has been measured is
kept under --out, so the command resumes; delete that folder after changing the code. To choose settings, use
--split validation, where each seed tests on another third of the training people.
"""

import argparse
from pathlib import Path

from benchmarks.networks import tables
from benchmarks.networks.runs import run_set
from benchmarks.networks.variants import VARIANTS
from benchmarks.pages import fill
from benchmarks.panel.sets import PANEL
from benchmarks.panel.workers import for_each_set
from benchmarks.shipped.make import MODELS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt, harth and panel.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/networks"))
    parser.add_argument("--models", type=Path, default=MODELS, help="The models of benchmarks.shipped.make.")
    parser.add_argument("--sets", nargs="+", default=list(PANEL), choices=list(PANEL), metavar="NAME")
    parser.add_argument("--variants", nargs="*", default=list(VARIANTS), choices=list(VARIANTS), metavar="NAME")
    parser.add_argument("--no-ceiling", action="store_true", help="Leave out the training on all labels.")
    parser.add_argument("--split", choices=["validation"], help="By default, each set's usual test people.")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--jobs", type=int, default=1, help="Sets at a time, each on one core.")
    parser.add_argument("--write", action="store_true", help="Put the tables into the manual.")
    args = parser.parse_args()

    found = for_each_set(args, run_set)
    filling = tables.every_table(found, args.variants, not args.no_ceiling)
    print(*filling.values(), sep="\n\n")
    if args.write:
        fill(filling)


if __name__ == "__main__":
    main()
