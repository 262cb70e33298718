"""Opportunity: four people's mornings in a flat, wearing 19 sensors. The labels are its locomotion track."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from har_al.datasets.dataset import Dataset
from har_al.datasets.listing import files
from har_al.errors import require
from har_al.progress import track
from har_al.readers.tables.matrix import read_matrix
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.channels import choose
from har_al.signals.missing import without_missing

ARCHIVE = "https://archive.ics.uci.edu/static/public/226/opportunity+activity+recognition.zip"
NOTE = "Opportunity was recorded and labelled by Roggen et al. (INSS, 2010)."
RATE = 30.0
CLASSES = {1: "stand", 2: "walk", 4: "sit", 5: "lie"}
FILE = re.compile(r"(?P<person>S\d)-(?:Drill|ADL(?P<session>\d))\.dat")


def _axes(*sensors: str) -> tuple[str, ...]:
    return tuple(f"{sensor}_{axis}" for sensor in sensors for axis in "xyz")


_PLACES = ("rkn_up", "hip", "lua_up", "rua_low", "lh", "back", "rkn_low", "rwr", "rua_up", "lua_low", "lwr", "rh")
_JACKET = (*_axes("acc", "gyro", "mag"), "quat_1", "quat_2", "quat_3", "quat_4")
_SHOE = (*_axes("euler", "navacc", "acc", "gyro", "navgyro"), "compass")
CHANNELS = (
    *(f"{place}_{name}" for place in _PLACES for name in _axes("acc")),
    *(f"imu_{place}_{name}" for place in ("back", "rua", "rla", "lua", "lla") for name in _JACKET),
    *(f"shoe_{side}_{name}" for side in ("left", "right") for name in _SHOE),
)
"""The worn sensors, in the order of columns 2 to 134. `_up` and `_low` stand for the owners' `^` and `_`."""
_COLUMNS = [str(number) for number in range(1, 251)]
_TIME, _LOCOMOTION = 0, 243


def holds(path: Path) -> bool:
    """Whether `path` is one of Opportunity's files, or a folder with some in it."""
    return bool(_find(path))


def load(path: Path, channels: Sequence[str] | None = None) -> Dataset:
    """Load Opportunity. Sessions are ordered Drill, then ADL1 to 5, so that `within-person` tests on ADL4 and 5."""
    chosen = choose(CHANNELS, channels, path)
    found = _find(path)
    sessions = [_session(found[key], key[0], chosen) for key in track(sorted(found), "Reading files")]
    recordings = without_missing([recording for recording, _ in sessions])
    labels = Intervals.from_rows(row for _, rows in sessions for row in rows).merged()
    return Dataset("opportunity", recordings, labels, tuple(CLASSES.values()), note=NOTE)


def _find(path: Path) -> dict[tuple[str, str], Path]:
    """Map (person, session number) to each data file under `path`. The drill's session number is empty."""
    found = files(path) if path.is_dir() else [path]
    return {(match["person"], match["session"] or ""): file for file in found if (match := FILE.fullmatch(file.name))}


def _session(file: Path, person: str, channels: Sequence[str]) -> tuple[Recording, list[tuple[str, float, float, str]]]:
    matrix = read_matrix(file, _COLUMNS, missing=True)
    seconds, codes = (matrix[:, _TIME] - matrix[0, _TIME]) / 1000, matrix[:, _LOCOMOTION]
    steps = np.diff(seconds, prepend=-np.inf)
    faulty = np.flatnonzero(~(steps > 0) | ~np.isin(codes, [0, *CLASSES]))
    require(
        not len(faulty),
        f"{file}, row {faulty[:1].sum() + 1}: a row needs a later time than the last in column 1, and a locomotion "
        "code (0, 1, 2, 4 or 5) in column 244. Unpack the archive again.",
    )
    # Angles are in degrees. All else is stored in thousandths, of g and rad/s among others.
    scales = [1 if re.search("euler|compass", name) else 1e-3 for name in channels]
    samples = (matrix[:, [1 + CHANNELS.index(name) for name in channels]] * scales).astype(np.float32)

    segments, rows = [], []
    for run in np.split(np.arange(len(steps)), np.flatnonzero(steps > 1.5 / RATE)[1:]):
        segments.append(Segment(start := float(seconds[run[0]]), samples[run]))
        edges = np.flatnonzero(np.diff(codes[run], prepend=-1, append=-1))
        rows += [
            (file.stem, start + first / RATE, start + last / RATE, CLASSES[code])
            for first, last in pairwise(edges.tolist())
            if (code := int(codes[run[first]]))
        ]
    return Recording(file.stem, person, RATE, tuple(channels), tuple(segments)), rows
