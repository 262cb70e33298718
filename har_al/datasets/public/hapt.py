"""HAPT: thirty people with a phone at the waist. These are the raw recordings behind UCI HAR."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import files
from har_al.errors import require
from har_al.readers.tables.matrix import read_matrix
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import choose

ARCHIVE = (
    "https://archive.ics.uci.edu/static/public/341/"
    "smartphone+based+recognition+of+human+activities+and+postural+transitions.zip"
)
NOTE = "HAPT was recorded and labelled by Reyes-Ortiz, Oneto, Samà, Parra and Anguita (Neurocomputing, 2015)."
RATE = 50.0
CHANNELS = ("acc_x", "acc_y", "acc_z", "gyro_x", "gyro_y", "gyro_z")
CLASSES = ("walking", "walking_upstairs", "walking_downstairs", "sitting", "standing", "laying")
TEST_PEOPLE = tuple(f"user{number:02d}" for number in (2, 4, 9, 10, 12, 13, 18, 20, 24))
FILE = re.compile(r"(?:acc|gyro)_(?P<name>exp\d\d_user\d\d)\.txt")


def holds(path: Path) -> bool:
    """Whether `path` is one of HAPT's raw files, or a folder with some in it."""
    return bool(_find(path))


def load(path: Path, channels: Sequence[str] | None = None) -> Dataset:
    """Load HAPT, joining each experiment's `acc_` and `gyro_` files. Transitions between postures are unlabelled."""
    chosen = choose(CHANNELS, channels, path)
    folders = _find(path)
    recordings = [_recording(name, folders[name], chosen) for name in sorted(folders)]
    label_files = {parent / "labels.txt" for parent in folders.values()}
    labels = Intervals.from_rows(row for file in label_files if file.is_file() for row in _labels(file))
    return Dataset("hapt", (), labels.merged(), CLASSES, TEST_PEOPLE, NOTE).subset(recordings)


def _find(path: Path) -> dict[str, Path]:
    """Map the name of each experiment under `path` to the folder that holds its files."""
    found = files(path) if path.is_dir() else [path]
    return {match["name"]: file.parent for file in found if (match := FILE.fullmatch(file.name))}


def _recording(name: str, parent: Path, channels: Sequence[str]) -> Recording:
    sensors = {}
    for sensor in dict.fromkeys(channel[:-2] for channel in channels):
        file = parent / f"{sensor}_{name}.txt"
        require(
            file.is_file(),
            f"Recording '{name}' lacks {sensor}_x, {sensor}_y, {sensor}_z, as there is no {file}. "
            "Put that file back, or choose the other sensor with --channels.",
        )
        sensors[sensor] = read_matrix(file, ["x", "y", "z"])
    require(
        len({len(samples) for samples in sensors.values()}) == 1,
        f"acc_{name}.txt and gyro_{name}.txt in {parent} differ in length. Unpack the archive again.",
    )
    samples = np.stack([sensors[channel[:-2]][:, "xyz".index(channel[-1])] for channel in channels], axis=1)
    return Recording(name, name.partition("_")[2], RATE, tuple(channels), (Segment(0.0, samples.astype(np.float32)),))


def _labels(file: Path) -> list[tuple[str, float, float, str]]:
    """Read `labels.txt` as intervals in seconds. The file counts samples from 1, and its ranges include their end."""
    rows = read_matrix(file, ["experiment", "user", "activity", "first", "last"]).astype(int).tolist()
    return [
        (f"exp{experiment:02d}_user{user:02d}", (first - 1) / RATE, last / RATE, CLASSES[activity - 1])
        for experiment, user, activity, first, last in rows
        if 1 <= activity <= len(CLASSES)
    ]
