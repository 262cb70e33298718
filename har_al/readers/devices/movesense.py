"""Movesense: a JSON log. Each packet has one `Timestamp`, in milliseconds, and several samples in m/s² and deg/s.

Apps nest the packets in different ways, so they are looked for at any depth.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from har_al.errors import InputError, require
from har_al.readers.devices.description import FileFormat
from har_al.readers.samples import read_samples
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, nominal_rate
from har_al.readers.tables.dataframes import frame_table
from har_al.readers.tables.text import read_text
from har_al.readers.tables.xml_json import parse_json
from har_al.signals.resample import longest_step

_NAME = "Movesense log"
_COLUMNS = {"ArrayAcc": "acc_{} (m/s2)", "ArrayGyro": "gyro_{} (deg/s)", "ArrayMagn": "mag_{}"}
_RATES = (13, 26, 52, 104, 208, 416, 833, 1666)


def _read(path: Path, reading: Reading) -> FileStreams:
    objects = list(_objects(parse_json(path, read_text(path).content)))
    try:
        sensors = {key: _samples(packets, key) for key in _COLUMNS if len(packets := _packets(objects, key)) > 1}
        clocks = [float(one["utcTime"]) / 1e3 - float(one["relativeTime"]) for one in objects if "utcTime" in one]
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path} has a packet that is not as a Movesense writes it ({error!r}). Export it again."
        ) from None
    require("ArrayAcc" in sensors, f"{path} has fewer than two packets of acceleration. Record for longer.")
    times, _ = sensors["ArrayAcc"]
    columns = {"time (ms)": times + (clocks[0] if clocks else 0)}
    for key, (own_times, values) in sensors.items():
        aligned = values if np.array_equal(own_times, times) else _interpolated(times, own_times, values)
        columns |= {_COLUMNS[key].format(axis): column for axis, column in zip("xyz", aligned.T, strict=True)}
    raw = read_samples(replace(frame_table(pl.DataFrame(columns), path), row_word="sample"), None, reading)
    streams = tuple(replace(one, rate=nominal_rate(one.measured_rate, *_RATES)) for one in raw.streams)
    return raw._replace(format=_NAME, streams=streams)


def _objects(value: Any) -> Iterator[dict[str, Any]]:
    """Yield the JSON objects at any depth, except for the samples inside packets."""
    if isinstance(value, dict):
        yield value
        value = [inner for key, inner in value.items() if key not in _COLUMNS]
    for inner in value if isinstance(value, list) else ():
        yield from _objects(inner)


def _packets(objects: list[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    return [one for one in objects if one.get(key)]


def _samples(packets: list[dict[str, Any]], key: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the packets' sample times in milliseconds, and their values. A packet is timed by its first sample."""
    starts = np.array([float(one["Timestamp"]) for one in packets])
    values = np.array([[sample[axis] for axis in "xyz"] for one in packets for sample in one[key]], dtype=float)
    if values.ndim != 2 or not (np.abs(starts) < 1e15).all():
        raise ValueError("a timestamp or a sample is not a usable number")
    starts = np.unwrap(starts, period=2**32)
    counts = np.array([len(one[key]) for one in packets])
    steps = np.diff(starts) / counts[:-1]
    usual = np.median(steps)
    steps = np.append(np.where(np.abs(steps - usual) <= 0.2 * usual, steps, usual), usual)  # Unless packets were lost.
    within = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    return starts.repeat(counts) + within * steps.repeat(counts), values


def _interpolated(
    wanted: NDArray[np.float64], times: NDArray[np.float64], values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Interpolate a sensor's `values` at the `wanted` times. The result is NaN where there are no samples nearby."""
    times, rows = np.unique(times, return_index=True)
    result = np.stack([np.interp(wanted, times, column) for column in values[rows].T], axis=1)
    after = times.searchsorted(wanted).clip(1, len(times) - 1)
    nearest = np.minimum(np.abs(times[after] - wanted), np.abs(times[after - 1] - wanted))
    result[nearest / 1000 > longest_step(times / 1000)] = np.nan
    return result


FORMATS = (FileFormat(_NAME, ".json", rb'\W{0,9}[\[{].*?"ArrayAcc"', _read, shared_suffix=True, local_clock=False),)
