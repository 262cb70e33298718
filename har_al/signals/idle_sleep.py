"""Idle sleep: an ActiGraph stops sampling when it has been still for ten seconds, until it moves again.

A recording holds that time as gaps, listed in `Recording.idle`, whether its file left them empty or filled them.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from har_al.signals.channels import unit
from har_al.signals.chunks import is_long, spans
from har_al.signals.disk_arrays import DiskArrays
from har_al.signals.recording import Recording, Segment
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

STILL = 0.04
"""The change in g, on any axis, that keeps the device awake."""
_NOISE = 0.004  # In g: about what the device measures at rest.


def without_repeated_samples(recording: Recording) -> Recording:
    """Turn each run of one repeated sample, a second or longer, into idle sleep. ActiLife fills idle sleep that way."""
    store, segments, idle = DiskArrays() if is_long(recording) else None, [], list(recording.idle)
    for segment in recording.segments:
        runs = _repeats(segment)
        runs = runs[runs[:, 1] - runs[:, 0] >= max(2, round(recording.rate))]
        idle += map(tuple, (segment.start + runs / recording.rate).round(6).tolist())
        for first, stop in np.reshape([0, *runs.ravel(), len(segment.samples)], (-1, 2)).tolist():
            start = round(segment.start + first / recording.rate, 6)
            if not len(runs):
                segments.append(segment)
            elif first < stop and store:
                for span in spans(stop - first):
                    store.write(segment.samples[first:stop][span])
                segments.append(store.segment(start))
            elif first < stop:
                segments.append(Segment(start, segment.samples[first:stop].copy()))
    return replace(recording, segments=tuple(segments), idle=tuple(idle))


def _repeats(segment: Segment) -> NDArray[np.intp]:
    """Return the start and stop positions of each run of samples that equal the sample before."""
    same = np.zeros(len(segment.samples), dtype=bool)
    for span in spans(len(same) - 1):
        samples = segment.samples[span.start : span.stop + 1]
        same[span.start + 1 : span.stop + 1] = (samples[1:] == samples[:-1]).all(axis=1)
    return true_runs(same)


def idle_windows(recording: Recording, length: int) -> Windows:
    """Make a window of `length` samples for each stretch of `Recording.idle_after`, so that a model can label it.

    It is the last window before the device fell asleep. If that is not still, it is the last sample, held, with noise.
    """
    rng, segments = np.random.default_rng(0), []
    axes = [at for at, name in enumerate(recording.channels) if unit(name) == "g"]
    for position, (start, _) in recording.idle_after.items():
        samples = np.array(recording.segments[position].samples[-length:])
        if len(samples) < length or np.ptp(samples[:, axes], axis=0).max(initial=0) > 2 * STILL:
            samples = (samples[-1] + rng.normal(0, _NOISE, (length, len(recording.channels)))).astype(np.float32)
        segments.append(Segment(start, samples))
    return Windows([replace(recording, segments=tuple(segments), idle=())], length, length)
