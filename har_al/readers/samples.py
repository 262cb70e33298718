"""A table with a row for each sample, as streams."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import require
from har_al.readers import table_layout
from har_al.readers.column_names import Column, Role
from har_al.readers.devices.text_exports import EXAMPLE, Source, recognise
from har_al.readers.settings import Reading
from har_al.readers.streams import Raw, Stream, nominal_rate
from har_al.readers.tables.numbers import numbers
from har_al.readers.tables.table import Table, as_written, no_header
from har_al.readers.times.daylight_saving import clock_changes, steadied
from har_al.readers.times.row_order import Timeline, in_order, without_holes
from har_al.readers.times.time_column import row_times
from har_al.readers.units import convert_units, sensor_of
from har_al.signals.channels import choose, unit
from har_al.signals.resample import longest_step, sampling_rate


def read_samples(
    table: Table, channels: Sequence[str] | None, reading: Reading, sensor: str = "", lively: bool = False
) -> Raw:
    """The table is one stream, unless a column names several recordings or their people.

    Args:
        channels: The channels whose sensors to read, by name or prefix. Faults in other columns then don't matter.
        sensor: What columns called only x, y and z measure, if the file's name says so.
        lively: As for `convert_units`.
    """
    if len(table):
        table = table_layout.without_cut_row(table_layout.with_units_row(table))
    require(len(table), f"{table.path} has a header but no rows. Export it again, or remove it.")
    source, table, reading = recognise(table, reading)
    require(table_layout.familiar_names(table.names, channels or (), sensor), no_header(table.path, EXAMPLE))
    columns = table_layout.understand_all(table.names, sensor)
    columns = [
        column._replace(role=Role.COUNTER) if re.fullmatch(source.unused, name, re.IGNORECASE) else column
        for name, column in zip(table.names, columns, strict=True)
    ]
    positions = _positions(table, columns, channels)
    values = np.empty((len(table), len(positions)), dtype=np.float32)
    for channel, at in enumerate(positions.values()):
        values[:, channel] = numbers(table, at, reading, np.float32)

    streams = []
    for person, keys, rows in table_layout.row_groups(table, columns):
        own = table.take(rows) if keys else table
        stream = _stream(own, columns, tuple(positions), values[rows], reading, source)
        streams.append(replace(stream, keys=tuple(keys), person=person))
    written = {channel: columns[at].unit for channel, at in positions.items()}
    units = convert_units(table, streams, written, source.units, reading, lively)
    return Raw(source.name, tuple(table.names), tuple(streams), units, tuple(dict.fromkeys(table.guesses)))


def _positions(table: Table, columns: Sequence[Column], channels: Sequence[str] | None) -> dict[str, int]:
    available = table_layout.find_channels(table, columns)
    require(available, f"{table.path} has no values under its header. Export it again, or remove it.")
    chosen = choose(list(available), channels, table.path)
    if channels is None and (others := [channel for channel in chosen if not unit(channel)]):
        table.guesses.append(f"Also read as channels: {', '.join(others)}. To leave any out, set --channels.")
    sensors = {sensor_of(channel) for channel in chosen}  # Read whole, since all axes together show the unit.
    return {channel: at for channel, at in available.items() if sensor_of(channel) in sensors}


def _stream(
    table: Table,
    columns: Sequence[Column],
    channels: tuple[str, ...],
    values: NDArray[np.float32],
    reading: Reading,
    source: Source,
) -> Stream:
    """One recording's rows, with `values` still in the table's units."""
    stamps, ahead = steadied(table, row_times(table, columns, reading, source))
    line = in_order(table, stamps.seconds.round(6), values)
    origin = float(line.times[0])
    if clock := stamps.clock(line.rows[0]):
        clock += timedelta(seconds=origin - stamps.seconds[line.rows[0]])
    line = line._replace(times=(line.times - origin).round(6))
    changes = () if ahead is None else clock_changes(line.times, ahead[line.rows])
    last_row = float(line.times[-1])
    if source.zero_gaps:
        line = _without_zeros(table, line)
    line = without_holes(table, line, essential=[bool(unit(channel)) for channel in channels])
    measured = sampling_rate(line.times)
    rate = nominal_rate(measured, *source.rates)
    stream = Stream(channels, line.times, line.values, rate, measured, len(table), last_row, origin, clock, changes)
    at = table_layout.column_for(Role.LABEL, table, columns)
    return stream if at is None else replace(stream, bouts=_bouts(table[at].gather(line.rows), line.times, rate))


def _without_zeros(table: Table, line: Timeline) -> Timeline:
    measured = line.values[:, :3].any(axis=1)
    if measured.all():
        return line
    require(measured.sum() > 1, f"{table.path} has only zeros, so nothing was measured. Export another stretch.")
    table.guesses.append("Rows of zeros are taken to be gaps.")
    return line.take(np.flatnonzero(measured))


def _bouts(labels: pl.Series, times: NDArray[np.float64], rate: float) -> pl.DataFrame:
    """A row's label lasts until the next row, or for one sample if a gap follows."""
    steps = np.diff(times, append=np.inf)
    gap = steps > longest_step(times)
    last = np.flatnonzero(labels.ne_missing(labels.shift(-1)).to_numpy() | gap)
    first = np.append(0, last[:-1] + 1)
    ends = times[last] + np.where(gap[last], 1 / rate, steps[last])
    return pl.DataFrame({"start": times[first], "end": ends, "label": as_written(labels.gather(first))}).drop_nulls()
