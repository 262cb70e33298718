"""Axivity AX3 and AX6: the device's .cwa file, and the tables that OMGUI exports from it.

An Axivity runs 1 to 2% slower than it was set to. Its samples are interpolated to the set rate, so that all devices of
a study share one.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning
from har_al.readers.devices.actfast_decoder import decode
from har_al.readers.devices.description import NO_HEADER, FileFormat, TableFormat
from har_al.readers.devices.recognition import unnamed_sensors
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, decoded_stream
from har_al.readers.tables import archives
from har_al.readers.tables.table import Table

_NAME = "Axivity .cwa"
_BLOCK = 512
_RATES = tuple(3200 / 2**halvings for halvings in range(10))


def _read(path: Path, reading: Reading, content: bytes | None = None) -> FileStreams:
    found = decode(path, _NAME, content)
    if rest := (len(content) if content else archives.size(path)) % _BLOCK:
        message = f"{path}: the file breaks off in its last block, so 1 block of {rest} bytes was left out."
        warnings.warn(message, InputWarning, stacklevel=2)
    times = _spread_blocks(found.times, per_block=math.ceil(len(found.times) / max(1, found.blocks)))
    rate = found.rate_setting("configuration", "sample_rate_hz")
    stream = decoded_stream(path, found.origin, times, found.values, rate)
    start, stop = (
        datetime.fromisoformat(moment).timestamp() - stream.origin if moment else None
        for moment in map(found.metadata.get("configuration", {}).get, ("logging_start", "logging_end"))
    )
    return FileStreams(_NAME, (), (replace(stream, planned=(start, stop)),), found.units)


def _read_chunks(path: Path, reading: Reading) -> Iterator[FileStreams]:
    """Decode a long .cwa file chunk by chunk, putting the file's header before each chunk."""
    header = archives.head(path, 2 * _BLOCK)
    for position, (chunk, _) in enumerate(archives.chunks(path)):
        yield _read(path, reading, header + chunk if position else chunk)


def _spread_blocks(times: NDArray[np.float64], per_block: int) -> NDArray[np.float64]:
    """Space the sample times of each block evenly up to the start of the next block.

    Only a block's start is measured. actfast steps on from it at the nominal rate, and then jumps to the next.

    >>> _spread_blocks(np.array([0, 1, 2, 3.15, 4.15, 5.15]), 3)
    array([0.  , 1.05, 2.1 , 3.15, 4.2 , 5.25])
    """
    steps = np.diff(times)
    nominal = float(np.median(steps[:1000]))
    firsts = np.append(0, np.flatnonzero(np.abs(steps - nominal) > 1e-7) + 1)
    counts = np.diff(firsts, append=len(times))
    jumps = np.append(steps[firsts[1:] - 1] - nominal, np.inf)
    drift = np.abs(jumps) < 0.06 * per_block * nominal
    extra = jumps / counts
    usual = float(np.median(extra[drift])) if drift.any() else 0.0
    extra[~drift] = usual * per_block / np.maximum(counts[~drift], per_block)  # Before a gap, and at the end.
    spread = np.arange(len(times), dtype=np.float64)
    spread -= firsts.repeat(counts)
    spread *= extra.repeat(counts)
    return np.add(spread, times, out=spread)


def _holds_counts(top: Table, reading: Reading) -> bool:
    values = unnamed_sensors(top, reading)
    return values is not None and bool(np.all(values % 1 == 0))


def _holds_sensor_steps(top: Table, reading: Reading) -> bool:
    """Whether all values are multiples of the smallest steps that an Axivity's sensors measure in."""
    if (values := unnamed_sensors(top, reading)) is None:
        return False
    steps = values * np.repeat([16384, 32768 / 125], 3)[: values.shape[1]]
    return bool(np.all(np.abs(steps - steps.round()) < 0.1))


_RAW_EXPORT = TableFormat("OMGUI raw export", NO_HEADER, last_resort=True, rates=_RATES, local_clock=True)
FORMATS = (
    FileFormat(_NAME, ".cwa", rb"MD\xfc\x03", _read, _read_chunks),
    replace(_RAW_EXPORT, check=_holds_counts, units={"acc": "counts", "gyro": "counts"}),
    replace(_RAW_EXPORT, check=_holds_sensor_steps, units={"acc": "g", "gyro": "deg/s"}),
    TableFormat(
        "OMGUI resampled export",
        pattern=r"^time,accel-x \(g\),accel-y",
        rates=_RATES,
        epochs=r"^time\W+(mean svm|sedentary \(mins\))",
        zeros_are_gaps=True,
    ),
)
