"""Converting a table with a row for each sample into a `SampleStream` for each recording in it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.readers import table_layout
from har_al.readers.acceleration import choose_acceleration
from har_al.readers.column_names import ParsedColumn, Role
from har_al.readers.devices.description import TableFormat
from har_al.readers.devices.recognition import EXAMPLE, recognise, renamed_header
from har_al.readers.epochs import EpochsError, refuse_slow_rows, shows_epochs
from har_al.readers.plausibility import without_impossible_samples
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, SampleStream, nominal_rate
from har_al.readers.tables import archives
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import FEW_ROWS, Table, as_written, no_header
from har_al.readers.times.daylight_saving import clock_changes, without_clock_changes
from har_al.readers.times.row_order import TimedRows, in_order, warn_of_slow_rows, without_holes
from har_al.readers.times.time_column import row_times
from har_al.readers.units import sensor_of
from har_al.readers.units_by_person import convert_each
from har_al.signals.channels import choose, unit
from har_al.signals.resample import longest_step, sampling_rate

_ROWS_PER_BROKEN_TIME = 250
"""A table may have one time that can't be read in this many rows. More show that the column is misunderstood."""


def header_score(row: Sequence[str], reading: Reading, channels: Sequence[str] | None, sensor: str) -> int:
    """Score how much a row looks like the header of a table of samples; 0 if it doesn't at all."""
    names = tuple(new or old for new, old in zip(renamed_header(row, reading), row, strict=True))
    return table_layout.familiar_names(names, tuple(channels or ()), sensor)


def read_samples(
    table: Table, channels: Sequence[str] | None, reading: Reading, sensor: str = "", brisk: bool = False
) -> FileStreams:
    """Read a table of samples. It is one stream, unless a column names several recordings or people.

    Args:
        channels: The channels whose sensors to read, by name or prefix. Faults in other columns then don't matter.
        sensor: The kind of sensor for columns called only x, y and z, if the file's name gives it.
        brisk: Whether an accelerometer in another file shows brisk movement, which helps to find a gyroscope's unit.
    """
    if len(table):
        table = table_layout.without_cut_row(table_layout.with_units_row(table))
    require(len(table), f"{table.path} has a header but no rows. Export it again, or remove it.")
    header, table = tuple(table.names), replace(table, allowed_faults=len(table) // _ROWS_PER_BROKEN_TIME)
    if shows_epochs(f"{table.title}\n{','.join(header)}"):
        raise EpochsError.of(table.path)
    known, table, reading = recognise(table, reading)
    require(len(table), f"{table.path} has no samples. Export it again, or remove it.")
    names, wanted = tuple(table.names), tuple(channels or ())
    require(table_layout.familiar_names(names, wanted, sensor), no_header(table.path, EXAMPLE))
    parsed = table_layout.parse_columns(names, sensor, wanted)
    table, columns = choose_acceleration(table, parsed, reading, channels, known.gravity_apart)
    positions = _positions(table, columns, channels)
    values = np.empty((len(table), len(positions)), dtype=np.float32)
    for channel, at in enumerate(positions.values()):
        values[:, channel] = numbers(table, at, reading, np.float32)

    streams, settings = [], []
    for person, keys, rows in table_layout.row_groups(table, columns):
        own = table.take(rows) if keys else table
        settings.append(reading.of(person or "", "/".join(keys)))
        stream = _stream(own, columns, tuple(positions), values[rows], settings[-1], known)
        refuse_slow_rows(stream, table.path, settings[-1])
        streams.append(replace(stream, keys=tuple(keys), person=person))
    written = {channel: columns[at].unit for channel, at in positions.items()}
    units = convert_each(table, streams, written, known.units, settings, brisk)
    checked = tuple(without_impossible_samples(stream, table.path) for stream in streams)
    raw = FileStreams(known.name, header, checked, units, tuple(dict.fromkeys(table.guesses)), known.repeats_when_idle)
    raw = raw._replace(gravity_apart=known.gravity_apart)
    is_file = known.notes and (table.path.exists() or archives.container_of(table.path))
    return known.notes(raw, table.path, reading) if known.notes and is_file else raw


def _positions(table: Table, columns: Sequence[ParsedColumn], channels: Sequence[str] | None) -> dict[str, int]:
    available = table_layout.find_channels(table, columns, channels or ())
    require(available, f"{table.path} has no values under its header. Export it again, or remove it.")
    chosen = choose(list(available), channels, table.path)
    if channels is None and (others := [channel for channel in chosen if not unit(channel)]):
        table.guesses.append(f"Also read as channels: {', '.join(others)}. To leave any out, set --channels.")
    sensors = {sensor_of(channel) for channel in chosen}  # Read whole, since all axes together show the unit.
    return {channel: at for channel, at in available.items() if sensor_of(channel) in sensors}


def _stream(
    table: Table,
    columns: Sequence[ParsedColumn],
    channels: tuple[str, ...],
    values: NDArray[np.float32],
    reading: Reading,
    known: TableFormat,
) -> SampleStream:
    """Build the SampleStream for one recording's rows. Its values are still in the table's units."""
    stamps, ahead = without_clock_changes(table, row_times(table, columns, reading, known))
    line = in_order(table, stamps.seconds.round(6), values)
    origin = float(line.times[0])
    if clock := stamps.clock(line.rows[0]):
        clock += timedelta(seconds=origin - stamps.seconds[line.rows[0]])
    line = line._replace(times=(line.times - origin).round(6))
    changes = () if ahead is None else clock_changes(line.times, ahead[line.rows])
    last_row = float(line.times[-1])
    if known.zeros_are_gaps:
        line = _without_zeros(table, line)
    line = without_holes(table, line, essential=[bool(unit(channel)) for channel in channels])
    measured = sampling_rate(line.times)
    warn_of_slow_rows(table, line)
    rate = nominal_rate(measured, *known.rates)
    stream = SampleStream(
        channels, line.times, line.values, rate, measured, len(table), last_row, origin, clock, changes
    )
    at = table_layout.column_for(Role.LABEL, table, columns)
    return stream if at is None else replace(stream, bouts=_bouts(table[at], line, rate))


def _without_zeros(table: Table, line: TimedRows) -> TimedRows:
    measured = line.values[:, :3].any(axis=1)
    if measured.all():
        return line
    require(measured.sum() > 1, f"{table.path} has only zeros, so nothing was measured. Export another stretch.")
    table.guesses.append("Rows of zeros are taken to be gaps.")
    return line.take(np.flatnonzero(measured))


def _bouts(labels: pl.Series, line: TimedRows, rate: float) -> tuple[tuple[float, float, str], ...]:
    """Find the runs of rows with one label. A label lasts until the next row, or for one sample before a gap."""
    times, steps = line.times, np.diff(line.times, append=np.inf)
    gap = steps > longest_step(times)
    last = np.flatnonzero(_run_ends(labels, line.rows) | gap)
    first = np.append(0, last[:-1] + 1)
    ends = times[last] + np.where(gap[last], 1 / rate, steps[last])
    texts = as_written(pl.Series([labels.item(row) for row in line.rows[first].tolist()], dtype=pl.String))
    bouts: list[tuple[float, float, str]] = []
    for start, end, label in zip(times[first].tolist(), ends.tolist(), texts, strict=True):
        follows_on = bouts and bouts[-1][2] == label and start - bouts[-1][1] < 1e-6  # Two spellings of one label.
        bouts += [(bouts.pop()[0] if follows_on else start, end, label)] * (label is not None)
    return tuple(bouts)


def _run_ends(labels: pl.Series, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Mark each of `rows` whose label differs from the next. Short columns skip the polars query, for speed."""
    values = (labels if len(labels) < FEW_ROWS else labels.hash()).to_numpy()[rows]
    return np.append(values[1:] != values[:-1], True)
