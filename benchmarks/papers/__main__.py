"""Repeat the experiments of Bota et al. and Davoudi et al., and print tables beside their papers' figures.

    python -m benchmarks.papers --data FOLDER --jobs 2

FOLDER holds `hapt` and `harth`. Finished trials under --out are kept, so the command resumes; delete that folder after
changing the code.
"""

import argparse
import os
from pathlib import Path

from benchmarks.papers import bota, davoudi

PAPERS = {"bota": bota, "davoudi": davoudi}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt and harth.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/papers"))
    parser.add_argument("--jobs", type=int, default=1, help="Folds at a time, each on one core.")
    parser.add_argument("--only", choices=PAPERS, help="Do one paper's tables.")
    args = parser.parse_args()

    os.environ["OMP_NUM_THREADS"] = os.environ["POLARS_MAX_THREADS"] = "1"  # For the workers.
    for name in [args.only] if args.only else PAPERS:
        print(*PAPERS[name].regenerate(args.data.resolve(), args.out.resolve(), args.jobs).values(), sep="\n\n")


if __name__ == "__main__":
    main()
