"""Write the simulated sets that the benchmarks use into FOLDER/composed.

    python -m benchmarks.data FOLDER

FOLDER holds the real recordings, as docs/reference/public-data.md describes. A set that is there already is kept.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.compose import compose
from har_al import load

DAY_PEOPLE = 9
COMPOSED = {
    "selfback-wrist-spliced": ("spliced", "panel/selfback-wrist"),
    "wisdm-wrist-spliced": ("spliced", "panel/wisdm-wrist"),
    "watch-spliced": ("spliced", "watch"),
    "harth-days": ("days", "harth"),
    "sens-lab-days": ("days", "panel/sens-lab"),
    "selfback-wrist-days": ("days", "panel/selfback-wrist"),
}
"""For each simulated set, how it is composed and from which real one."""


def write_watch(folder: Path) -> None:
    """Write the built-in set `watch` as a folder of tables."""
    watch = load("watch")
    labels = dict(watch.labels.table.select("recording", "label").rows())
    for recording in watch.recordings:
        table = pl.DataFrame(recording.segments[0].samples, list(recording.channels), orient="row")
        time = pl.Series("time", np.arange(len(table)) / recording.rate)
        (folder / recording.person).mkdir(exist_ok=True)
        table.select(time, pl.all(), label=pl.lit(labels[recording.name])).write_csv(folder / f"{recording.name}.csv")


def make(data: Path, name: str) -> None:
    how, source = COMPOSED[name]
    with TemporaryDirectory(dir=data) as scratch:
        (inputs := Path(scratch, "in")).mkdir()
        if source == "watch":
            write_watch(inputs)
        else:
            people = sorted(path for path in (data / source).iterdir() if path.is_dir() or path.suffix == ".csv")
            for path in people[: DAY_PEOPLE if how == "days" else None]:
                (inputs / path.name).symlink_to(path.resolve())
        compose(how, inputs, Path(scratch, "out"))
        (data / "composed").mkdir(exist_ok=True)
        Path(scratch, "out").rename(data / "composed" / name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    data = parser.parse_args().folder
    for name in COMPOSED:
        if not (data / "composed" / name).exists():
            make(data, name)
            print(data / "composed" / name)


if __name__ == "__main__":
    main()
