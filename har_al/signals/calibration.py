"""Calibrate accelerometers to gravity: a sensor at rest measures 1 g, whichever way it faces.

The method is that of van Hees et al., Journal of Applied Physiology 2014, without its temperature term.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from har_al.signals.channels import accelerometers
from har_al.signals.chunks import Samples, transformed
from har_al.signals.recording import Recording
from har_al.signals.wear import EPOCH, Epochs

STILL = 0.013
"""The standard deviation, in g, that every axis must be below for an epoch to count as still."""
REACH = 0.3
"""How far, in g, the still epochs must reach in both directions on every axis for a calibration."""
ACCEPTED = 0.01
"""The mean error, in g, that a fitted calibration must be below to be used."""

CELL, _NEAR = 0.03, 0.1  # In g: epochs that are averaged before the fit, and those that count as one orientation.
_LEAST_LEVERAGE = 0.15  # Below this, an error of 1.5 mg in the orientations could move the fit by more than 10 mg.
_LARGEST_CHANGE = 0.25  # Of a gain, or of an offset in g. More is a wrong unit, not a sensor's error.


class Calibration(NamedTuple):
    """The calibration of one accelerometer. A calibrated sample is `sample * gain + offset`.

    Attributes:
        error, fitted_error: In g, how far the still epochs are from 1 g on average, before and after. None if there
            are no such epochs, or if no fit was made.
        obstacle: Why the sensor can't be calibrated; empty if it can.
    """

    sensor: str
    error: float | None = None
    obstacle: str = ""
    fitted_error: float | None = None
    gain: tuple[float, ...] = (1.0, 1.0, 1.0)
    offset: tuple[float, ...] = (0.0, 0.0, 0.0)


def fit_calibrations(recording: Recording) -> list[Calibration]:
    """Fit a calibration for each accelerometer of a recording."""
    epochs, sensors = Epochs.of(recording), accelerometers(recording.channels)
    return [
        fit_calibration(one.name, epochs.mean[is_still(epochs, at), 3 * at : 3 * at + 3])
        for at, one in enumerate(sensors)
    ]


def is_still(epochs: Epochs, sensor: int = 0) -> NDArray[np.bool_]:
    """For each epoch, whether the accelerometer at this position was at rest under gravity."""
    mean, spread = (values[:, 3 * sensor : 3 * sensor + 3] for values in (epochs.mean, epochs.spread))
    feels_gravity = np.abs(np.linalg.norm(mean, axis=1) - 1) < 0.5
    return (epochs.end - epochs.start > EPOCH / 2) & feels_gravity & (spread < STILL).all(axis=1)


def corrected(recording: Recording, calibrations: Sequence[Calibration]) -> Recording:
    """Apply calibrations, one for each accelerometer, to a recording."""
    changes = [
        change
        for sensor, one in zip(accelerometers(recording.channels), calibrations, strict=True)
        if not one.obstacle
        for change in zip(sensor.axes, one.gain, one.offset, strict=True)
    ]

    def correct(samples: Samples) -> Samples:
        result = np.array(samples)
        for axis, gain, offset in changes:
            result[:, axis] = samples[:, axis] * gain + offset
        return result

    return replace(transformed(recording, correct) if changes else recording, calibrated=True)


def fit_calibration(sensor: str, still: NDArray[np.float64]) -> Calibration:
    """Fit a gain and an offset for each axis that bring the means of still epochs onto the unit sphere."""
    if not len(still):
        return Calibration(sensor, obstacle="never still under gravity")
    error = float(np.abs(np.linalg.norm(still, axis=1) - 1).mean())
    if _reach(still) < REACH / 2:
        return Calibration(sensor, error, "too few orientations")

    from scipy.optimize import least_squares
    from scipy.spatial.distance import cdist

    _, cell, counts = np.unique(np.round(still / CELL), axis=0, return_inverse=True, return_counts=True)
    postures = np.stack([np.bincount(cell, axis) for axis in still.T], axis=1) / counts[:, None]
    # Each orientation counts about once however long it was held, so that a night on a table does not decide the fit.
    parts = np.array_split(postures, len(postures) // 500 + 1)
    crowd = np.concatenate([np.exp(-cdist(part, postures, "sqeuclidean") / (2 * _NEAR**2)) @ counts for part in parts])
    weights, identity = np.sqrt(counts / crowd), np.repeat([1.0, 0.0], 3)
    directions = postures / np.linalg.norm(postures, axis=1, keepdims=True)
    leverage = np.linalg.svd(weights[:, None] * np.hstack([directions**2, directions]), compute_uv=False)
    if len(postures) < len(identity) or leverage[-1] < _LEAST_LEVERAGE:
        return Calibration(sensor, error, "too few orientations")

    def errors(parameters: NDArray[np.float64], means: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.linalg.norm(means * parameters[:3] + parameters[3:], axis=1) - 1

    fitted = least_squares(
        lambda one: weights * errors(one, postures), identity, loss="soft_l1", f_scale=ACCEPTED / 2
    ).x
    if max(_reach(still), _reach(still * fitted[:3] + fitted[3:])) < REACH:  # An offset must not hide the reach.
        return Calibration(sensor, error, "too few orientations")
    left = float(np.abs(errors(fitted, still)).mean())
    if left >= ACCEPTED or np.abs(fitted - identity).max() > _LARGEST_CHANGE:
        return Calibration(sensor, error, "no gain and offset fit", left)
    return Calibration(sensor, error, "", left, tuple(fitted[:3].tolist()), tuple(fitted[3:].tolist()))


def _reach(means: NDArray[np.float64]) -> float:
    """The least distance from zero that the means reach, over both directions of every axis."""
    return float(min(-means.min(axis=0).max(), means.max(axis=0).min()))
