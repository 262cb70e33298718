"""Regenerate the learning curve and the tables of docs/results/accuracy.md that judge each window alone.

    python -m benchmarks.recipe --data FOLDER --jobs 2

FOLDER holds `hapt` and `harth`, and the `demo` extra supplies `watch`. Finished runs under --out are kept, so the
command resumes; delete that folder after changing the code.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from benchmarks.pages import DOCS, fill
from benchmarks.recipe import runs, tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds hapt and harth.")
    parser.add_argument("--out", type=Path, default=Path("runs/benchmarks/recipe"))
    parser.add_argument("--jobs", type=int, default=1, help="Runs at a time, each on one core.")
    parser.add_argument("--only", metavar="PATTERN", help="Do only the runs with such names, and write no page.")
    args = parser.parse_args()

    os.environ["OMP_NUM_THREADS"] = os.environ["POLARS_MAX_THREADS"] = "1"  # For the workers.
    bench = runs.Bench(args.data.resolve(), args.out.resolve())
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as workers:
        for stage in (bench.checkpoints(), bench.runs()):
            chosen = {name: job for name, job in stage.items() if fnmatch(name, args.only or "*")}
            for name in workers.map(partial(runs.do, bench.out), chosen, chosen.values()):
                print(name, flush=True)
    if not args.only:
        filling = tables.every_table(bench)
        fill(filling)
        tables.picture(bench).savefig(DOCS / "images" / "learning-curve.png", dpi=110)


if __name__ == "__main__":
    main()
