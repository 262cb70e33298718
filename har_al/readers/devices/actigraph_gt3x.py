"""ActiGraph: the .gt3x file of any model.

It is a zip of `info.txt` and either `log.bin`, a series of records, or on firmware up to 2.5 `activity.bin`, bare
samples. ActiGraph documents both, in its repositories GT3X-File-Format and NHANES-GT3X-File-Format.

A device in idle sleep writes no samples. So a break in them counts as idle sleep, unless the device was docked, the
file is damaged there, or its parameters say that idle sleep was off.
"""

import re
import struct
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import InputWarning, require
from har_al.readers.devices.description import FileFormat
from har_al.readers.settings import Reading
from har_al.readers.streams import FileStreams, Units, decoded_stream
from har_al.readers.tables import archives, zip_members
from har_al.readers.tables.table import NotSamplesError
from har_al.signals.resample import MAX_GAP

_NAME = "ActiGraph .gt3x"
_SEPARATOR, _HEADER = 0x1E, struct.Struct("<BBIH")  # A record: separator, type, time, size, payload, checksum.
_LONGEST_RECORD = _HEADER.size + 0xFFFF + 1
_PACKED_YXZ, _WIDE_XYZ, _PACKED_XYZ = _SAMPLE_TYPES = 0, 26, 27
_PARAMETERS, _EPOCH_TYPES = 21, (9, 12, 15, 16)
_DAMAGE = -1  # Not a type of ActiGraph's: stands for bytes that are no record.
_SCALE_KEY, _FEATURES_KEY, _IDLE_SLEEP_BIT = (0, 55), (1, 2), 1 << 2
_SCALES = {"NEO": 341.0, "CLE": 341.0, "MRA": 341.0, "MOS": 256.0, "TAS": 256.0}
"""Counts in one g, by the start of the serial number."""
_NOMINAL_COUNTS = 250
_SHORTEST_FINAL_SLEEP = 10  # Seconds. A device stops sampling a moment before it notes that it was docked.
_TICKS_IN_1970 = 621_355_968_000_000_000  # .NET counts 100 ns from the year 1.


class _Record(NamedTuple):
    type: int
    time: int
    payload: bytes


@dataclass
class _Chunk:
    """Consecutive records of samples, and the idle sleep before, among and after them, on the device's clock."""

    records: list[_Record] = field(default_factory=list)
    idle: list[tuple[int, int]] = field(default_factory=list)
    size: int = 0


def _read(path: Path, reading: Reading) -> FileStreams:
    (whole,) = _Gt3x(path, reading).chunks(size=None)
    return whole


def _read_chunks(path: Path, reading: Reading) -> Iterator[FileStreams]:
    return _Gt3x(path, reading).chunks(archives.CHUNK)


class _Gt3x:
    """A reader for one .gt3x file, which holds the metadata from its `info.txt` and its parameters record."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path, self.reading = path, reading
        require(
            archives.head(path, 4) == archives.ZIP,
            f"{path} is not a zip, as every .gt3x is. Copy it again, or if it is a table, call it .csv.",
        )
        self.members = zip_members.open_members(path)
        self.info = dict(re.findall(r"(?m)^\W*([\w ]+?) *: *(.*?)\s*$", self._text("info.txt")))
        self.parameters: dict[tuple[int, int], int] = {}

    def chunks(self, size: int | None) -> Iterator[FileStreams]:
        """Yield the samples in chunks of about `size` bytes of the file, or in one chunk if `size` is None."""
        if "log.bin" in self.members:
            return map(self._from_records, self._log_chunks(size))
        require(
            "activity.bin" in self.members,
            f"{self.path} holds neither log.bin nor activity.bin. Copy it again, or export it as CSV with ActiLife.",
        )
        return self._activity_chunks(size)

    def _log_chunks(self, size: int | None) -> Iterator[_Chunk]:
        chunk, awake_until, latest, damaged, has_epochs = _Chunk(), None, 0, 0, False
        for record in _records(self.members["log.bin"]()):
            has_samples = record.type in _SAMPLE_TYPES and len(record.payload) >= 6
            is_docking = record.type in _SAMPLE_TYPES and len(record.payload) == 1
            if has_samples:
                if size and chunk.size > size:
                    yield chunk
                    chunk = _Chunk()
                if awake_until and record.time > awake_until:
                    chunk.idle.append((awake_until, record.time))
                chunk.records.append(record)
                chunk.size += len(record.payload)
                awake_until, latest = record.time + 1, record.time
            elif is_docking or record.type == _DAMAGE:
                chunk.idle += _final_sleep(awake_until, record.time if is_docking else latest)
                awake_until, damaged = None, damaged + (not is_docking) * len(record.payload)
            else:
                latest, has_epochs = record.time, has_epochs or record.type in _EPOCH_TYPES
                if record.type == _PARAMETERS:
                    entries = struct.iter_unpack("<HHI", record.payload[: len(record.payload) // 8 * 8])
                    self.parameters |= {(space, key): value for space, key, value in entries}
        if has_epochs and not chunk.records:
            raise NotSamplesError(
                f"{self.path} holds a summary of each epoch, as the device was set to keep no samples."
            )
        require(chunk.records, f"{self.path} holds no samples. Check that the device was started.")
        if damaged:
            self._warn(f"{damaged:,} bytes are damaged or break off, and were left out.")
        chunk.idle += _final_sleep(awake_until, latest)
        yield chunk

    def _from_records(self, chunk: _Chunk) -> FileStreams:
        """Decode a chunk's records into a stream. Each holds one second, so their commonest length is the rate."""
        alike = groupby(chunk.records, key=lambda record: (record.type, len(record.payload)))
        runs = [_unpacked([record.payload for record in records], kind) for (kind, _), records in alike]
        lengths = np.concatenate([np.full(len(run), run.shape[1]) for run in runs])
        rate, origin = float(np.bincount(lengths).argmax()), chunk.records[0].time
        times = np.arange(lengths.sum(), dtype=np.float64)
        times -= (lengths.cumsum() - lengths).repeat(lengths)
        times /= rate
        times += np.array([record.time - origin for record in chunk.records], dtype=np.float64).repeat(lengths)
        raw = self._raw(origin, times, np.concatenate([run.reshape(-1, 3) for run in runs]), rate)
        if not self.parameters.get(_FEATURES_KEY, _IDLE_SLEEP_BIT) & _IDLE_SLEEP_BIT:
            return raw
        (stream,) = raw.streams
        idle = tuple((start - stream.origin, end - stream.origin) for start, end in chunk.idle if end - start < MAX_GAP)
        return raw._replace(streams=(replace(stream, idle=idle),))

    def _activity_chunks(self, size: int | None) -> Iterator[FileStreams]:
        rate, ticks = self._number("Sample Rate"), self.info.get("Start Date", "")
        start = (int(ticks) - _TICKS_IN_1970) / 1e7 if re.fullmatch(r"6[2-6]\d{16}", ticks) else -1
        require(
            1 <= rate <= 1000 and start >= 0,
            f"{self.path} lacks the info.txt with its sample rate and start date. Copy it again.",
        )
        blocks, rest, done = self.members["activity.bin"](), b"", 0
        for block in blocks if size else [b"".join(blocks)]:
            content = rest + block
            whole = len(content) // 9 * 9 if size and len(block) == size else len(content)  # Two samples in nine bytes.
            (counts,), rest = _unpacked([content[:whole]], _PACKED_YXZ), content[whole:]
            if len(counts) > 1:
                raw = self._raw(start + done / rate, np.arange(len(counts)) / rate, counts, rate)
                yield raw._replace(repeats_when_idle=True)
            done += len(counts)
        require(done > 1, f"{self.path} holds no samples. Check that the device was started.")

    def _raw(self, origin: float, times: NDArray[np.float64], counts: NDArray[np.int16], rate: float) -> FileStreams:
        scale, guesses = self._scale(), []
        if not scale:
            size = np.median(np.linalg.norm(counts[:: len(counts) // 100_000 + 1].astype(np.float32), axis=1))
            scale = min(_SCALES.values(), key=lambda one: abs(one - size))
            guesses.append(f"One g is taken to be {scale:g} counts, by gravity. If not, set --reading.counts_per_g.")
        values: NDArray[np.float32] = np.divide(counts, scale, dtype=np.float32)
        if not self.reading.counts_per_g and (calibration := self._calibration(rate)):
            values, guesses = (counts.astype(np.float32) - calibration[0]) @ calibration[1], []
        if self.info.get("Serial Number", "").startswith("MOS") and self.info.get("Firmware") == "1.6.0":
            values = np.column_stack([values[:, 1], -values[:, 0], values[:, 2]])  # This firmware turns the axes.
        stream = decoded_stream(self.path, origin, times, values, rate)
        return FileStreams(_NAME, (), (stream,), Units({"acc": "g"}, {"acc": True}), tuple(guesses))

    def _calibration(self, rate: float) -> tuple[NDArray[np.float32], NDArray[np.float32]] | None:
        """The offsets to take from raw counts and the matrix that then gives g. None if the counts are calibrated.

        The file has sensitivities in hundredths of a count to one g. Those across axes are differences from 250 counts.
        """
        text = self._text("calibration.json")
        if not re.search(r'"isCalibrated"\s*:\s*false', text):
            return None
        stated = {name: float(value) for name, value in re.findall(r'"(\w+)"\s*:\s*"?(-?\d+(?:\.\d+)?)', text)}
        offsets = np.array([stated.get(f"offset{axis}_{rate:g}", np.nan) for axis in "XYZ"])
        pairs = [["".join(sorted(one + other)) for other in "XYZ"] for one in "XYZ"]
        counts = np.array([[stated.get(f"sensitivity{pair}_{rate:g}", np.nan) for pair in row] for row in pairs]) / 100
        across = _NOMINAL_COUNTS * (1 - np.eye(3))
        if stated.get("calibrationMethod") != 2 or np.isnan(offsets).any() or not (counts + across > 0).all():
            self._warn("its samples are stored without the maker's calibration. Use --calibrate, or export it as CSV.")
            return None
        matrix = 1 / (counts + across) - across / _NOMINAL_COUNTS**2
        return offsets.astype(np.float32), matrix.astype(np.float32)

    def _scale(self) -> float | None:
        """Return the counts in one g, from the user's setting, the parameters, `info.txt` or else the serial number."""
        fraction, exponent = divmod(self.parameters.get(_SCALE_KEY, 0), 1 << 24)[::-1]
        stated = (fraction * 2.0 ** (exponent - 23), self._number("Acceleration Scale"))
        by_serial = _SCALES.get(self.info.get("Serial Number", "")[:3])
        return self.reading.counts_per_g or next((one for one in stated if 16 <= one <= 1 << 15), by_serial)

    def _number(self, key: str) -> float:
        found = re.fullmatch(r"\d{1,9}([.,]\d+)?", self.info.get(key, ""), re.ASCII)
        return float(found[0].replace(",", ".")) if found else 0.0

    def _text(self, member: str) -> str:
        return next(self.members[member](), b"")[:100_000].decode(errors="replace") if member in self.members else ""

    def _warn(self, problem: str) -> None:
        warnings.warn(f"{self.path}: {problem}", InputWarning, stacklevel=2)


def _final_sleep(awake_until: int | None, alive_until: int) -> list[tuple[int, int]]:
    """Return the span of idle sleep after the last sample, if any. Battery records, one a minute, show its end."""
    return [(awake_until, alive_until)] if awake_until and alive_until - awake_until >= _SHORTEST_FINAL_SLEEP else []


def _records(blocks: Iterable[bytes]) -> Iterator[_Record]:
    """Yield the records of `log.bin` with a valid checksum, and a `_DAMAGE` record for any bytes between them."""
    content, at, in_step = b"", 0, True
    for block, last in archives.with_last(blocks):
        content, at = content[at:] + block, 0
        parity = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(content, np.uint8)).tobytes()
        stop = len(content) - (0 if last else _LONGEST_RECORD + 1)
        while at < stop:
            if content[at] == _SEPARATOR and at + _HEADER.size < len(content):
                _, kind, time, size = _HEADER.unpack_from(content, at)
                end = at + _HEADER.size + size + 1
                sound = end <= len(content) and parity[at] ^ parity[end] == 0xFF
                # One in 256 false starts has a right checksum, so after damage the next record must follow on too.
                if sound and (in_step or content[end : end + 1] in (b"", b"\x1e")):
                    yield _Record(kind, time, content[at + _HEADER.size : end - 1])
                    at, in_step = end, True
                    continue
            following = found if (found := content.find(_SEPARATOR, at + 1)) > 0 else len(content)
            if (skipped := content[at:following]).strip(b"\0"):  # Zeros between records are padding.
                yield _Record(_DAMAGE, 0, skipped)
                in_step = False
            at = following


def _unpacked(payloads: list[bytes], kind: int) -> NDArray[np.int16]:
    """Unpack payloads of one type and length into counts shaped (payload, sample, axis), with axes x, y, z."""
    content = np.frombuffer(b"".join(payloads), np.uint8).reshape(len(payloads), len(payloads[0]))
    if kind == _WIDE_XYZ:
        return np.ascontiguousarray(content[:, : content.shape[1] // 6 * 6]).view("<i2").reshape(len(payloads), -1, 3)
    samples = content.shape[1] * 2 // 9
    triples = np.pad(content, ((0, 0), (0, -content.shape[1] % 3))).reshape(len(payloads), -1, 3).astype(np.uint16)
    first, middle, last = np.moveaxis(triples, 2, 0)  # Three bytes hold two 12-bit numbers, highest bit first.
    shifted = np.stack([first << 8 | middle, middle << 12 | last << 4], axis=2).view(np.int16)
    counts = (shifted >> 4).reshape(len(payloads), -1)[:, : 3 * samples].reshape(len(payloads), samples, 3)
    return counts[..., [1, 0, 2]] if kind == _PACKED_YXZ else counts


FORMATS = (FileFormat(_NAME, ".gt3x", rb"PK\x03\x04.{26}(log|activity)\.bin", _read, _read_chunks),)
