"""The panel and the days: where each set lies, and how the simulated ones are composed."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al import load
from har_al.datasets import Dataset
from har_al.errors import require

DAY_PEOPLE = 9


class Source(NamedTuple):
    """A set's title, its folder of real recordings, and how those are rearranged, if they are."""

    title: str
    folder: str
    composed: str | None = None


PANEL = {
    "hapt": Source("HAPT", "hapt"),
    "harth": Source("HARTH, thigh", "harth"),
    "sens-free": Source("SENS, free living", "panel/sens-free"),
    "sens-lab": Source("SENS, lab", "panel/sens-lab"),
    "selfback-wrist-spliced": Source("SelfBACK wrist, spliced", "panel/selfback-wrist", "spliced"),
    "wisdm-wrist-spliced": Source("WISDM wrist, spliced", "panel/wisdm-wrist", "spliced"),
    "watch-spliced": Source("Watch, spliced", "watch", "spliced"),
}
DAYS = {
    "harth-days": Source("HARTH days", "harth", "days"),
    "sens-lab-days": Source("SENS days", "panel/sens-lab", "days"),
    "selfback-wrist-days": Source("SelfBACK days", "panel/selfback-wrist", "days"),
}
SETS = PANEL | DAYS


def load_set(data: Path, name: str, compose: Path | None = None) -> Dataset:
    """One of `SETS`. A simulated one that `data/composed` lacks is first written there by the `compose` script."""
    source = SETS[name]
    if not source.composed:
        return load(data / source.folder, channels=["thigh"] if name == "harth" else None)
    target = data / "composed" / name
    if not target.exists():
        require(compose, f"There is no {target}. Name the script that comes with the data, as --compose.")
        with TemporaryDirectory(dir=data) as scratch:
            inputs = _inputs(data, source, Path(scratch, "in"))
            subprocess.run([sys.executable, str(compose), source.composed, inputs, Path(scratch, "out")], check=True)
            target.parent.mkdir(exist_ok=True)
            Path(scratch, "out").rename(target)
    return load(target)


def _inputs(data: Path, source: Source, scratch: Path) -> Path:
    """A folder of the people to compose from."""
    scratch.mkdir()
    if source.folder == "watch":
        watch = load("watch")
        labels = dict(watch.labels.table.select("recording", "label").rows())
        for recording in watch.recordings:
            table = pl.DataFrame(recording.segments[0].samples, list(recording.channels), orient="row")
            time = pl.Series("time", np.arange(len(table)) / recording.rate)
            (scratch / recording.person).mkdir(exist_ok=True)
            table.select(time, pl.all(), label=pl.lit(labels[recording.name])).write_csv(
                scratch / f"{recording.name}.csv"
            )
        return scratch
    people = sorted(path for path in (data / source.folder).iterdir() if path.is_dir() or path.suffix == ".csv")
    for path in people[: DAY_PEOPLE if source.composed == "days" else None]:
        (scratch / path.name).symlink_to(path.resolve())
    return scratch
