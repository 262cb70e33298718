"""A sample of a cohort that is too large to pool: blocks of worn time, spread evenly over every recording."""

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from har_al.datasets.dataset import Dataset, natural_order
from har_al.datasets.folder import commonest
from har_al.datasets.loading import Cohort
from har_al.datasets.preprocessing import preprocess
from har_al.signals import Intervals, Recording, Segment
from har_al.signals.chunks import without_samples
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.wear import Wear

BLOCK = 600.0
"""Seconds in a sampled block: long enough to show a window's surroundings, and short enough to have many."""

_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples fill the unit interval evenly, and in step with no time of day.
_SHRINK = 0.8


class CohortSample(NamedTuple):
    """A cohort's sampled recordings, and a `statement` of how they were chosen, which is empty if all were kept.

    Attributes:
        whole: The times and labels of the whole recordings, without their samples.
    """

    dataset: Dataset
    whole: Dataset
    statement: str


class _SampledBlock(NamedTuple):
    """A stretch of a recording. It is in the sample while its `rank`, from 0 to 1, is below the share sampled."""

    rank: float
    seconds: float
    recording: str
    segment: Segment


def sample_cohort(
    name: str,
    cohort: Cohort,
    hours: float,
    rate: float | None,
    calibrate: bool,
    wear: Wear | None,
    answered: Intervals,
    hop: Callable[[float], int],
) -> CohortSample:
    """Read the files one at a time, and keep the same share of each one's worn time: up to about `hours` in all.

    If that is all of it, the recordings stay whole. Everyone who wore the sensor has a block, and so has every
    `answered` stretch. The same files give the same sample. `hop` gives the windows' step at a rate: blocks begin on
    that grid, so that they hold the same windows as the whole recordings.
    """
    blocks, blanks, labels, people = list[_SampledBlock](), list[Recording](), [], set[str]()
    share, worn, store, uncut, rates = 1.0, 0.0, DiskArrays(), list[Recording](), []
    for contents in cohort.contents():
        labels.append(contents.labels.table)
        for read in contents.recordings:
            rates.append(read.rate)
            recording, _ = preprocess(read, (blanks[0] if blanks else read).channels, rate or rates[0], calibrate)
            blanks.append(without_samples(recording))
            places = sorted(_places(recording, wear.unworn(recording) if wear else [], answered, hop(recording.rate)))
            if places and recording.person not in people:
                people.add(recording.person)
                places[0] = (0.0, *places[0][1:])
            worn += sum(stop - first for _, _, first, stop in places) / recording.rate
            while share * worn > 3600 * hours:
                share *= _SHRINK
            uncut = [*uncut, store.keep(recording)] if share == 1 else []
            blocks = [block for block in blocks if block.rank < share]
            blocks += [_stored(recording, *place, store) for place in places if place[0] < share]
    if rate is None and commonest(rates) != rates[0]:  # The first file's rate was a wrong guess.
        return sample_cohort(name, cohort, hours, commonest(rates), calibrate, wear, answered, hop)
    blanks.sort(key=lambda one: natural_order(one.name))
    whole = Dataset(name, tuple(blanks)).labelled(Intervals(pl.concat(labels)).merged())
    chosen = sorted(uncut, key=lambda one: natural_order(one.name)) or _recordings(blocks, blanks)
    statement = (
        f"The recordings hold {worn / 3600:,.0f} worn hours. The questions and the model use a sample of "
        f"{sum(block.seconds for block in blocks) / 3600:,.0f} hours: blocks of {BLOCK / 60:g} minutes, spread evenly "
        f"over all {len(people)} people's time. The summary covers everything. --sample-hours sets the size."
    )
    return CohortSample(whole.subset(chosen), whole, "" if uncut else statement)


def _places(
    recording: Recording, unworn: list[tuple[float, float]], answered: Intervals, hop: int
) -> Iterator[tuple[float, int, int, int]]:
    """Divide a recording into blocks. Yields each one's rank, its segment's position, and its first and last sample."""
    length, rank = round(BLOCK * recording.rate), zlib.crc32(recording.name.encode(errors="replace")) / 2**32
    said = answered.table.filter(recording=recording.name).select("start", "end").to_numpy()
    for position, segment in enumerate(recording.segments):
        count = len(segment.samples)
        cuts = np.round((np.reshape(unworn, (-1, 2)) - segment.start) * recording.rate).clip(0, count)
        cuts = np.where(cuts < count, cuts // hop * hop, count)
        edges = np.union1d([*np.arange(0, count, length) // hop * hop, count], cuts).astype(int).tolist()
        for first, stop in pairwise(edges):
            start, end, rank = (
                segment.start + first / recording.rate,
                segment.start + stop / recording.rate,
                rank + _GOLDEN,
            )
            if ((said[:, 0] < end) & (start < said[:, 1])).any():
                yield 0.0, position, first, stop
            elif not ((cuts[:, 0] <= first) & (stop <= cuts[:, 1])).any():
                yield rank % 1, position, first, stop


def _stored(
    recording: Recording, rank: float, position: int, first: int, stop: int, store: DiskArrays
) -> _SampledBlock:
    whole = recording.segments[position]
    store.write(whole.samples[first:stop])
    segment = store.segment(round(whole.start + first / recording.rate, 6))
    return _SampledBlock(rank, (stop - first) / recording.rate, recording.name, segment)


def _recordings(blocks: list[_SampledBlock], blanks: list[Recording]) -> list[Recording]:
    """Rebuild the recordings that have sampled blocks, with those blocks as their segments."""
    segments = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.segment.start):
        segments[block.recording].append(block.segment)
    return [replace(one, segments=tuple(segments[one.name])) for one in blanks if one.name in segments]
