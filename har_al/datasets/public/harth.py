"""HARTH: people going about their day with an accelerometer on the lower back and one on the thigh."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from har_al.datasets import folder
from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import files
from har_al.readers import Reading
from har_al.signals import Intervals
from har_al.signals.resample import resample

ARCHIVE = "https://archive.ics.uci.edu/static/public/779/harth.zip"
NOTE = "HARTH was recorded and labelled by Logacjov et al. 2021 (doi 10.3390/s21237853)."
RATE = 50.0
CLASSES = {
    "1": "walking",
    "2": "running",
    "3": "shuffling",
    "4": "stairs_up",
    "5": "stairs_down",
    "6": "standing",
    "7": "sitting",
    "8": "lying",
    "13": "cycling_seated",
    "14": "cycling_standing",
    "130": "coasting_seated",
    "140": "coasting_standing",
}


def holds(path: Path) -> bool:
    """Whether `path` is one of HARTH's files, or a folder whose CSV files all are."""
    tables = [file for file in files(path) if file.suffix == ".csv"] if path.is_dir() else [path]
    named = [file for file in tables if re.fullmatch(r"S\d{3}\.csv", file.name)]
    return bool(named) and all(_has_header(file) == (file in named) for file in tables)


def load(path: Path, channels: Sequence[str] | None, rate: float | None, reading: Reading) -> Dataset:
    """Read HARTH's files, which are plain tables with one person each and codes as labels."""
    dataset = folder.load(path, channels, replace(reading, acc_unit=reading.acc_unit or "g"))
    recordings = tuple(
        replace(resample(one.with_source_hashes(), rate or RATE), person=one.name.rpartition("/")[2])
        for one in dataset.recordings
    )
    labels = Intervals(dataset.labels.table.with_columns(pl.col("label").replace(CLASSES)))
    return Dataset("harth", recordings, note=NOTE).labelled(labels, order=list(CLASSES.values()))


def _has_header(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return b"back_x,back_y,back_z,thigh_x,thigh_y,thigh_z" in stream.readline(200)
    except OSError:
        return False  # The reader of tables will say what is wrong with it.
