"""A recording: evenly sampled channels, in one or more unbroken segments."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.signals.channels import triads
from har_al.signals.gps_and_steps import Companions, Logged


@dataclass(frozen=True, eq=False)
class Segment:
    """Samples without a gap, shaped (time, channel), from `start` seconds after the recording's first sample."""

    start: float
    samples: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Recording:
    """The signals of one person's sensors in one session, without labels.

    Attributes:
        channels: Acceleration is in g and rotation in rad/s. They are named `acc_x` ... `gyro_z`, with a prefix such
            as `thigh_` where there are several sensors.
        clock: The time of the first sample, if the file has a clock.
        clock_changes: For each change of the clock, as for summer time: the seconds since the first sample, and the
            seconds by which it was put forward.
        companions: The GPS track and the step counter that were logged with it.
        origin: The first time in its file, in seconds, where those times are not dates.
        calibrated: Whether its accelerometers were calibrated to gravity, as far as its still moments allowed.
        idle: The start and end of each gap in which the device was in idle sleep: too still to take samples.
        source_hashes: A hash of each three-axis sensor's samples as they were read. Resampling and calibration keep it.
        uncalibrated: The recording as it was before `load` calibrated it by default. A changed copy has none.
    """

    name: str
    person: str
    rate: float
    channels: tuple[str, ...]
    segments: tuple[Segment, ...]
    clock: datetime | None = None
    clock_changes: tuple[tuple[float, float], ...] = ()
    companions: Companions = Logged()
    origin: float = 0.0
    calibrated: bool = False
    idle: tuple[tuple[float, float], ...] = ()
    source_hashes: tuple[str, ...] = ()
    uncalibrated: "Recording | None" = field(default=None, init=False, repr=False)

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end of the last, or of the idle sleep after it. Gaps are included."""
        last = self.segments[-1]
        end = last.start + len(last.samples) / self.rate
        return self.idle_after.get(len(self.segments) - 1, (end, end))[1]

    @cached_property
    def idle_after(self) -> dict[int, tuple[float, float]]:
        """The start and end of the idle sleep after each segment, by its position, fitted exactly to the segments.

        Resampling moves the segments' edges a little, and a part of a recording may lack some of its segments.
        """
        found, slack = {}, max(0.1, 2 / self.rate)
        starts, ends = np.reshape(sorted(self.idle), (-1, 2)).T
        for position, segment in enumerate(self.segments if self.idle else ()):
            edge = segment.start + len(segment.samples) / self.rate
            following = self.segments[position + 1].start if position + 1 < len(self.segments) else np.inf
            at = starts.searchsorted(edge - slack)
            if at < len(starts) and starts[at] <= edge + slack < ends[at] and edge < following:
                found[position] = edge, following if ends[at] > following - slack else float(ends[at])
        return found

    @property
    def covered(self) -> list[tuple[float, float]]:
        """The start and end of each stretch that has samples or idle sleep throughout."""
        stretches: list[tuple[float, float]] = []
        for position, segment in enumerate(self.segments):
            _, end = self.idle_after.get(position, (0, segment.start + len(segment.samples) / self.rate))
            follows_on = self.idle_after.get(position - 1, (0, None))[1] == segment.start
            stretches.append((stretches.pop()[0] if follows_on else round(segment.start, 6), round(end, 6)))
        return stretches

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the signals, whatever the recording is called."""
        digest = hashlib.sha256(repr((float(self.rate), self.channels)).encode())
        for segment in self.segments:
            digest.update(repr((float(segment.start), len(segment.samples))).encode())
            digest.update(np.ascontiguousarray(segment.samples, dtype=np.float32).data)
        return digest.hexdigest()

    def with_source_hashes(self) -> Self:
        """Return the recording with `source_hashes`, which ignore the order and the signs of a sensor's axes."""
        if self.source_hashes or not self.segments:
            return self
        longest = max(self.segments, key=lambda segment: len(segment.samples))
        step = len(longest.samples) // 256 + 1
        # Samples on disk are mapped anew for each part, since every one that is read may bring megabytes into memory.
        some = np.concatenate([np.abs(longest.samples[at * step :: step][:32]) for at in range(0, 256, 32)])
        hashes = (hashlib.sha256(np.sort(some[:, sensor.axes]).tobytes()) for sensor in triads(self.channels))
        return replace(self, source_hashes=tuple(one.hexdigest()[:16] for one in hashes))

    def shown(self, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert seconds since the first sample to seconds on the clock since then, which include its changes."""
        return seconds + sum(shift * (seconds >= at) for at, shift in self.clock_changes)

    def elapsed(self, shown: NDArray[np.float64]) -> NDArray[np.float64]:
        """Convert clock seconds to elapsed seconds. A repeated time gives its first moment, a skipped one the change.

        >>> night = Recording("", "", 1, (), (), clock_changes=((100, -3600),))
        >>> night.elapsed(np.array([50.0, 150.0]))
        array([  50., 3750.])
        """
        for at, shift in self.clock_changes:
            shown = np.where(shown < at, shown, np.maximum(at, shown - shift))
        return shown

    def select(self, channels: Sequence[str]) -> Self:
        """The recording with these channels alone, in this order."""
        missing = [name for name in channels if name not in self.channels]
        require(
            not missing,
            f"Recording '{self.name}' lacks {', '.join(missing)}. Its channels are {', '.join(self.channels)}.",
        )
        if tuple(channels) == self.channels:
            return self
        columns = [self.channels.index(name) for name in channels]
        segments = tuple(Segment(segment.start, segment.samples[:, columns]) for segment in self.segments)
        return replace(self, channels=tuple(channels), segments=segments)
