"""Estimate a sensor's upright direction from its wearer's walking, and measure its tilt from that direction."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from har_al.signals.channels import Triad
from har_al.signals.recording import Recording
from har_al.signals.steps import STEP_BAND, cadence, step_times

BLOCK, MOST_BLOCKS, FEWEST_BLOCKS = 5.0, 1500, 3
WALKING_CADENCE = (80, 135)

_CONFIRMED = 12
_NEAR = np.cos(np.radians(15))


def tilt(acceleration: NDArray[np.floating], upright: NDArray[np.floating]) -> NDArray[np.float64]:
    """The angle in degrees between each vector and the unit vector `upright`.

    >>> tilt(np.array([[0, 0.9, 0], [1, 0, 0], [0, -1, 1]]), np.array([0, 1, 0])).round()
    array([  0.,  90., 135.])
    """
    across = np.linalg.norm(np.cross(acceleration, upright), axis=-1)
    return np.degrees(np.arctan2(across, acceleration @ upright), dtype=np.float64)


def upright(recordings: Sequence[Recording], sensor: Triad) -> NDArray[np.float64] | None:
    """Estimate the sensor's usual direction of gravity during walking, as a unit vector; None if there is no walking.

    Cycling has a walk's cadence but no heel strikes, so a block's vote grows steeply with its roughness.
    """
    blocks, rate = _blocks(recordings, sensor), recordings[0].rate
    means, magnitudes = blocks.mean(axis=1, dtype=np.float64), np.linalg.norm(blocks, axis=2)
    moving = (magnitudes.std(axis=1) > 0.07) & (np.linalg.norm(means, axis=1) > 0.5)  # Gravity may have been removed.
    if moving.sum() < FEWEST_BLOCKS or rate <= 2 * STEP_BAND[1]:
        return None
    means, magnitudes = means[moving], magnitudes[moving]
    seconds = blocks.shape[1] / rate
    steps = np.bincount((step_times(magnitudes.ravel() - 1, rate) // seconds).astype(int), minlength=len(means))
    walking = (WALKING_CADENCE[0] <= steps * 60 / seconds) & (steps * 60 / seconds <= WALKING_CADENCE[1])
    if walking.sum() < FEWEST_BLOCKS:
        return None
    directions = means[walking] / np.linalg.norm(means[walking], axis=1, keepdims=True)
    roughness = np.abs(np.diff(magnitudes[walking])).mean(axis=1) / magnitudes[walking].std(axis=1)
    near = directions @ directions.T > _NEAR
    votes = np.sqrt(near.sum(axis=1)) * (near @ roughness / near.sum(axis=1)) ** 4
    chosen = np.flatnonzero(near[votes.argmax()])
    sampled = blocks[moving][walking][chosen[:: len(chosen) // _CONFIRMED + 1]]
    rhythms = np.array([cadence(block, rate) or 0 for block in sampled])
    if (rhythms >= WALKING_CADENCE[0]).sum() < max(FEWEST_BLOCKS, len(sampled) / 2):
        return None  # A slow exercise can have as many peaks as a walk, but not its rhythm. Running is upright too.
    usual = directions[chosen].mean(axis=0)
    return usual / np.linalg.norm(usual)


def _blocks(recordings: Sequence[Recording], sensor: Triad) -> NDArray[np.float32]:
    """Take evenly spaced blocks of a few seconds of the sensor's samples, shaped (block, time, axis)."""
    length = max(2, round(BLOCK * recordings[0].rate))
    segments = [segment.samples for recording in recordings for segment in recording.segments]
    step = max(length, sum(map(len, segments)) // MOST_BLOCKS)
    found = [one[at : at + length, sensor.axes] for one in segments for at in range(0, len(one) - length + 1, step)]
    return np.array(found, dtype=np.float32).reshape(-1, length, 3)
