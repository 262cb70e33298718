"""The GPS fixes and steps that a phone logs beside its motion sensors. Times are seconds from the first sample."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

EARTH_RADIUS = 6_371_000.0


class Track(NamedTuple):
    """GPS fixes at rising times, in degrees. Speed in m/s and accuracy in metres are NaN where none was reported."""

    time: NDArray[np.float64]
    latitude: NDArray[np.float64]
    longitude: NDArray[np.float64]
    speed: NDArray[np.float64]
    accuracy: NDArray[np.float64]

    def take(self, chosen: NDArray[np.intp] | NDArray[np.bool_] | slice) -> Self:
        return type(self)(*(column[chosen] for column in self))

    @property
    def places(self) -> NDArray[np.float64]:
        """The fixes in metres from the Earth's centre, shaped (fix, axis), which don't jump at the date line."""
        north, east = np.radians(self.latitude), np.radians(self.longitude)
        return EARTH_RADIUS * np.column_stack(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )

    @property
    def leg_speeds(self) -> NDArray[np.float64]:
        """The speed in a straight line from each fix to the next."""
        return np.linalg.norm(np.diff(self.places, axis=0), axis=1) / np.diff(self.time)


class Steps(NamedTuple):
    """The running total of steps at rising times. Between two of them it grows evenly."""

    time: NDArray[np.float64]
    total: NDArray[np.float64]

    @classmethod
    def at(cls, times: NDArray[np.float64]) -> Self:
        """Build the running total from the times of single steps, each taken in the instant before its time."""
        counted = np.arange(len(times), dtype=np.float64)
        return cls(np.stack([times - 1e-6, times], axis=1).ravel(), np.stack([counted, counted + 1], axis=1).ravel())

    def between(self, starts: NDArray[np.float64], ends: NDArray[np.float64]) -> NDArray[np.float64]:
        """Count the steps from each of `starts` to its end in `ends`.

        >>> Steps.at(np.array([0.5, 1.0, 1.5, 70.0])).between(np.array([0, 60]), np.array([60, 120]))
        array([3., 1.])
        """
        if not len(self.time):
            return np.zeros(len(starts))
        return np.interp(ends, *self) - np.interp(starts, *self)


class Companions(Protocol):
    """A recording's GPS track and step counter, if it has them. They may be read only when they are asked for."""

    @property
    def track(self) -> Track | None: ...

    @property
    def steps(self) -> Steps | None: ...


@dataclass(frozen=True, eq=False)
class Logged:
    """A GPS track and steps that are already in memory."""

    track: Track | None = None
    steps: Steps | None = None
