"""Detect non-wear: the time when a device lay still, as on a table, instead of being worn."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.errors import first_few, require
from har_al.parts import Part
from har_al.progress import log
from har_al.signals.channels import accelerometers
from har_al.signals.chunks import once_if_long
from har_al.signals.intervals import Intervals
from har_al.signals.recording import Recording, Segment
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

NOT_WORN = "not_worn"
"""The label of time when the sensor was not worn. It can be answered without being declared as a class."""

EPOCH = 10.0
"""Seconds in an epoch. Over a whole minute, a sleeper's twitch would be averaged away."""

_BLOCK = 360  # Epochs worked out at a time, which bounds the memory used.


class Epochs(NamedTuple):
    """The mean and standard deviation of a recording's acceleration in each epoch of ten seconds.

    `start` and `end` are seconds from the first sample. `mean` and `spread`, the standard deviation, are in g, shaped
    (epoch, axis), with the axes of all accelerometers side by side.
    """

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    mean: NDArray[np.float64]
    spread: NDArray[np.float64]

    @classmethod
    def of(cls, recording: Recording) -> "Epochs":
        """Compute epochs of ten seconds from the start of each segment. A segment's last epoch may be shorter.

        Idle sleep has epochs too, with no spread and a mean of NaN.
        """
        return _all_epochs(recording)


@once_if_long
def _all_epochs(recording: Recording) -> Epochs:
    axes, parts = [axis for sensor in accelerometers(recording.channels) for axis in sensor.axes], list[Epochs]()
    for position, segment in enumerate(recording.segments):
        parts += _epochs(segment, recording.rate, axes)
        if idle := recording.idle_after.get(position):
            edges = np.linspace(*idle, 3)  # Two epochs, since a still stretch is found between neighbours.
            parts.append(Epochs(edges[:-1], edges[1:], np.full((2, len(axes)), np.nan), np.zeros((2, len(axes)))))
    return Epochs(*map(np.concatenate, zip(*parts, strict=True)))


def _epochs(segment: Segment, rate: float, axes: list[int]) -> Iterable[Epochs]:
    length = max(2, round(EPOCH * rate))
    for at in range(0, len(segment.samples), length * _BLOCK):
        samples = segment.samples[at : at + length * _BLOCK, axes].astype(np.float64)
        first = np.arange(0, len(samples), length)
        counts = np.diff(first, append=len(samples))
        mean, square = (np.add.reduceat(values, first) / counts[:, None] for values in (samples, samples**2))
        start = segment.start + (at + first) / rate
        yield Epochs(start, start + counts / rate, mean, np.sqrt((square - mean**2).clip(0)))


class StillEnds(NamedTuple):
    """A recording is still from its `start` `until` some moment, and again `since` another to its `end`.

    Those are seconds from its first sample. `first_time` and `last_time` are its two ends on the clock, in seconds.
    """

    name: str
    person: str
    first_time: float
    last_time: float
    start: float
    until: float
    since: float
    end: float


@dataclass(frozen=True)
class Wear(Part):
    """The non-wear rule: time is unworn when no accelerometer moves or tilts for long. Idle sleep counts as still.

    One twitch, or a tilt of a degree, starts the count again, which keeps sleep from being taken for unworn time. For
    the same reason, a sensor on a table that is knocked every hour is missed. A gap ends a stretch, but a person's
    next file doesn't, if it follows on the clock within ten seconds.

    Args:
        minutes: The shortest stretch that counts. Raise it if still sleep is taken for unworn time.
        threshold: In g. Every ten seconds, each axis's standard deviation and the change of its mean are below this.
    """

    minutes: float = 60.0
    threshold: float = 0.013

    def __post_init__(self) -> None:
        require(1 <= self.minutes < math.inf, f"wear.minutes must be 1 or more, not {self.minutes}.")
        require(0 < self.threshold < 0.5, f"wear.threshold is in g, above 0 and below 0.5, unlike {self.threshold}.")

    def unworn(self, recording: Recording) -> list[tuple[float, float]]:
        """The start and end of each unworn stretch, in seconds from the first sample."""
        return self.stretches(Epochs.of(recording)) if recording.duration >= 60 * self.minutes else []

    def stretches(self, epochs: Epochs) -> list[tuple[float, float]]:
        """Find the unworn stretches in a recording's epochs. A gap ends one. With no accelerometer there are none."""
        return [(start, end) for start, end in self._still(epochs) if self.is_long(end - start)]

    def is_long(self, seconds: float) -> bool:
        return seconds >= 60 * self.minutes - 1e-3

    def still_ends(self, recording: Recording) -> StillEnds | None:
        """How long a recording is still at each end. None if it moves at both, or has no clock to join others by."""
        axes = [axis for sensor in accelerometers(recording.channels) for axis in sensor.axes]
        if not (axes and recording.clock):
            return None
        count, segments = max(2, round(EPOCH * recording.rate)), recording.segments
        ends = segments[0].samples[:count, axes], segments[-1].samples[-count:, axes]
        if not recording.idle_after and all(one.std(axis=0).max() >= self.threshold for one in ends):
            return None
        still, start, end = self._still(Epochs.of(recording)), recording.covered[0][0], recording.covered[-1][1]
        until = next((last for first, last in still if first < start + 1e-3), start)
        since = next((first for first, last in still if last > end - 1e-3), end)
        clock, length = recording.clock, end if recording.clock.tzinfo else float(recording.shown(np.array(end)))
        origin = clock.replace(tzinfo=clock.tzinfo or UTC).timestamp()
        return StillEnds(recording.name, recording.person, origin + start, origin + length, start, until, since, end)

    def across(self, ends: Iterable[StillEnds | None]) -> Intervals:
        """The unworn stretches that go on from one of a person's recordings into the next, as a row for each."""
        chains: list[list[tuple[str, float, float]]] = []
        waiting: dict[tuple[str, float], list[tuple[str, float, float]]] = {}  # By person and the time reached.
        for one in sorted(filter(None, ends), key=lambda one: one.first_time):
            before = next(
                (key for key in waiting if key[0] == one.person and abs(key[1] - one.first_time) <= EPOCH), None
            )
            chain = waiting.pop(before) if before and one.until > one.start else None
            if chain:
                chain.append((one.name, one.start, one.until))
            if one.since < one.end:
                if not (chain and one.until >= one.end):
                    chains.append(chain := [(one.name, one.since, one.end)])
                waiting[one.person, one.last_time] = chain
        long = [chain for chain in chains if chain[1:] and self.is_long(sum(end - start for _, start, end in chain))]
        return Intervals.from_rows((*row, NOT_WORN) for chain in long for row in chain).merged()

    def _still(self, epochs: Epochs) -> list[list[float]]:
        """The start and end of every still stretch, however short."""
        if not epochs.mean.size:
            return []
        still = epochs.spread.max(axis=1) < self.threshold
        level = ~(np.abs(np.diff(epochs.mean, axis=0)) >= self.threshold).any(axis=1)
        adjoining = epochs.start[1:] - epochs.end[:-1] < 1e-3
        runs = true_runs(still[:-1] & still[1:] & level & adjoining)
        return np.stack([epochs.start[runs[:, 0]], epochs.end[runs[:, 1]]], axis=1).round(6).tolist()


def find_unworn(recordings: Sequence[Recording], rule: Wear | None) -> Intervals:
    """The unworn stretches of the recordings, labelled `not_worn`; none without a rule."""
    found = [(one.name, *stretch, NOT_WORN) for one in recordings if rule for stretch in rule.unworn(one)]
    people = Counter(one.person for one in recordings)
    if rule and len(joined := rule.across(rule.still_ends(one) for one in recordings if people[one.person] > 1)):
        return Intervals.from_rows([*found, *joined.table.rows()]).merged()
    return Intervals.from_rows(found)


def is_worn(windows: Windows, unworn: Intervals) -> NDArray[np.bool_]:
    """For each window, whether most of it lies outside these unworn stretches."""
    seconds = unworn.seconds_within(windows, [NOT_WORN], windows.start, windows.end)[:, 0]
    return 2 * np.rint(seconds * windows.rate) < windows.length


def announce_unworn(unworn: Intervals) -> None:
    """Log how much time was found to be unworn, if any was."""
    if len(table := unworn.table):
        log.info(
            "The sensor seems not to have been worn for %.1f hours, in %s. That time is labelled %s. "
            "--wear.minutes sets how long a still stretch must be to count, and --wear null turns this off.",
            (table["end"] - table["start"]).to_numpy().sum() / 3600,
            first_few([f"'{name}'" for name in table["recording"].unique(maintain_order=True)]),
            NOT_WORN,
        )
