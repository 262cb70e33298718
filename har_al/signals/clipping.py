"""Detect how often an accelerometer was at the limit of its range."""

import numpy as np

from har_al.signals.channels import Triad
from har_al.signals.chunks import spans
from har_al.signals.recording import Recording

RANGES = (2.0, 3.0, 4.0, 6.0, 8.0, 16.0, 32.0)
"""The measuring ranges of wearable accelerometers, in g."""

_BANDS = np.array([0.85, 0.95, 1.05, 1.3, np.inf])  # As shares of a range: below it, at it, overshooting it, beyond it.
_FEWEST = 3


def clipping(recording: Recording, sensor: Triad) -> tuple[float | None, float]:
    """Return the sensor's range in g, if it was reached, and the share of samples with an axis within 5% of it.

    Few files state their range, so it is recognised by the samples that pile up there. Interpolation may overshoot it.
    """
    counts, total = np.zeros((len(RANGES), len(_BANDS) - 1), dtype=np.int64), 0
    for segment in recording.segments:
        total += (length := len(segment.samples))
        for span in spans(length):
            samples = segment.samples[span]
            peaks = np.maximum.reduce([np.abs(samples[:, axis]) for axis in sensor.axes])
            peaks = peaks[peaks >= _BANDS[0] * RANGES[0]]
            counts += np.diff(np.sort(peaks).searchsorted(np.outer(RANGES, _BANDS)))
    for limit, (below, at, overshooting, beyond) in zip(RANGES, counts.tolist(), strict=True):
        if at >= _FEWEST and at > max(below, overshooting) and not beyond:
            return limit, (at + overshooting) / total
    return None, 0.0
