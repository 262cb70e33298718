"""A simulated week of one person, as the .cwa file of an Axivity AX3 that is set to 100 Hz and runs a little slow."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from har_al.datasets import Dataset, simulate

TRUE_RATE, PER_BLOCK = 98.5, 120
START = np.datetime64("2024-05-13T09:00:00")
GAIN, OFFSET = np.array([1.03, 0.98, 1.02]), np.array([0.04, -0.03, 0.02])
"""The simulated sensor's error."""

_BLOCKS_AN_HOUR = round(3600 * TRUE_RATE / PER_BLOCK)
_BLOCK = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("time", "<u4"),
        ("light", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate", "u1"),
        ("layout", "u1"),
        ("offset", "<i2"),
        ("count", "<u2"),
        ("samples", "<u4", PER_BLOCK),
        ("checksum", "<u2"),
    ]
)


def training_data() -> Dataset:
    """Other simulated people, with the channels and rate of the week."""
    return simulate(people=3, minutes=10, rate=100, seed=1)


def write_week(path: Path, hours: int = 168, seed: int = 0) -> None:
    """Each day has 16 hours of the simulator's activities, 6 asleep in changing postures, and 2 on a table."""
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\0"))
    header[36] = 0x4A
    with path.open("wb") as file:
        file.write(header)
        for hour, samples in enumerate(_hours(hours, seed)):
            file.write(_blocks(samples * GAIN + OFFSET, hour * _BLOCKS_AN_HOUR))


def _hours(count: int, seed: int) -> Iterator[NDArray[np.floating]]:
    random, length = np.random.default_rng(seed), _BLOCKS_AN_HOUR * PER_BLOCK
    (awake,) = simulate(people=1, minutes=121, rate=TRUE_RATE, seed=seed).recordings[0].segments
    for hour in range(count):
        if hour % 24 < 16:
            first = random.integers(len(awake.samples) - length)
            yield awake.samples[first : first + length, :3]
        else:
            turns = 4 if hour % 24 < 22 else 1
            up = Rotation.random(turns, rng=random).apply([0, 0, 1]) if turns > 1 else np.array([[0, 0, 1]])
            yield up.repeat(length // turns, axis=0) + random.normal(0, 0.004, (length, 3))


def _blocks(samples: NDArray[np.floating], first: int) -> bytes:
    """Data blocks in the AX3's packed layout: ten bits an axis, and a shared exponent."""
    counts = np.rint(samples * 256).astype(np.int32)
    exponent = np.searchsorted([512, 1024, 2048], np.abs(counts).max(axis=1), side="right")
    x, y, z = ((counts >> exponent[:, None]) & 0x3FF).T
    blocks = np.zeros(len(samples) // PER_BLOCK, _BLOCK)
    blocks["samples"] = (exponent << 30 | z << 20 | y << 10 | x).reshape(-1, PER_BLOCK)
    blocks["sequence"] = first + np.arange(len(blocks))
    seconds, fraction = np.divmod((blocks["sequence"] * (PER_BLOCK * 32768 / TRUE_RATE)).astype(np.int64), 32768)
    blocks["time"] = [
        (at.year - 2000) << 26 | at.month << 22 | at.day << 17 | at.hour << 12 | at.minute << 6 | at.second
        for at in (START + seconds).tolist()
    ]
    blocks["fraction"], blocks["offset"] = 0x8000 | fraction, -(fraction * 100 >> 15)
    fixed = {"mark": b"AX", "length": 508, "temperature": 260, "rate": 0x4A, "layout": 0x30, "count": PER_BLOCK}
    for name, value in fixed.items():
        blocks[name] = value
    blocks["checksum"] = -blocks.view("<u2").reshape(len(blocks), -1).sum(axis=1, dtype=np.int64) % 65536
    return blocks.tobytes()
