"""Reading GPS tracks and step counts from the files beside a recording."""

import re
from collections.abc import Callable, Sized
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from har_al.errors import InputError, require
from har_al.readers import gps, step_counts
from har_al.readers.settings import Reading
from har_al.readers.table_layout import without_cut_row
from har_al.readers.tables import archives
from har_al.readers.tables.files import read_table
from har_al.readers.tables.table import Table
from har_al.readers.times.alignment import Timebase
from har_al.signals import Recording
from har_al.signals.gps_and_steps import Steps, Track

_FOR_TRACKS = re.compile(r"(?<![a-z])(gps|location|track)s?$", re.IGNORECASE)
_FOR_STEPS = re.compile(r"(?<![a-z])(steps?|pedometer)[ _-]?(times?|counts?|counter|detector)?$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class SideFiles:
    """A recording's GPS and step files. They are read on first use, so a fault stops only the work that needs them."""

    paths: tuple[Path, ...]
    timebase: Timebase = Timebase()
    reading: Reading = Reading()

    @classmethod
    def of(cls, recording: Recording, paths: tuple[Path, ...], reading: Reading) -> Self:
        return cls(paths, Timebase(recording.origin, recording.clock, recording.duration, reading.time_zone), reading)

    @cached_property
    def track(self) -> Track | None:
        """The GPS fixes of all the files as one track, since a watch may save a file for each outing."""
        found = [gps.read_gpx(path, self.timebase) for path in self.paths if _is_gpx(path)]
        tables = (_track_table(path, self.reading) for path in self.paths if not _is_gpx(path))
        found += [gps.table_track(table, self.timebase, self.reading) for table in tables if table]
        track = gps.tidied(Track(*np.hstack(found))) if found else None
        return track if track and len(track.time) else None

    @cached_property
    def steps(self) -> Steps | None:
        tables = [table for path in self.paths if not _is_gpx(path) and (table := _step_table(path, self.reading))]
        if not tables:
            return None
        require(len(tables) == 1, f"{tables[0].path} and {tables[-1].path} both hold steps. Move one of them away.")
        counted = step_counts.table_steps(tables[0], self.timebase, self.reading)
        return counted if len(counted.time) else None


def holds_gps_or_steps(path: Path) -> bool:
    """Whether a file is a GPS track or a step table, even a faulty one."""
    try:
        return _is_gpx(path) or any(kind(path, Reading()) is not None for kind in (_track_table, _step_table))
    except InputError:
        return True


def _is_gpx(path: Path) -> bool:
    return ".gpx" in [suffix.lower() for suffix in path.suffixes[-2:]]


def _track_table(path: Path, reading: Reading) -> Table | None:
    return _table(path, gps.track_columns, gps.EXAMPLE, bool(_FOR_TRACKS.search(_stem(path))), reading)


def _step_table(path: Path, reading: Reading) -> Table | None:
    named = bool(_FOR_STEPS.search(_stem(path)))
    return _table(path, lambda row: step_counts.step_columns(row, named), step_counts.EXAMPLE, named, reading)


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _table(
    path: Path, columns: Callable[[list[str]], Sized], example: str, named: bool, reading: Reading
) -> Table | None:
    """Read a GPS or step table, or return None for another kind. Errors raise only if its name or header fits."""
    recognised = named

    def familiar(row: list[str]) -> int:
        nonlocal recognised
        recognised = recognised or bool(columns(row))
        return len(columns(row))

    try:
        return without_cut_row(read_table(path, familiar, example, reading))
    except InputError:
        if recognised and archives.head(path).strip():  # Sensor Logger leaves an empty file if it got no fix.
            raise
        return None
