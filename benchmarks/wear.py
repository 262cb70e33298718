"""How long the wear rule finds real lying and real sleep to be still.

python -m benchmarks.wear --data FOLDER   # FOLDER holds harth, panel and nights
"""

import argparse
from pathlib import Path

import polars as pl

import har_al
from benchmarks.pages import markdown
from har_al.datasets import Dataset
from har_al.signals import Wear
from har_al.signals.wear import find_unworn

SETS = {"harth": "thigh", "panel/sens-free": "acc", "panel/sens-lab": "acc", "nights": "acc"}


def lying(dataset: Dataset) -> list[str]:
    """Minutes of lying or sleep, the longest bout, and the longest stretch of it that the rule finds still."""
    bouts = dataset.labels.merged().table.filter(pl.col("label").str.contains("^lying|^sleep"))
    still = find_unworn(dataset.recordings, Wear(minutes=1)).table.join(bouts, on="recording", suffix="_bout")
    shared = pl.min_horizontal("end", "end_bout") - pl.max_horizontal("start", "start_bout")
    lengths = (bouts["end"] - bouts["start"]).to_numpy()
    return [f"{seconds / 60:.0f}" for seconds in (lengths.sum(), lengths.max(), still.select(shared.max()).item())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True, help="The folder that holds harth, panel and nights.")
    data = parser.parse_args().data
    rows = [[folder, *lying(har_al.load(data / folder, channels=[sensor]))] for folder, sensor in SETS.items()]
    print(markdown(["Real lying or sleep, minutes", "In all", "Longest bout", "Longest still stretch"], rows))


if __name__ == "__main__":
    main()
