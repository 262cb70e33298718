"""Hints that help a person to recognise an activity: posture, cadence, intensity, and an overview of the day."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from har_al.signals import Recording
from har_al.signals.channels import Triad, accelerometers
from har_al.signals.intensity import accelerometer
from har_al.signals.posture import tilt, upright
from har_al.signals.steps import amplitude_deviation, cadence

MOST_SENSORS = 3
MIXED = 300.0  # Seconds from which a recording is taken to hold several activities.
STILL = 20  # In mg.
LONGEST, SHORTEST_FOR_STEPS = 20.0, 7.0
"""Limits on a stretch, in seconds. A longer one is described by its middle; a shorter one is widened to count steps."""

DAY, BINS, BIN_SAMPLES = 86_400, 360, 1000

Upright = dict[tuple[str, str], NDArray[np.float64] | None]


class Cues:
    """Computes the posture, cadence and intensity of stretches of recordings that have an accelerometer.

    A sensor may be put back on differently, so the upright direction is learned for each recording, from walking. A
    recording that has no walking, or is so short that it may hold only cycling, uses that of its person.

    Args:
        known: Those directions, by recording and sensor, if they are known already.
    """

    def __init__(self, recordings: Sequence[Recording], known: Upright | None = None) -> None:
        main, self._of_person = accelerometer(recordings[0].channels), defaultdict[str, list[Recording]](list)
        self._sensors = sorted(accelerometers(recordings[0].channels), key=lambda one: one != main)[:MOST_SENSORS]
        for recording in recordings:
            self._of_person[recording.person].append(recording)
        self.recordings, self.upright = recordings, known or {}
        for own in () if known else self._of_person.values():
            for sensor in self._sensors:
                usual = upright(own, sensor)
                for recording in own:
                    found = upright([recording], sensor) if len(own) > 1 and recording.duration >= MIXED else None
                    self.upright[recording.name, sensor.name] = usual if found is None else found
        self.of = lru_cache(1024)(self._of)
        self._day = lru_cache(64)(self._binned)

    def day(self, recording: Recording, at: float) -> dict[str, Any]:
        """The person's `intensity` and `tilt` in equal bins, over the recorded part of the day that contains `at`.

        Times are those of `recording`. The person's other `recordings` of that day are listed with their offsets.
        """
        clock = recording.clock and recording.clock.replace(tzinfo=None)
        since_midnight = (clock - datetime.combine(clock, time())).total_seconds() if clock else 0.0
        number = (float(recording.shown(np.asarray(at))) + since_midnight) // DAY
        return self._day(recording, *recording.elapsed(np.array([number, number + 1]) * DAY - since_midnight).tolist())

    def _of(self, recording: Recording, start: float, end: float) -> dict[str, Any] | None:
        """Each sensor's tilt from upright in degrees, the steps a minute, and the mean amplitude deviation in mg."""
        middle, half = (start + end) / 2, min(end - start, LONGEST) / 2
        if not self._sensors or not len(samples := _samples(recording, middle - half, middle + half)):
            return None
        main = self._sensors[0].axes
        intensity = _intensity(samples[:, main])
        around = max(half, SHORTEST_FOR_STEPS / 2)
        wider = _samples(recording, middle - around, middle + around)[:, main]
        steps = cadence(wider, recording.rate) if intensity >= STILL else None
        return {
            "postures": [{"sensor": one.device, "tilt": self._tilt(recording, one, samples)} for one in self._sensors],
            "cadence": steps and round(steps),
            "intensity": intensity,
        }

    def _tilt(self, recording: Recording, sensor: Triad, samples: NDArray[np.float32]) -> int | None:
        up = self.upright.get((recording.name, sensor.name))
        return None if up is None else round(float(tilt(samples[:, sensor.axes].mean(axis=0), up)))

    def _binned(self, recording: Recording, midnight: float, next_midnight: float) -> dict[str, Any]:
        placed = [(one, _offset(one, recording)) for one in self._of_person[recording.person]]
        today = [(one, at) for one, at in placed if at is not None and midnight - one.duration < at < next_midnight]
        start = max(midnight, min((at for _, at in today), default=midnight))
        end = min(next_midnight, max((at + one.duration for one, at in today), default=next_midnight))
        edges = np.linspace(start, end, int(np.clip(end - start, 1, BINS)) + 1)
        intensities: list[int | None] = [None] * (len(edges) - 1)
        tilts = intensities.copy()
        for one, at in today if self._sensors else ():
            for cell in np.flatnonzero((edges[1:] > at) & (edges[:-1] < at + one.duration)):
                if len(samples := _samples(one, edges[cell] - at, edges[cell + 1] - at)):
                    samples = samples[:: len(samples) // BIN_SAMPLES + 1]
                    intensities[cell] = _intensity(samples[:, self._sensors[0].axes])
                    tilts[cell] = self._tilt(one, self._sensors[0], samples)
        offsets = {one.name: at for one, at in today}
        return {"start": start, "end": end, "intensity": intensities, "tilt": tilts, "recordings": offsets}


def _offset(other: Recording, recording: Recording) -> float | None:
    """The seconds from the start of `recording` to the start of `other`, or None if their clocks do not tell."""
    if not (other.clock and recording.clock):
        return 0.0 if other is recording else None
    shown = (other.clock.replace(tzinfo=None) - recording.clock.replace(tzinfo=None)).total_seconds()
    return float(recording.elapsed(np.asarray(shown)))


def _samples(recording: Recording, start: float, end: float) -> NDArray[np.float32]:
    """The longest unbroken run of samples between two times."""
    longest, rate = recording.segments[0].samples[:0], recording.rate
    for one in recording.segments:
        if one.start < end and start < one.start + len(one.samples) / rate:
            first, stop = max(0, round((start - one.start) * rate)), round((end - one.start) * rate)
            longest = max(longest, one.samples[first:stop], key=len)
    return longest


def _intensity(acceleration: NDArray[np.float32]) -> int:
    return round(1000 * amplitude_deviation(acceleration))
