"""UCI HAR: thirty people with a phone at the waist, as rows of 128 samples that its authors filtered and cut.

A row whose first half repeats the second half of the row before is joined to it. Each person so becomes one recording,
with a gap wherever that fails, and the default grid gives back exactly the published rows.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import files
from har_al.datasets.public.hapt import CHANNELS, CLASSES, RATE
from har_al.errors import require
from har_al.progress import track
from har_al.readers.tables.matrix import read_matrix
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import choose

ARCHIVE = "https://archive.ics.uci.edu/static/public/240/human+activity+recognition+using+smartphones.zip"
NOTE = (
    "UCI HAR was recorded and labelled by Anguita, Ghio, Oneto, Parra and Reyes-Ortiz (ESANN, 2013). They cut it where "
    "activities change, so neighbours in time share a label more often than in a continuous recording."
)
FILE = re.compile(r"(?:total_acc|body_gyro)_[xyz]_(?P<side>train|test)\.txt")
LENGTH, HOP = 128, 64
_STEMS = {"acc": "total_acc", "gyro": "body_gyro"}


def holds(path: Path) -> bool:
    """Whether `path` is one of UCI HAR's signal files, or a folder with some in it."""
    return bool(_find(path))


def load(path: Path, channels: Sequence[str] | None = None) -> Dataset:
    """Load UCI HAR's total acceleration and rotation, not its 561 features. The official split needs train and test."""
    chosen = choose(CHANNELS, channels, path)
    recordings, rows, test_people = dict[str, Recording](), [], []
    sides = _find(path)
    for side, parent in sides.items():
        signals, people, labels = _read(parent, side, chosen)
        for number in np.unique(people):
            name, own = f"user{number:02d}", people == number
            require(name not in recordings, f"{path} has person {number} on both sides. Unpack the archive again.")
            starts, segments = _joined(signals[own])
            recordings[name] = Recording(name, name, RATE, chosen, segments)
            ends = np.minimum(starts + LENGTH, [*starts[1:], np.inf])
            names = (CLASSES[label - 1] for label in labels[own])
            rows += [(name, *row) for row in zip(starts / RATE, ends / RATE, names, strict=True)]
            test_people += [name] * (side == "test" and len(sides) == 2)
    dataset = Dataset("uci-har", (), Intervals.from_rows(rows).merged(), CLASSES, tuple(test_people), NOTE)
    return dataset.subset(recordings[name] for name in sorted(recordings))


def _find(path: Path) -> dict[str, Path]:
    """Map "train" and "test" to the folders under `path` that hold their signal files."""
    found = files(path) if path.is_dir() else [path]
    return {match["side"]: file.parent for file in found if (match := FILE.fullmatch(file.name))}


def _read(parent: Path, side: str, channels: Sequence[str]) -> tuple[NDArray[np.float32], NDArray, NDArray]:
    """Read the train or test files: signals shaped (row, time, channel), and each row's person and activity."""
    subjects, activities = (_beside(parent, f"{stem}_{side}.txt") for stem in ("subject", "y"))
    people, labels = (read_matrix(file, [file.stem])[:, 0].astype(int) for file in (subjects, activities))
    unknown = np.flatnonzero((labels < 1) | (labels > len(CLASSES)))
    require(not len(unknown), f"{activities}, row {unknown[:1].sum() + 1}: activities run from 1 to 6. Correct it.")
    paths = [_beside(parent, f"{_STEMS[channel[:-2]]}_{channel[-1]}_{side}.txt") for channel in channels]
    columns = [str(sample) for sample in range(1, LENGTH + 1)]
    signals = [read_matrix(file, columns).astype(np.float32) for file in track(paths, f"Reading the {side} side")]
    for file, values in zip([activities, *paths], [labels, *signals], strict=True):
        require(
            len(values) == len(people),
            f"{file} has {len(values)} rows, but {subjects.name} has {len(people)}. Unpack the archive again.",
        )
    return np.stack(signals, axis=-1), people, labels


def _beside(parent: Path, name: str) -> Path:
    above = parent.resolve().parent / name
    file = above if above.is_file() else parent / name
    require(file.is_file(), f"UCI HAR's {name} is neither in {parent} nor above it. Unpack the archive again.")
    return file


def _joined(rows: NDArray[np.float32]) -> tuple[NDArray[np.intp], tuple[Segment, ...]]:
    """Join overlapping rows into segments, and return each row's first sample and the segments.

    The length of a gap is unknown, so it is set to half a row.
    """
    breaks = ~np.isclose(rows[1:, :HOP], rows[:-1, HOP:], atol=1e-6).all(axis=(1, 2))
    starts = np.r_[0, np.cumsum(HOP + LENGTH * breaks)]
    firsts = np.flatnonzero(breaks) + 1
    runs = (np.concatenate([run[0, :HOP], *run[:, HOP:]]) for run in np.split(rows, firsts))
    return starts, tuple(map(Segment, (starts[np.r_[0, firsts]] / RATE).tolist(), runs))
