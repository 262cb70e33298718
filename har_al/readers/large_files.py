"""Read a large file a piece at a time, into a recording that is kept on disk.

Each piece goes through the usual reader. If a piece can't be understood alone, or the pieces don't follow on from each
other, the file is read whole instead: that takes more memory, but nothing is misread.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputError, InputWarning, require
from har_al.progress import Throttled, log
from har_al.readers.devices.recognition import EXAMPLE, file_format
from har_al.readers.file_groups import sensor_in_name
from har_al.readers.recordings import FileContents, checked_whole, on_even_grid, read_sensors
from har_al.readers.samples import header_score, read_samples
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, SampleStream, needs_degrees
from har_al.readers.tables import archives, dataframes
from har_al.readers.tables.fast_text import typed_blocks
from har_al.readers.tables.files import long_text_header
from har_al.readers.tables.table import Table, WrongKindError
from har_al.readers.times.daylight_saving import HOUR
from har_al.signals import Intervals, Segment
from har_al.signals.chunks import IN_PIECES
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.resample import MAX_GAP, after_gaps, is_even, on_grid

LARGE = 1 << 24
"""The size on disk, in bytes, from which a file is read in pieces."""


ROWS = 500_000
"""The fewest rows in a piece, which are enough to show the rate and the units."""


def read_in_pieces(
    files: Mapping[str, Path], channels: Sequence[str] | None, reading: Reading, unsmoothed: bool = False
) -> FileContents:
    """Read the files of one recording, a piece at a time if there is one large file and its format allows that."""
    path, *others = files.values()
    if others or not (IN_PIECES.get() and _is_large(path)):
        return read_sensors(files, channels, reading, unsmoothed)
    try:
        with warnings.catch_warnings(record=True, action="always", category=InputWarning) as said:
            contents = _read(path, channels, reading, unsmoothed)
            if needs_degrees(contents.units.gyro_guesses):
                said.clear()
                contents = _read(path, channels, replace(reading, gyro_unit="deg/s"), unsmoothed)
                contents.units.gyro_guesses.add("deg/s")
    except WrongKindError:
        raise
    except InputError as error:
        log.info("%s is read whole, which takes more memory. In pieces: %s", path, error)
        return read_sensors(files, channels, reading, unsmoothed)
    for warning in said:
        warnings.warn(warning.message, stacklevel=2)
    return contents


def _is_large(path: Path) -> bool:
    with archives.explained(path):
        on_disk = archives.container_of(path) or path
        is_member = on_disk != path and on_disk.suffix.lower() == ".zip"
        return on_disk.stat().st_size >= LARGE and (not is_member or len(archives.head(path, LARGE)) >= LARGE)


def _read(path: Path, channels: Sequence[str] | None, reading: Reading, unsmoothed: bool) -> FileContents:
    known = file_format(path)
    if known is None:
        placed = _by_shared_row(table_pieces(path, channels, reading))
    elif known.read_chunks:
        placed = _by_clock(known.read_chunks(path, reading))
    else:
        raise InputError("its format can't be divided.")
    first, _ = next(placed, (None, 0.0))
    if first is None:
        raise InputError("it has no samples.")
    lead, contents = first.streams[0], on_even_grid(first, (), path, channels)
    (recording,) = contents.recordings
    columns = [lead.channels.index(name) for name in recording.channels]
    grid, say = _Grid(lead.rate, unsmoothed), Throttled()
    grid.add(lead.times, lead.values.take(columns, axis=1))
    changes, labels, rows = list(lead.clock_changes), list(contents.bouts), lead.rows
    idle = list(lead.idle)
    for raw, offset in placed:
        _require_alike(first, raw)
        (stream,) = raw.streams
        grid.add(stream.times + offset, stream.values.take(columns, axis=1))
        changes += [(at + offset, shift) for at, shift in stream.clock_changes]
        labels += [("", round(start + offset, 6), round(end + offset, 6), label) for start, end, label in stream.bouts]
        idle += [(start + offset, end + offset) for start, end in stream.idle]
        rows += stream.rows - (known is None)
        contents.units.gyro_guesses |= raw.units.gyro_guesses
        say("Reading %s: %.0f hours so far", path.name, offset / HOUR)
    require(not contents.units.gyro_guesses >= {"deg/s", "rad/s"}, "they disagree on the unit of rotation.")
    smooth, *nearest = (
        replace(recording, segments=segments, clock_changes=tuple(changes), idle=tuple(idle))
        for segments in grid.segments()
    )
    bouts = tuple(Intervals.from_rows(labels).merged().table.rows())
    contents = replace(contents, recordings=(smooth,), unsmoothed=tuple(nearest), bouts=bouts, rows=(rows,))
    return checked_whole(contents, first, path, channels)


def _only_stream(raw: FileStreams) -> SampleStream:
    require(len(raw.streams) == 1, "it holds several recordings.")
    return raw.streams[0]


def _require_alike(first: FileStreams, raw: FileStreams) -> None:
    def traits(one: FileStreams) -> tuple[object, ...]:
        stream = _only_stream(one)
        units = {sensor: unit for sensor, unit in one.units.found.items() if sensor.endswith("acc")}
        return stream.channels, stream.keys, stream.person, stream.clock is None, units, one.units.gravity

    require(traits(raw) == traits(first), "they differ in their channels, units or recording.")
    require(abs(raw.streams[0].rate / first.streams[0].rate - 1) < 0.05, "they differ in their rate.")


def _by_clock(pieces: Iterable[FileStreams]) -> Iterator[tuple[FileStreams, float]]:
    """Yield each piece of a device's file, with the seconds from the file's first sample to the piece's."""
    origin = None
    for raw in pieces:
        origin = raw.streams[0].origin if origin is None else origin
        yield raw, raw.streams[0].origin - origin


def _by_shared_row(pieces: Iterable[FileStreams]) -> Iterator[tuple[FileStreams, float]]:
    """Yield a table's pieces with their seconds from its first sample. Each repeats the last row of the one before."""
    offset, last = 0.0, None
    for raw in pieces:
        stream = _only_stream(raw)
        if last:
            # The shared row's two times differ by whole hours after summer time, or after midnight if there is no date.
            lag = stream.origin - last.origin - last.last_row
            counted = stream.origin == last.origin
            require(counted or abs(lag - HOUR * round(lag / HOUR)) < 1e-4, "its rows are not in order of time.")
            offset = round(offset + last.last_row, 6)
        yield raw, offset
        last = stream


class _Grid:
    """Puts samples on an even grid as they come, as `even_segments` does all at once.

    With `unsmoothed`, a second version with the nearest samples branches off where the first has to interpolate.
    """

    def __init__(self, rate: float, unsmoothed: bool) -> None:
        self._rate, self._may_branch = rate, unsmoothed
        self._versions = [(DiskArrays(), list[Segment]())]  # Each with its finished segments.
        self._start, self._count = 0.0, 0  # Of the segment that is being written.
        self._last: tuple[NDArray[np.float64], NDArray[np.float32]] | None = None

    def add(self, times: NDArray[np.float64], values: NDArray[np.float32]) -> None:
        if self._last is None:
            self._start = float(times[0])
        else:
            time, value = self._last
            require(time[0] - 1 < times[0] < time[0] + MAX_GAP, "its times go back, or leap.")
            new = slice(times.searchsorted(time[0] + 1e-4), None)
            times, values = np.concatenate([time, times[new]]), np.concatenate([value, values[new]])
        cuts = after_gaps(times)
        for position, (at, samples) in enumerate(zip(np.split(times, cuts), np.split(values, cuts), strict=True)):
            if position:
                for shelf, done in self._versions:
                    done.append(shelf.segment(self._start))
                self._start, self._count = float(at[0]), 0
            known = max(0, self._count - 1)  # The last sample written, which is where this stretch begins.
            positions = (at - self._start) * self._rate - known
            if self._may_branch and not is_even(positions):
                ((shelf, done),), self._may_branch = self._versions, False
                self._versions.append((shelf.branched(), list(done)))
            for version, (shelf, _) in enumerate(self._versions):
                even = on_grid(positions, samples, nearest=version > 0)[self._count - known :]
                shelf.write(even)
            self._count += len(even)
        self._last = times[-1:].copy(), values[-1:].copy()

    def segments(self) -> list[tuple[Segment, ...]]:
        """The segments of each version."""
        return [(*done, shelf.segment(self._start)) for shelf, done in self._versions]


def table_pieces(path: Path, channels: Sequence[str] | None, reading: Reading) -> Iterator[FileStreams]:
    """Read a long table in pieces. Each piece starts with the last row of the one before, and is timed from it."""
    sensor, _ = sensor_in_name(path)
    familiar = partial(header_score, reading=reading, channels=channels, sensor=sensor)
    head = archives.head(path)
    if head.startswith(dataframes.PARQUET) and path.is_file() and path.suffix.lower() != ".gz":
        blocks = dataframes.parquet_blocks(path, ROWS)
    elif not head.startswith(archives.ZIP) and (found := long_text_header(path, head, familiar, EXAMPLE, reading)):
        blocks = typed_blocks(path, *found, reading)
    else:
        raise InputError("its format can't be divided.")
    for table in _gathered(blocks):
        yield read_samples(table, channels, reading, sensor)


def _gathered(blocks: Iterator[Table]) -> Iterator[Table]:
    """Join blocks into pieces that overlap by one row. The last piece takes the remainder, so that none is short."""
    held: list[Table] = []
    for block in blocks:
        held.append(block)
        if sum(map(len, held)) >= 2 * ROWS:
            table = Table.joined(held)
            yield table.take(slice(len(table) - ROWS + 1))
            held = [table.take(slice(len(table) - ROWS, None))]
    yield Table.joined(held)
