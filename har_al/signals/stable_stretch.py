"""The stretch around a window in which neither posture nor the amount of movement changes."""

import numpy as np
from numpy.typing import NDArray

from har_al.signals.channels import accelerometers
from har_al.signals.runs import true_runs
from har_al.signals.windows import Windows

TILT = 0.2
"""How far, in g, the mean acceleration in a steady stretch may be from the window's own: about 11 degrees."""

RATIO, FIDGET = 1.25, 0.15
"""The factor by which the spread of the acceleration may differ from the window's own, once `FIDGET` g is added to
both, so that a shift of weight doesn't end a bout of standing."""

STILL = 0.05
"""The spread of acceleration, in g, below which a sensor counts as still."""

REACH, STILL_REACH = 30.0, 300.0
"""The most seconds on each side of a moving and of a still window: as much as a person can check in one plot."""


def steady_stretch(windows: Windows, at: int, free: NDArray[np.bool_] | None = None) -> tuple[int, int]:
    """Return the ids of the first and last window of the steady stretch around window `at`. It needs no labels.

    It crosses no gap and no window that is not `free`. Without an accelerometer, it is the window alone.
    """
    axes = [sensor.axes for sensor in accelerometers(windows.channels)]
    if not axes:
        return at, at
    (mean,), (spread,) = _posture_and_movement(windows.signals([at])[:, axes])
    steps = int((STILL_REACH if spread.max() < STILL else REACH) * windows.rate / windows.hop)
    ids = np.arange(max(0, at - steps), min(len(windows), at + steps + 1))
    ids = ids[windows.segment[ids] == windows.segment[at]]
    means, spreads = _posture_and_movement(windows.signals(ids)[:, axes])
    tilted = np.linalg.norm(means - mean, axis=2) > TILT
    changed = (tilted | (np.abs(np.log((spreads + FIDGET) / (spread + FIDGET))) > np.log(RATIO))).any(axis=1)
    steady = ~changed
    steady[1:] &= ~changed[:-1]  # The window beside a change often holds its beginning.
    steady[:-1] &= ~changed[1:]
    if free is not None:
        steady &= free[ids]
    steady[at - ids[0]] = True
    return next((first, stop - 1) for first, stop in (true_runs(steady) + ids[0]).tolist() if first <= at < stop)


def _posture_and_movement(samples: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Return each sensor's mean vector and its spread, from samples shaped (window, sensor, axis, time)."""
    return samples.mean(axis=3), np.sqrt(samples.var(axis=3).sum(axis=2))
