"""Count steps from an accelerometer, wherever it is worn."""

import numpy as np
from numpy.typing import NDArray

from har_al.signals.steps import bounce, step_times


def find_steps(acceleration: NDArray[np.float32], rate: float) -> NDArray[np.float64]:
    """Return the time in seconds of each step of either leg, from samples in g shaped (time, axis)."""
    if len(acceleration) < 2 * rate:
        return np.empty(0)
    return step_times(bounce(acceleration, rate), rate)


def steps_on_foot(steps_each_second: NDArray[np.int64], on_foot: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Keep the steps of consecutive seconds that a model labels as on foot."""
    return steps_each_second * on_foot
