"""A recording: evenly sampled channels, in one or more unbroken segments."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from har_al.errors import require
from har_al.signals.gps_and_steps import Companions, Logged


@dataclass(frozen=True, eq=False)
class Segment:
    """Samples without a gap, shaped (time, channel), from `start` seconds after the recording's first sample."""

    start: float
    samples: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Recording:
    """What one person's sensors measured in one sitting, without labels.

    Acceleration is in g and rotation in rad/s, named `acc_x` ... `gyro_z`, with a prefix such as `thigh_` where there
    are several sensors. `clock` is the time of the first sample, if the file has a clock, and `clock_changes` says
    how many seconds later that was put forward, and by how many. `companions` holds the GPS track and the step counter
    that were logged with it. `origin` is the first time in its file, in seconds, where those are no dates.
    `calibrated` says whether its accelerometers were calibrated to gravity, as far as its still moments allowed.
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

    @property
    def duration(self) -> float:
        """Seconds from the first sample to the end of the last, gaps included."""
        last = self.segments[-1]
        return last.start + len(last.samples) / self.rate

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the signals, whatever the recording is called."""
        digest = hashlib.sha256(repr((float(self.rate), self.channels)).encode())
        for segment in self.segments:
            digest.update(repr((float(segment.start), len(segment.samples))).encode())
            digest.update(np.ascontiguousarray(segment.samples, dtype=np.float32).data)
        return digest.hexdigest()

    def shown(self, seconds: NDArray[np.float64]) -> NDArray[np.float64]:
        """How far the clock has moved on, this many seconds after the first sample."""
        return seconds + sum(shift * (seconds >= at) for at, shift in self.clock_changes)

    def elapsed(self, shown: NDArray[np.float64]) -> NDArray[np.float64]:
        """The reverse of `shown`. A time that the clock shows twice is the first, and one that it skips is the change.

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
